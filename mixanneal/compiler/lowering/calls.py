"""Calls of externs, as formulas."""

from collections.abc import Sequence
from dataclasses import field

import numpy as np

from mixanneal.compiler.lowering.folds import Folds
from mixanneal.compiler.lowering.formulas import Formula, Load, Operation, Slab, Store, known, literal, take
from mixanneal.compiler.lowering.generators import Lower
from mixanneal.compiler.lowering.operations import as_real, only_if, operate
from mixanneal.compiler.lowering.rows import Rows
from mixanneal.compiler.lowering.stages import CellStage
from mixanneal.compiler.rewrites.guards import GuardedCall
from mixanneal.compiler.rewrites.nodes import compare, free_indices
from mixanneal.problem import intervals
from mixanneal.problem.calls import Call, Whole
from mixanneal.problem.declarations import Array
from mixanneal.problem.expressions import Aggregate, Expr, For, Index, Read
from mixanneal.problem.records import record
from mixanneal.problem.sets import Kind


@record(eq=False)
class Site:
    """One place that calls an extern. Each of its slots remembers its last arguments, and the result."""

    call: Call
    slots: int


@record(eq=False)
class Invocation(Operation):
    """The operands are the slot and the arguments. The function is called only if all are defined.

    For an array that varies, the operand is a load from a store that holds just its cells.
    """

    site: Site = field(kw_only=True)


def takes_reals(call: Call, position: int) -> bool:
    """Whether the cells of an array are handed over as doubles, or else as 64-bit integers."""
    native = call.extern.native
    return (
        native.parameters[position].dtype.kind == "f"
        if native
        else call.arguments[position].kind is Kind.REAL
    )


class Calls:
    """Lowers calls of externs, and keeps one contiguous copy of each array that is passed whole."""

    def __init__(self, lower: Lower, folds: Folds) -> None:
        self._lower = lower
        self._folds = folds
        self._copies: dict[tuple[Array, bool], Load] = {}

    def lower(self, node: Call | GuardedCall, rows: Rows) -> Formula:
        """Rows that agree on the indices that the call reads share one slot."""
        free = free_indices(node)
        own, which = (rows, None) if len(free) == len(rows.columns) else rows.distinct(free)
        call, guards = (node.call, node.guards) if isinstance(node, GuardedCall) else (node, ())
        conditions = [self._lower(guard, own) for guard in guards]
        arguments = [self._argument(call, k, own, conditions) for k in range(len(call.arguments))]
        result = intervals.TRUTH if call.kind is Kind.BOOL else intervals.anything(call.kind is Kind.REAL)
        operands = (_slots(len(own), conditions), *arguments)
        formula = Invocation(result.or_undefined(), "call", operands, True, site=Site(call, len(own)))
        return formula if which is None else take(formula, which)

    def _argument(self, call: Call, position: int, rows: Rows, conditions: list[Formula]) -> Formula:
        """One argument. If it must fit a C integer type, that test is appended to `conditions`."""
        argument, native = call.arguments[position], call.extern.native
        if not isinstance(argument, Whole):
            value = self._lower(argument, rows)
            if native and (dtype := native.parameters[position].dtype).kind == "i":
                conditions.append(operate("<=", operate("abs", value), known(np.iinfo(dtype).max)))
            return value
        if not argument.varies or not argument.array.size:
            return literal(0)
        key = (argument.array, takes_reals(call, position))
        if key not in self._copies:
            self._copies[key] = self._copy(*key)
        return self._copies[key]

    def _copy(self, array: Array, real: bool) -> Load:
        """A load that depends on every cell of an array's values, and is undefined if one of them is."""
        loops = tuple(For(Index(axis.kind, "_"), axis) for axis in array.axes)
        cell: Expr = Read(array.kind, array, tuple(loop.index for loop in loops))
        rows = Rows.grid([loop.index for loop in loops], array.axes)
        values = as_real(self._lower(cell, rows)) if real else self._lower(cell, rows)
        store = self._folds.add(CellStage(array.size, values, Store(array.name, array.size, values.bounds)))
        first: Formula = literal(0)
        if values.fallible:
            defined = Aggregate(Kind.INT, "count", loops, compare(cell, "==", cell))
            first = only_if(take(self._lower(defined, Rows.single()), np.array(0)), first)
        return Load(store.bounds, store, first, np.array(0), Slab(0, (array.size,), (0,)))


def _slots(count: int, conditions: Sequence[Formula]) -> Formula:
    """Each row's slot number, undefined unless all conditions hold, so that no call is made then."""
    slot: Formula = known(np.arange(count))
    for condition in conditions:
        slot = only_if(condition, slot)
    return slot
