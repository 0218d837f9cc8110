"""Sums, minima and products of rows: folded now if they are data, looped over if few, else stored."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mixanneal.compiler.lowering.arrays import every_cell, read_store
from mixanneal.compiler.lowering.folding import fold_rows
from mixanneal.compiler.lowering.formulas import (
    Fold,
    Formula,
    Integers,
    Known,
    Loop,
    Operation,
    Select,
    Store,
    defined_in,
    is_expensive,
    known,
    literal,
    loads,
    take,
)
from mixanneal.compiler.lowering.operations import only_if, operate, select, zero_like
from mixanneal.compiler.lowering.rebuilding import proven_defined
from mixanneal.compiler.lowering.rows import starts_of
from mixanneal.compiler.lowering.stages import MinStage, StoreStage, SumStage
from mixanneal.problem import intervals
from mixanneal.problem.intervals import Interval
from mixanneal.problem.records import record
from mixanneal.problem.sets import LARGEST_INT

_MOST_LOOPED_TERMS = 8
"""Up to this many cheap terms, adding them again is quicker than keeping a stored fold up to date."""


@record()
class Groups:
    """Rows of terms, sorted by the group that each belongs to."""

    owner: Integers
    count: int
    readers: int
    """How many rows read the groups' results. If many share one, it is worth storing."""

    @property
    def starts(self) -> Integers:
        return starts_of(self.owner, self.count)

    @property
    def largest(self) -> int:
        return int(np.diff(self.starts).max(initial=0))


class Folds:
    """Reduces terms to one value per group, and collects the stages that store such values."""

    def __init__(self) -> None:
        self.stages: list[StoreStage] = []
        self.unfinished: set[Store] = set()
        """The recurrences being lowered. A fold that reads one must be a loop, not a stage of its own."""

    def add(self, stage: StoreStage) -> Store:
        self.stages.append(stage)
        return stage.store

    def total(self, term: Formula, groups: Groups) -> Formula:
        """The sum of each group's terms."""
        if isinstance(term, Known):
            return fold_rows("sum", term, groups.starts, zero_like(term).values.item())
        kept = rows_that_count(term, len(groups.owner))
        if kept is not None:
            term, groups = take(term, kept), replace(groups, owner=groups.owner[kept])
        if not len(groups.owner):
            return zero_like(term)
        term = proven_defined(term, len(groups.owner), self.stages)
        own = intervals.of_sum(term.bounds, groups.largest)
        if self._is_looped(term, groups):
            return _loop("sum", term, groups, own)
        store = Store("sum", groups.count, own.or_undefined(term.fallible))
        starts = groups.starts
        owner = known(groups.owner)
        self.add(SumStage(len(groups.owner), term, store, owner, starts[:-1], starts[1:], own.fallible))
        return read_store(store, every_cell(groups.count))

    def buckets(self, term: Formula, bucket: Formula, width: int, groups: Groups) -> Store:
        """Sums by group and bucket, in row-major order. The bucket is defined, and below `width`."""
        owner = operate("add", known(groups.owner * width), bucket) if groups.count > 1 else bucket
        own = intervals.of_sum(term.bounds, groups.largest)
        store = Store("buckets", groups.count * width, own.or_undefined(term.fallible))
        begin, end = np.repeat(groups.starts[:-1], width), np.repeat(groups.starts[1:], width)
        return self.add(SumStage(len(groups.owner), term, store, owner, begin, end, own.fallible))

    def least(self, term: Formula, counts: Formula, groups: Groups, empty: Formula) -> Formula:
        """The least term among the rows where `counts` is true, or `empty` if there is none."""
        if not len(groups.owner):
            return empty
        nothing = literal(math.inf if term.real else LARGEST_INT)
        guarded = select(counts, term, nothing)
        own = replace(guarded.bounds, high=nothing.bounds.high)
        if isinstance(guarded, Known):
            least: Formula = fold_rows("min", guarded, groups.starts, nothing.bounds.high)
        elif self._is_looped(guarded, groups):
            least = _loop("min", guarded, groups, replace(own, fallible=False))
        else:
            stage = MinStage(len(groups.owner), guarded, Store("min", groups.count, own), groups.starts)
            least = read_store(self.add(stage), every_cell(groups.count))
        if isinstance(counts, Known) or term.bounds.high == nothing.bounds.high:
            found = self.total(counts, groups)
        else:
            found = operate("<", least, nothing)
        if not isinstance(least, Known):
            least = replace(least, bounds=term.bounds.or_undefined(least.fallible))
        return only_if(found, least) if empty.fallible else select(found, least, empty)

    def product(self, term: Formula, groups: Groups) -> Formula:
        """Always a loop, since a product has no inverse and is undefined if any partial one is."""
        if isinstance(term, Known) or not len(groups.owner):
            factors = term if isinstance(term, Known) else zero_like(term)
            return fold_rows("prod", factors, groups.starts, 1)
        own = Interval(-1, 1, term.real) if term.bounds.size <= 1 else intervals.anything(term.real)
        return _loop("prod", term, groups, own)

    def reads_unfinished(self, *formulas: Formula) -> bool:
        """Whether a formula reads the recurrence that is being lowered."""
        return any(load.store in self.unfinished for formula in formulas for load in loads(formula))

    def _is_looped(self, term: Formula, groups: Groups) -> bool:
        few = groups.largest * groups.readers <= _MOST_LOOPED_TERMS * groups.count
        return (few and not is_expensive(term)) or self.reads_unfinished(term)


def rows_that_count(formula: Formula, rows: int) -> Integers | None:
    """The rows on which the data does not show a formula to be 0, or None if that is all of them."""
    zero = _surely_zero(formula, {})
    return np.flatnonzero(~np.broadcast_to(zero, rows)) if np.any(zero) else None


def _surely_zero(formula: Formula, done: dict[Formula, Any]) -> Any:
    if formula in done:
        return done[formula]
    zero: Any = np.False_
    match formula:
        case Known():
            zero = (formula.values == 0) & defined_in(formula)
        case Operation(name="mul" | "neg" | "real" | "abs" | "square") if not formula.fallible:
            for operand in formula.operands:
                zero = zero | _surely_zero(operand, done)
        case Select(test=test) if not test.fallible:
            skipped = _surely_zero(test, done)
            taken = test.values != 0 if isinstance(test, Known) else np.False_
            zero = (skipped | _surely_zero(formula.then, done)) & (
                taken | _surely_zero(formula.otherwise, done)
            )
    done[formula] = zero
    return zero


def _loop(fold: Fold, term: Formula, groups: Groups, own: Interval) -> Loop:
    begin, end = known(groups.starts[:-1]), known(groups.starts[1:])
    return Loop(own.or_undefined(term.fallible), fold, begin, end, term, own.fallible)
