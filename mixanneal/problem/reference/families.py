"""Every cell of a `let`: a block at a time, or one by one where cells read earlier ones."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from mixanneal.problem.calls import has_calls
from mixanneal.problem.expressions import Apply, Conditional, Earlier, Expr, Index, walk
from mixanneal.problem.reference.columns import Column, members_at
from mixanneal.problem.reference.interpreter import Interpreter
from mixanneal.problem.reference.loops import Frame, box, passes_through
from mixanneal.problem.sets import LARGEST_INT, IndexSet, Kind

_Formula: TypeAlias = Callable[[int], Any]
"""Gives a Python number, or None if it is undefined, for the cell with this row-major number."""

_PLAIN_OPERATORS: dict[str, Callable[[list[Any]], Any]] = {
    "add": lambda numbers: reduce(operator.add, numbers),
    "neg": lambda numbers: -numbers[0],
    "mul": math.prod,
    "min": min,
    "max": max,
}


def fill(interpreter: Interpreter, body: Expr, indices: Sequence[Index], axes: Sequence[IndexSet]) -> Column:
    """The body's value for each choice of members from the axes, in row-major order."""
    cells = Column.undefined(body.kind, math.prod(map(len, axes)))
    if _recurs(body) and len(cells.values):
        _Recurrence(interpreter, indices, axes, cells).fill(body)
        return cells
    done = 0
    for passes in passes_through(box(indices, axes), Frame(), interpreter.evaluate):
        cells.put(slice(done, done + passes.frame.size), interpreter.evaluate(body, passes.frame))
        done += passes.frame.size
    return cells


class _Recurrence:
    """Computes cells in order. NumPy is slow on one row, so the commonest steps use Python's numbers."""

    def __init__(
        self, interpreter: Interpreter, indices: Sequence[Index], axes: Sequence[IndexSet], cells: Column
    ) -> None:
        self._interpreter = interpreter
        self._axes = axes
        self._cells = cells
        positions = np.indices([len(axis) for axis in axes]).reshape(len(axes), len(cells.values))
        members = map(members_at, axes, positions)
        self._frame = Frame(len(cells.values), dict(zip(indices, members, strict=True)))
        self._done: list[Any] = []

    def fill(self, body: Expr) -> None:
        self._interpreter.recurrence = (self._axes, self._cells)
        formula = self._formula(body)
        for cell in range(self._frame.size):
            value = formula(cell)
            self._done.append(value)
            if value is not None:
                self._cells.values[cell], self._cells.defined[cell] = value, True

    def _formula(self, expr: Expr) -> _Formula:
        match expr:
            case _ if not _recurs(expr) and not has_calls(expr):
                return _listed(self._interpreter.evaluate(expr, self._frame)).__getitem__
            case Earlier() if not any(map(_recurs, expr.subscripts)) and not has_calls(expr):
                named = _listed(self._interpreter.cells_named(self._axes, expr.subscripts, self._frame))
                done = self._done
                return lambda cell: None if named[cell] is None or named[cell] >= cell else done[named[cell]]
            case Conditional():
                return self._choice(expr)
            case Apply() if expr.operator in _PLAIN_OPERATORS:
                return self._operation(expr)
        singly = replace(self._frame, blocks=self._frame.size)
        return lambda cell: _listed(self._interpreter.evaluate(expr, singly.take(np.array([cell]))))[0]

    def _choice(self, choice: Conditional) -> _Formula:
        condition, then, otherwise = map(self._formula, choice.children())

        def formula(cell: int) -> Any:
            truth = condition(cell)
            value = None if truth is None else then(cell) if truth else otherwise(cell)
            return float(value) if value is not None and choice.kind is Kind.REAL else value

        return formula

    def _operation(self, operation: Apply) -> _Formula:
        operands = [self._formula(operand) for operand in operation.operands]
        function = _PLAIN_OPERATORS[operation.operator]
        real = operation.kind is Kind.REAL

        def formula(cell: int) -> Any:
            numbers = [operand(cell) for operand in operands]
            if None in numbers:
                return None
            value = function([float(number) for number in numbers] if real else numbers)
            return value if (math.isfinite(value) if real else abs(value) <= LARGEST_INT) else None

        return formula


def _recurs(expr: Expr) -> bool:
    """Whether an expression reads an earlier cell of the let that it defines."""
    return expr.varies and any(isinstance(node, Earlier) for node in walk(expr))


def _listed(column: Column) -> list[Any]:
    """A column as Python numbers, with None where it is undefined."""
    listed: list[Any] = column.values.tolist()
    for row in np.flatnonzero(~column.defined).tolist():
        listed[row] = None
    return listed
