"""Lowers an expression, on given rows, to a formula."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations

import numpy as np

from mixanneal.compiler.encoding import Encoding
from mixanneal.compiler.lowering.aggregates import lower_aggregate
from mixanneal.compiler.lowering.arrays import address_of, read_param, read_variable
from mixanneal.compiler.lowering.calls import Calls
from mixanneal.compiler.lowering.folds import Folds
from mixanneal.compiler.lowering.formulas import Formula, Known, Mask, Store, known, literal, take, undefined
from mixanneal.compiler.lowering.lets import Lets
from mixanneal.compiler.lowering.operations import (
    as_real,
    balanced,
    clamped,
    integer_excess,
    is_defined,
    logical_not,
    operate,
    or_else,
    plain_power,
    position,
    select,
)
from mixanneal.compiler.lowering.resources import lower_rank, lower_resource
from mixanneal.compiler.lowering.rows import Rows
from mixanneal.compiler.rewrites.grading import links_of
from mixanneal.compiler.rewrites.guards import GuardedCall, Guards
from mixanneal.compiler.rewrites.nodes import Clamp, Excess, Joint, JointOver, compare, negation, number
from mixanneal.problem import expressions as tree
from mixanneal.problem import intervals
from mixanneal.problem.calls import Call
from mixanneal.problem.declarations import Let, Param, Variable
from mixanneal.problem.expressions import Expr
from mixanneal.problem.functions import ROUNDINGS
from mixanneal.problem.powers import plain_exponent
from mixanneal.problem.sets import Kind

Combine = Callable[[Formula, Formula], Formula]


class Lowering:
    """Holds what the formulas of one model share: the point, the lets, and the stages made so far."""

    def __init__(self, encoding: Encoding) -> None:
        self.encoding = encoding
        self.point = Store("point", encoding.space.size, intervals.anything(real=True), is_point=True)
        self.folds = Folds()
        self.lets = Lets(self.lower, self.folds)
        self._calls = Calls(self.lower, self.folds)
        self._guards = Guards()

    def lower(self, expr: Expr, rows: Rows) -> Formula:
        if expr not in rows.lowered:
            formula = self._translate(expr, rows) if len(rows) else literal(0)
            rows.lowered[expr] = as_real(formula) if expr.kind is Kind.REAL else formula
        return rows.lowered[expr]

    def _translate(self, expr: Expr, rows: Rows) -> Formula:
        match expr:
            case tree.Const():
                return literal(expr.value)
            case tree.Undefined():
                return undefined(real=False)
            case tree.Index():
                return known(rows.columns[expr])
            case tree.Read():
                return self._read(expr, rows)
            case tree.Earlier():
                return self.lets.read_earlier([self.lower(s, rows) for s in expr.subscripts], rows)
            case tree.Apply():
                return self._apply(expr, rows)
            case tree.Compare(relations=(relation,), operands=(left, right)):
                sides = [self.lower(left, rows), self.lower(right, rows)]
                return operate(relation.replace(">", "<"), *(sides[::-1] if ">" in relation else sides))
            case tree.Compare():
                return self._lazily([compare(*link) for link in links_of(expr)], rows, _and, False)
            case tree.Conditional():
                return self._conditional(expr, rows)
            case tree.Member():
                value = self.lower(expr.value, rows)
                found = is_defined(position(value, expr.among))
                return select(value, found, found) if value.fallible else found
            case tree.Position():
                return position(self.lower(expr.value, rows), expr.among)
            case tree.Aggregate() | JointOver():
                return lower_aggregate(expr, rows, self.lower, self.folds)
            case tree.Resource():
                return lower_resource(expr, rows, self.lower, self.folds)
            case tree.Rank():
                return lower_rank(expr, rows, self.lower)
            case Call() | GuardedCall():
                return self._calls.lower(expr, rows)
            case Excess(kind=Kind.INT):
                return integer_excess(self.lower(expr.value, rows), self.lower(expr.limit, rows))
            case Excess():
                return operate("excess", self.lower(expr.value, rows), self.lower(expr.limit, rows))
            case Clamp():
                return clamped(self.lower(expr.value, rows), expr.low, expr.high)
            case Joint(need="every"):
                return self._lazily(expr.parts, rows, _every, None)
            case Joint(need="some"):
                return self._lazily(expr.parts, rows, _and if expr.kind is Kind.BOOL else _some, False)
        raise TypeError(f"cannot lower {type(expr).__name__}")

    def _read(self, read: tree.Read, rows: Rows) -> Formula:
        array = read.array
        if array.size == 0:
            return undefined(real=False)
        address = address_of(array.axes, [self.lower(subscript, rows) for subscript in read.subscripts])
        if isinstance(array, Param):
            return read_param(array, address)
        if isinstance(array, Variable):
            return read_variable(array, address, self.point, self.encoding)
        assert isinstance(array, Let)
        return self.lets.read(array, address)

    def _apply(self, node: tree.Apply, rows: Rows) -> Formula:
        match node.operator:
            case "and":
                return self._lazily(node.operands, rows, _and, False)
            case "or":
                return self._lazily(node.operands, rows, _or, True)
            case "implies":
                return self._lazily([negation(node.operands[0]), node.operands[1]], rows, _or, True)
        operands = [self.lower(operand, rows) for operand in node.operands]
        match node.operator:
            case "not":
                return logical_not(operands[0])
            case "all_different":
                if any(operand.real for operand in operands):
                    operands = [as_real(operand) for operand in operands]
                clashes = [operate("==", a, b) for a, b in combinations(operands, 2)]
                count = operate("add", *(clashes or [operate("!=", operands[0], operands[0])]))
                return logical_not(count) if node.kind is Kind.BOOL else count
            case name if name in ROUNDINGS and not operands[0].real:
                return operands[0]
        if node.kind is Kind.REAL:
            operands = [as_real(operand) for operand in operands]
        if exponent := plain_exponent(node):
            return plain_power(operands[0], exponent)
        if node.operator in ("min", "max"):
            return balanced(partial(operate, node.operator), operands)
        return operate(node.operator, *operands)

    def _conditional(self, node: tree.Conditional, rows: Rows) -> Formula:
        test = self.lower(node.condition, rows)
        then, otherwise = (
            self._where(
                branch,
                rows,
                _rows_with(test, truth),
                [] if _is_plain_data(test) else [_comes_out(node.condition, truth)],
            )
            for branch, truth in ((node.then, True), (node.otherwise, False))
        )
        return select(test, then, otherwise)

    def _lazily(self, parts: Sequence[Expr], rows: Rows, combine: Combine, decisive: bool | None) -> Formula:
        """A short-circuit chain. The parts after one whose truth is `decisive` are not reached."""
        formulas: list[Formula] = []
        reached: Mask | None = None
        guards: list[Expr] = []
        for part in parts:
            formulas.append(self._where(part, rows, reached, guards))
            if decisive is None or not _is_plain_data(formulas[-1]):
                guards.append(_comes_out(part, decisive is False))
            going_on = None if decisive is None else _rows_with(formulas[-1], not decisive)
            if going_on is not None:
                reached = going_on if reached is None else reached & going_on
        return balanced(combine, formulas)

    def _where(self, expr: Expr, rows: Rows, reached: Mask | None, guards: Sequence[Expr]) -> Formula:
        """Lower an expression on the reached rows alone. The others copy a neighbour, to be safe to run."""
        expr = self._guards.behind(guards, expr, rows.lowered)
        if reached is None or reached.all():
            return self.lower(expr, rows)
        if not reached.any():
            return literal(0.0 if expr.kind is Kind.REAL else 0)
        formula = self.lower(expr, rows.take(np.flatnonzero(reached)))
        return take(formula, np.maximum(np.cumsum(reached) - 1, 0), idle=~reached)


def _rows_with(test: Formula, truth: bool) -> Mask | None:
    """The rows on which a test has this truth value; None unless the test is data."""
    return np.asarray((test.values != 0) == truth) if isinstance(test, Known) else None


def _is_plain_data(test: Formula) -> bool:
    return isinstance(test, Known) and not test.fallible


def _comes_out(test: Expr, truth: bool) -> Expr:
    return compare(test, "!=" if truth else "==", number(0))


def _and(left: Formula, right: Formula) -> Formula:
    return select(left, right, literal(0))


def _or(left: Formula, right: Formula) -> Formula:
    return select(left, literal(1), right)


def _some(left: Formula, right: Formula) -> Formula:
    return select(left, operate("min", left, right), literal(0))


def _every(left: Formula, right: Formula) -> Formula:
    total = operate("add", left, or_else(right, literal(1)))
    return select(left, total, right) if right.fallible else total
