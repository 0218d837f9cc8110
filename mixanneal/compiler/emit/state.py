"""A chain's stored values while a proposal runs: reading, writing undoably, and noting what changed."""

import math
from dataclasses import replace

from mixanneal.compiler.emit.arithmetic import Maybe
from mixanneal.compiler.emit.assembly import INT, INT32, POINTER, REAL, Type
from mixanneal.compiler.emit.code import Array, Code, Place, Value
from mixanneal.compiler.emit.frame import Frame, Region, Word
from mixanneal.compiler.lowering.formulas import Store
from mixanneal.problem.intervals import Interval
from mixanneal.problem.records import record
from mixanneal.problem.sets import LARGEST_INT


@record()
class CellList:
    """Numbers of cells or rows, gathered during one proposal."""

    items: Array | Region
    count: Place

    def push(self, item: Value, step: Value | int = 1) -> None:
        count = self.count.get()
        self.items[count] = item
        self.count.set(count + step)


@record()
class Stamps:
    """Marks the cells visited in a proposal by its number, so that the marks never need clearing."""

    last_visit: Region
    epoch: Value

    def first_visit(self, cell: Value) -> Value:
        first = ~self.visited(cell)
        self.last_visit[cell] = self.epoch
        return first

    def visited(self, cell: Value) -> Value:
        return self.last_visit[cell].equals(self.epoch)


class State:
    """The stores, the undo journal and the lists of changed cells, as generated code reaches them.

    A full evaluation runs the same code from a blank state, with `step` 0 so that nothing is journalled.
    """

    def __init__(self, code: Code, frame: Frame, point: Store) -> None:
        self.code = code
        self.frame = frame
        self.point = point
        self.work = code.variable(0)
        self.undefined_change = code.variable(0)
        """The change in the number of undefined values stored."""
        self.values = {point: Region(frame, Word.POINT, REAL)}
        self.changed: dict[Store, CellList] = {}
        self._journal_end = code.variable(frame.word(Word.JOURNAL, POINTER).get())

    def for_reading(self, code: Code, frame_pointer: Value) -> "State":
        """The same stores as another function sees them."""
        state = State(code, Frame(code, frame_pointer, self.frame.layout), self.point)
        state.values = {store: replace(region, frame=state.frame) for store, region in self.values.items()}
        return state

    @property
    def loading(self) -> Value:
        """Whether this is a full evaluation."""
        return self.frame.word(Word.LOADING, constant=True).get().differs(0)

    @property
    def step(self) -> Value:
        """How far the journal and the lists advance for each entry: 1, or 0 in a full evaluation."""
        return self.frame.word(Word.LOADING, constant=True).get() ^ 1

    def new_list(self, capacity: int) -> CellList:
        return CellList(self.frame.workspace(capacity // 2 + 1, INT32, fill=None), self.code.variable(0))

    def new_stamps(self, size: int) -> Stamps:
        return Stamps(self.frame.workspace(size, fill=None), self.frame.word(Word.EPOCH, constant=True).get())

    def open(self, store: Store, fill: int = 0) -> None:
        """Allocate a store's values, and the list of its cells that a proposal changes."""
        self.values[store] = self.frame.workspace(store.size, type_of(store.bounds), fill)
        self.changed[store] = self.new_list(store.size)

    def reserve(self, writes: int) -> None:
        """Make room in the journal. Every stage declares the most that it can write."""
        self.frame.layout.journal_length += writes

    def remember(self, place: Place, step: Value | None = None) -> None:
        """Note what a word holds, so that a revert restores it."""
        entry = self._journal_end.get()
        Array(entry, POINTER)[0] = place.pointer
        Array(entry, INT)[1] = place.get().bits()
        self._journal_end.set(Array(entry, INT).at((step or self.step) * 2).pointer)

    def write(self, place: Place, value: Value) -> None:
        self.remember(place)
        place.set(value)

    def publish(self, store: Store, cell: Value, value: Value) -> None:
        """Write a cell's new packed value, once per proposal, for later stages to see."""
        self.write(self.values[store].at(cell), value)
        self.changed[store].push(cell, self.step)

    def count_undefined(self, old: Value, new: Value, bounds: Interval) -> None:
        if bounds.fallible:
            self.undefined_change.add(_is_defined(old).to(INT) - _is_defined(new).to(INT))

    def close(self) -> None:
        self.frame.word(Word.JOURNAL_END, POINTER).set(self._journal_end.get())
        self.frame.word(Word.WORK).set(self.work.get())


def type_of(bounds: Interval) -> Type:
    return REAL if bounds.real else INT


def packed(maybe: Maybe) -> Value:
    """One word for a value that may be undefined, which is marked by the least word, so `min` keeps it."""
    return maybe.otherwise(_mark(maybe.value))


def unpacked(word: Value, bounds: Interval) -> Maybe:
    return Maybe(word, _is_defined(word) if bounds.fallible else None)


def is_new(value: Value, old: Value) -> Value:
    return value.bits().differs(old.bits())


def _mark(like: Value) -> float:
    return -math.inf if like.real else -LARGEST_INT - 1


def _is_defined(word: Value) -> Value:
    return word > _mark(word)
