"""Lets: stored families of cells, some of which read their own earlier cells."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mixanneal.compiler.lowering.arrays import Address, address_of, read_store
from mixanneal.compiler.lowering.folds import Folds
from mixanneal.compiler.lowering.formulas import (
    Formula,
    Known,
    Load,
    Operation,
    Select,
    Store,
    defined_in,
    known,
    loads,
    take,
)
from mixanneal.compiler.lowering.generators import Lower
from mixanneal.compiler.lowering.operations import only_if, operate
from mixanneal.compiler.lowering.rows import Rows
from mixanneal.compiler.lowering.stages import CellStage, RecurrenceStage
from mixanneal.compiler.rewrites.nodes import OWN_CELL
from mixanneal.problem import intervals
from mixanneal.problem.declarations import Let
from mixanneal.problem.expressions import Earlier, walk
from mixanneal.problem.sets import LARGEST_INT, Kind


class Lets:
    def __init__(self, lower: Lower, folds: Folds) -> None:
        self._lower = lower
        self._folds = folds
        self._stores: dict[Let, Store] = {}
        self._aliases: dict[Let, Formula] = {}
        """For each let that is just a load, as of a stored sum: that load, so that readers need no copy."""
        self._recurrence: tuple[Let, Store] | None = None

    def define(self, let: Let) -> None:
        """Lower a let. Those that it reads have been defined."""
        if any(isinstance(node, Earlier) for node in walk(let.body)):
            self._stores[let] = self._folds.add(self._recurrence_stage(let))
            return
        formula = self._lower(let.body, Rows.grid(let.indices, let.axes))
        self._stores[let] = self._folds.add(
            CellStage(let.size, formula, Store(let.name, let.size, formula.bounds))
        )
        if isinstance(formula, Load) and formula.slab is None:
            self._aliases[let] = formula

    def read(self, let: Let, address: Address) -> Formula:
        if let in self._aliases and not address.chosen and not address.fixed.fallible:
            return take(self._aliases[let], address.fixed.values)
        return read_store(self._stores[let], address)

    def read_earlier(self, subscripts: Sequence[Formula], rows: Rows) -> Formula:
        assert self._recurrence is not None
        let, store = self._recurrence
        address = address_of(let.axes, subscripts)
        is_earlier = operate("<", address.flat(), known(rows.columns[OWN_CELL]))
        if isinstance(is_earlier, Known):
            cells = known(address.fixed.values, defined_in(is_earlier) & (is_earlier.values != 0))
            return read_store(store, replace(address, fixed=cells))
        return only_if(is_earlier, read_store(store, address))

    def _recurrence_stage(self, let: Let) -> RecurrenceStage:
        """Lower a recurrence with overflow checks, then without them if each cell adds a bounded step."""
        stage = self._assuming(let, intervals.anything(let.kind is Kind.REAL))
        step = _largest_step(stage.formula, stage.store, {})
        limit = step * (let.size + 1)
        if let.kind is Kind.REAL or limit > LARGEST_INT / 2:
            return stage
        bounded = self._assuming(let, intervals.Interval(-int(limit), int(limit)))
        return stage if bounded.formula.fallible else bounded

    def _assuming(self, let: Let, cell_bounds: intervals.Interval) -> RecurrenceStage:
        """The stage, given that earlier cells lie in an interval."""
        store = Store(let.name, let.size, cell_bounds)
        self._recurrence = (let, store)
        self._folds.unfinished.add(store)
        rows = Rows.grid(let.indices, let.axes).with_column(OWN_CELL, np.arange(let.size))
        formula = self._lower(let.body, rows)
        self._folds.unfinished.remove(store)
        return RecurrenceStage(let.size, formula, store)


def _largest_step(formula: Formula, own: Store, done: dict[Formula, float]) -> float:
    """By how much the formula's size can exceed that of the largest own cell; infinite if unknown."""
    if formula in done:
        return done[formula]
    step = float("inf")
    match formula:
        case _ if not _reads(formula, own):
            step = formula.bounds.size
        case Load() if formula.store is own:
            step = 0
        case Select():
            step = max(_largest_step(part, own, done) for part in (formula.then, formula.otherwise))
        case Operation(name="min" | "max" | "neg" | "abs"):
            step = max(_largest_step(part, own, done) for part in formula.operands)
        case Operation(name="add") if sum(_reads(part, own) for part in formula.operands) == 1:
            step = sum(_largest_step(part, own, done) for part in formula.operands)
    done[formula] = step
    return step


def _reads(formula: Formula, store: Store) -> bool:
    return any(load.store is store for load in loads(formula))
