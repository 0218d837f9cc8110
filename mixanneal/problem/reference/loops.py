"""Loops laid out as rows, a block at a time, so that memory stays bounded however long they are."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import field, replace
from typing import TypeAlias

import numpy as np

from mixanneal.problem import limits
from mixanneal.problem.declarations import Cells
from mixanneal.problem.expressions import Clause, Expr, Filter, For, Index, Span
from mixanneal.problem.records import record
from mixanneal.problem.reference.columns import Column, members_at
from mixanneal.problem.sets import IndexSet, Kind

BLOCK = 2**14


@record()
class Frame:
    """Some passes through the enclosing loops: for each row, the value of every index."""

    size: int = 1
    members: dict[Index, Cells] = field(default_factory=dict)
    evaluated: dict[Expr, Column] = field(default_factory=dict)
    """A cache, so that a shared node is evaluated once."""
    reached: Cells | None = None
    """False for a row that only stands in for an undefined filter; None if there is no such row."""
    checked: set[Expr] = field(default_factory=set)
    """The nodes that `constants.py` has checked on these rows."""
    possible: dict[tuple[Expr, bool], Cells] = field(default_factory=dict)
    """Its cache of the rows in which a condition may have a given truth value."""
    blocks: float = 1
    """About how many such frames the enclosing loops make, so that too long a loop is refused early."""

    def take(self, rows: Cells) -> "Frame":
        reached = None if self.reached is None else self.reached[rows]
        members = {index: members[rows] for index, members in self.members.items()}
        return Frame(len(rows), members, {}, reached, blocks=self.blocks)

    def reached_only(self, rows: Cells) -> "Frame":
        if rows.all():
            return self
        reached = rows if self.reached is None else rows & self.reached
        return Frame(self.size, self.members, {}, reached, blocks=self.blocks)

    def shown(self, index: Index, labels: Sequence[str]) -> list[int | float | str]:
        """An index's members as the user wrote them, given the text of every label."""
        members = self.members[index].tolist()
        return [labels[code] for code in members] if index.kind is Kind.LABEL else members


@record()
class Passes:
    """A block of passes through a generator's clauses, in order."""

    frame: Frame
    owners: Cells
    """For each pass, the row of the frame outside the generator that it belongs to."""
    defined: Cells
    """An undefined filter or span end leaves one pass in its place, which is marked false here."""

    def take(self, rows: Cells) -> "Passes":
        return Passes(self.frame.take(rows), self.owners[rows], self.defined[rows])


Evaluate: TypeAlias = Callable[[Expr, Frame], Column]


def passes_through(clauses: Sequence[Clause], frame: Frame, evaluate: Evaluate) -> Iterator[Passes]:
    """Every pass that the clauses make for each row of a frame. No block is empty."""
    return _continue(clauses, Passes(frame, np.arange(frame.size), np.ones(frame.size, bool)), evaluate)


def box(indices: Sequence[Index], axes: Sequence[IndexSet]) -> tuple[Clause, ...]:
    """The loops that visit an array's cells in row-major order."""
    return tuple(For(index, axis) for index, axis in zip(indices, axes, strict=True))


def _continue(clauses: Sequence[Clause], passes: Passes, evaluate: Evaluate) -> Iterator[Passes]:
    if not passes.frame.size:
        return
    if not clauses:
        yield passes
    elif isinstance(clauses[0], Filter):
        condition = evaluate(clauses[0].condition, passes.frame)
        frame = passes.frame.reached_only(condition.defined)
        marked = Passes(frame, passes.owners, passes.defined & condition.defined)
        kept = marked.take(np.flatnonzero(condition.values | ~marked.defined))
        yield from _continue(clauses[1:], kept, evaluate)
    else:
        for block in _loop(clauses[0], passes, evaluate):
            yield from _continue(clauses[1:], block, evaluate)


def _loop(loop: For, outer: Passes, evaluate: Evaluate) -> Iterator[Passes]:
    if isinstance(loop.over, Span):
        first, last = evaluate(loop.over.first, outer.frame), evaluate(loop.over.last, outer.frame)
        outer = Passes(outer.frame, outer.owners, outer.defined & first.defined & last.defined)
        lowest, highest = first.values.astype(np.int64), last.values.astype(np.int64)
    else:
        lowest, highest = np.zeros(outer.frame.size, np.int64), np.full(outer.frame.size, len(loop.over) - 1)
    runs = outer.defined & (highest >= lowest)
    # The blocks to come are taken to be like this one, so that a refusal need not wait for them.
    count = (highest.astype(np.float64) - lowest + 1)[runs].sum()
    limits.check_terms(count * outer.frame.blocks, loop.index.name, loop.index.place)
    if count > BLOCK:
        outer = replace(outer, frame=replace(outer.frame, blocks=outer.frame.blocks * count / BLOCK))
    lengths = np.where(runs, highest - lowest + 1, ~outer.defined)
    ends = np.cumsum(lengths)
    starts = ends - lengths
    for begin in range(0, ends[-1], BLOCK):
        end = min(begin + BLOCK, ends[-1])
        rows = np.repeat(np.arange(len(ends)), ends.clip(begin, end) - starts.clip(begin, end))
        block = outer.take(rows)
        members = lowest[rows] + (np.arange(begin, end) - starts[rows])
        if isinstance(loop.over, IndexSet) and len(loop.over):
            members = members_at(loop.over, members)
        block.frame.members[loop.index] = members
        yield block
