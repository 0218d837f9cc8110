"""The code that updates sums incrementally: a changed term's old value is subtracted, its new one added."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from mixanneal.compiler.emit.arithmetic import Maybe
from mixanneal.compiler.emit.code import Place, Value
from mixanneal.compiler.emit.formulas import Row
from mixanneal.compiler.emit.state import State, is_new, packed, type_of, unpacked
from mixanneal.compiler.emit.totals import Total
from mixanneal.compiler.emit.visits import touched_rows
from mixanneal.compiler.lowering.formulas import Known
from mixanneal.compiler.lowering.stages import SumStage
from mixanneal.problem.records import record


@record()
class _Change:
    old_owner: Value
    old: Maybe
    new_owner: Value
    new: Maybe


def emit_sum(state: State, stage: SumStage) -> None:
    emitter = _Sum(state, stage)
    if stage.store.size == 1:
        emitter.single()
    elif len(emitter.total.types) == 1:
        emitter.in_place()
    else:
        emitter.settled_afterwards()


class _Sum:
    def __init__(self, state: State, stage: SumStage) -> None:
        self.state, self.stage, self.code, self.store = state, stage, state.code, stage.store
        term = stage.formula
        self.total = Total(term.real, stage.may_overflow, term.fallible)
        self.terms = state.frame.workspace(stage.rows, type_of(term.bounds))
        self.owners = None if isinstance(stage.owner, Known) else state.frame.workspace(stage.rows)
        state.open(self.store)
        state.reserve(2 * stage.rows + (len(self.total.types) + 1) * (self.store.size + 1))

    def single(self) -> None:
        """One sum, which stays in registers while its terms go by."""
        kept = [self.state.frame.workspace(1, type).at(0) for type in self.total.types]
        words = [self.code.variable(place.get()) for place in kept]
        touched = self.code.variable(self.code.value(0) > 0)
        with self._changes() as change:
            self.total.add(words, change.old, -1)
            self.total.add(words, change.new)
            touched.set(1)
        with self.code.when(touched.get()):
            self._settle(self.code.value(0), words)
            for place, word in zip(kept, words, strict=True):
                self.state.write(place, word.get())

    def in_place(self) -> None:
        """Integer sums that can neither overflow nor be undefined, and so are updated in their store."""
        state, values = self.state, self.state.values[self.store]
        stamps = state.new_stamps(self.store.size)
        with self._changes() as change:
            for owner, amount in self._amounts(change):
                step = stamps.first_visit(owner).pick(state.step, 0)
                state.remember(values.at(owner), step)
                state.changed[self.store].push(owner, step)
                values.at(owner).add(amount)

    def settled_afterwards(self) -> None:
        """Sums that take several words. Each that changed is written to the store once, at the end."""
        state, size = self.state, self.store.size
        columns = [state.frame.workspace(size, type) for type in self.total.types]
        stamps, touched = state.new_stamps(size), state.new_list(size)
        with self._changes() as change:
            for owner in dict.fromkeys([change.old_owner, change.new_owner]):
                with self.code.when(stamps.first_visit(owner)):
                    touched.push(owner)
                    for column in columns:
                        state.remember(column.at(owner))
            self.total.add([column.at(change.old_owner) for column in columns], change.old, -1)
            self.total.add([column.at(change.new_owner) for column in columns], change.new)
        with self.code.loop(0, touched.count.get()) as k:
            owner = touched.items[k]
            self._settle(owner, [column.at(owner) for column in columns])

    @staticmethod
    def _amounts(change: _Change) -> list[tuple[Value, Value]]:
        if change.old_owner is change.new_owner:
            return [(change.new_owner, change.new.value - change.old.value)]
        return [(change.old_owner, -change.old.value), (change.new_owner, change.new.value)]

    @contextmanager
    def _changes(self) -> Iterator[_Change]:
        state, stage, bounds = self.state, self.stage, self.stage.formula.bounds
        with touched_rows(state, stage) as row:
            formulas = Row(state, row)
            new, old = packed(formulas.emit(stage.formula)), self.terms[row]
            owner = old_owner = formulas.emit(stage.owner).value
            differs = is_new(new, old)
            if self.owners is not None:
                old_owner = self.owners[row]
                differs |= owner.differs(old_owner)
            with self.code.when(differs):
                state.count_undefined(old, new, bounds)
                state.write(self.terms.at(row), new)
                if self.owners is not None:
                    state.write(self.owners.at(row), owner)
                yield _Change(old_owner, unpacked(old, bounds), owner, unpacked(new, bounds))

    def _settle(self, owner: Value, words: Sequence[Place]) -> None:
        if self.total.real:
            with self.code.when(self.total.has_drifted(words), likely=False):
                self._add_afresh(owner, words)
        new = packed(self.total.result(words))
        with self.code.when(is_new(new, self.state.values[self.store][owner])):
            self.state.publish(self.store, owner, new)

    def _add_afresh(self, owner: Value, words: Sequence[Place]) -> None:
        """Add a real sum's terms again from 0, to shed the rounding error that it has gathered."""
        frame, stage = self.state.frame, self.stage
        for word in words:
            word.set(0)
        with self.code.loop(frame.table(stage.begin)[owner], frame.table(stage.end)[owner]) as row:
            term = self.terms[row]
            if self.owners is not None:
                term = self.owners[row].equals(owner).pick(term, 0)
            self.total.add(words, unpacked(term, stage.formula.bounds))
        words[2].set(0)
