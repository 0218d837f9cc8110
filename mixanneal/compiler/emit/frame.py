"""The frame: the one block of words through which generated code reaches everything.

No address, size or datum is written into the code, so one piece of machine code serves every chain,
and any data that leads to the same formulas.
"""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from mixanneal.compiler.emit.assembly import INT, INTEGER_TYPES, POINTER, REAL, Type
from mixanneal.compiler.emit.code import Array, Code, Place, Value
from mixanneal.compiler.lowering.calls import Site
from mixanneal.compiler.lowering.formulas import Numbers, Store
from mixanneal.problem.records import record

_NARROW_FROM = 4096
"""Shorter tables hold 32 bits whatever their values, so that new values rarely call for new code."""


class Word(IntEnum):
    """The head of a frame, as the kernel's struct Frame (evaluators/compiled.pxd) has it."""

    POINT = 0
    VIOLATIONS = 1
    WEIGHTS = 2
    JOURNAL = 3
    JOURNAL_END = 4
    WORK = 5
    PENALTY_CHANGE = 6
    EPOCH = 7
    LOADING = 8


@record()
class Workspace:
    """An array of 8-byte words that each chain has to itself."""

    length: int
    fill: int | None
    """What every word holds before a full evaluation; None if that does not matter."""


@dataclass
class Layout:
    """What the kernel puts into a frame after its head: constants, shared tables and workspaces."""

    words: list[int | float | Numbers | Workspace] = field(default_factory=list)
    journal_length: int = 0
    """The most writes that one proposal can make."""
    kept: dict[Store, int] = field(default_factory=dict)
    """For each store that the search reads, the word that points at it."""
    sites: dict[Site, int] = field(default_factory=dict)
    """For each place that calls an extern, the word into which the kernel puts its address."""


@record()
class Region:
    """An array whose address is a word of the frame. It is fetched where it is used, not held."""

    frame: "Frame"
    word: int
    type: Type
    constant: bool = False

    def at(self, index: Value | int) -> Place:
        return Array(self.frame.word(self.word, POINTER, True).get(), self.type, self.constant).at(index)

    def __getitem__(self, index: Value | int) -> Value:
        return self.at(index).get()

    def __setitem__(self, index: Value | int, value: Value | float) -> None:
        self.at(index).set(value)


class Frame:
    def __init__(self, code: Code, pointer: Value, layout: Layout) -> None:
        self.code = code
        self.layout = layout
        self._pointer = pointer
        self._tables: dict[int, tuple[Numbers, Region]] = {}

    def word(self, position: int, type: Type = INT, constant: bool = False) -> Place:
        return Place(Array(self._pointer, INT).at(position).pointer, type, constant)

    def constant(self, value: float) -> Value:
        return self.word(self._append(value), REAL if isinstance(value, float) else INT, True).get()

    def table(self, values: Numbers) -> Region:
        if id(values) not in self._tables:
            packed = _narrowed(values)
            type = REAL if packed.dtype.kind == "f" else INTEGER_TYPES[8 * packed.itemsize]
            self._tables[id(values)] = values, Region(self, self._append(packed), type, constant=True)
        return self._tables[id(values)][1]

    def workspace(self, length: int, type: Type = INT, fill: int | None = 0) -> Region:
        return Region(self, self._append(Workspace(length, fill)), type)

    def site(self, site: Site) -> Value:
        if site not in self.layout.sites:
            self.layout.sites[site] = self._append(0)
        return self.word(self.layout.sites[site], POINTER, True).get()

    def _append(self, content: int | float | Numbers | Workspace) -> int:
        self.layout.words.append(content)
        return len(Word) + len(self.layout.words) - 1


def _narrowed(values: Numbers) -> Numbers:
    if values.dtype.kind == "f":
        return np.ascontiguousarray(values, np.float64)
    size = max(int(values.max(initial=0)), -int(values.min(initial=0)))
    types = (np.int8, np.int16, np.int32) if values.size >= _NARROW_FROM else (np.int32,)
    return np.ascontiguousarray(values, next((t for t in types if size <= np.iinfo(t).max), np.int64))
