"""The value of an expression in every row of a frame. A lazy node reads on only in undecided rows."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mixanneal.problem.calls import Call, Whole
from mixanneal.problem.cells import DTYPES
from mixanneal.problem.declarations import Array, Cells, Param, Pool
from mixanneal.problem.expressions import (
    Aggregate,
    Apply,
    Compare,
    Conditional,
    Const,
    Earlier,
    Expr,
    Index,
    Member,
    Position,
    Rank,
    Read,
    Resource,
    Undefined,
)
from mixanneal.problem.powers import plain_exponent
from mixanneal.problem.records import record
from mixanneal.problem.reference import arithmetic
from mixanneal.problem.reference.calls import Ask, Caller
from mixanneal.problem.reference.columns import Column, cells_at, positions_in
from mixanneal.problem.reference.loops import Frame, passes_through
from mixanneal.problem.reference.reductions import Terms, fold
from mixanneal.problem.reference.resources import measured, ranks
from mixanneal.problem.sets import IndexSet, Kind
from mixanneal.problem.trees import is_closed


@record(eq=False, slots=True)
class Tolerant(Compare):
    """A single comparison in a rule, which holds for reals that miss it by at most the tolerance."""

    tolerance: float


class Interpreter:
    """Evaluates expressions over data, and over the variables and lets that it has been given."""

    def __init__(self, ask: Ask = Call.made) -> None:
        self._caller = Caller(ask)
        self.arrays: dict[Array, Column] = {}
        """The cells of each array, in row-major order."""
        self.recurrence: tuple[Sequence[IndexSet], Column] = ((), Column.undefined(Kind.INT, 1))
        """The axes and cells of the let being computed. Cells yet to come are undefined."""
        self._invariants: dict[Aggregate, Column | None] = {}

    def evaluate(self, expr: Expr, frame: Frame) -> Column:
        if expr not in frame.evaluated:
            frame.evaluated[expr] = self._evaluate(expr, frame)
        return frame.evaluated[expr]

    def evaluate_rows(self, expr: Expr, frame: Frame, rows: Cells) -> Column:
        """Evaluates only some rows of a frame, given in order."""
        if not len(rows):
            return Column.undefined(expr.kind, 0)
        return self.evaluate(expr, frame if len(rows) == frame.size else frame.take(rows))

    def cells_named(self, axes: Sequence[IndexSet], subscripts: Sequence[Expr], frame: Frame) -> Column:
        return cells_at(axes, [self.evaluate(subscript, frame) for subscript in subscripts], frame.size)

    def _evaluate(self, expr: Expr, frame: Frame) -> Column:
        if lazy := lazy_parts(expr):
            return self._read_on(*lazy, frame)
        match expr:
            case Const():
                return Column.known(np.full(frame.size, expr.value, DTYPES[expr.kind]))
            case Undefined():
                return Column.undefined(expr.kind, frame.size)
            case Index():
                return Column.known(frame.members[expr])
            case Call():
                return self._caller.results(expr, [self.evaluate(a, frame) for a in expr.arguments], frame)
            case Whole():
                return self._cells_of(expr.array)
            case Read():
                return self._read(expr, expr.array.axes, self._cells_of(expr.array), frame)
            case Earlier():
                return self._read(expr, *self.recurrence, frame)
            case Apply():
                operands = [self.evaluate(operand, frame) for operand in expr.operands]
                if expr.kind is Kind.REAL and (exponent := plain_exponent(expr)):
                    return arithmetic.plain_power(operands[0], exponent)
                return arithmetic.apply(expr.operator, expr.kind, operands)
            case Compare(relations=(relation,)):
                left, right = (self.evaluate(operand, frame) for operand in expr.operands)
                tolerance = expr.tolerance if isinstance(expr, Tolerant) else 0
                holds = arithmetic.compare(relation, left.values, right.values, tolerance)
                return Column(holds, left.defined & right.defined)
            case Conditional():
                return self._choose(expr, frame)
            case Member() | Position():
                value = self.evaluate(expr.value, frame)
                position = positions_in(expr.among, value.values)
                if isinstance(expr, Member):
                    return Column(position.defined, value.defined)
                return Column(position.values, position.defined & value.defined)
            case Rank():
                return ranks(expr, frame, self.evaluate)
            case Resource():
                values, defined = measured(expr, frame, self.evaluate)
                return Column(values == 0 if expr.kind is Kind.BOOL else values, defined)
            case Aggregate():
                return self._aggregate(expr, frame)
        raise NotImplementedError(f"the reference evaluator cannot read {type(expr).__name__}")

    def _cells_of(self, array: Array) -> Column:
        if isinstance(array, Param) and array not in self.arrays:
            defined = np.broadcast_to(True, array.size) if array.defined is None else array.defined
            self.arrays[array] = Column(array.values.reshape(-1), defined.reshape(-1))
        elif isinstance(array, Pool) and array not in self.arrays:
            self.arrays[array] = Column.known(np.concatenate([self.arrays[v].values for v in array.members]))
        return self.arrays[array]

    def _read(self, read: Read | Earlier, axes: Sequence[IndexSet], cells: Column, frame: Frame) -> Column:
        if not len(cells.values):
            return Column.undefined(read.kind, frame.size)
        named = self.cells_named(axes, read.subscripts, frame)
        values, defined = cells.take(named.values)
        return Column(values.astype(DTYPES[read.kind], copy=False), defined & named.defined)

    def _read_on(self, goes_on: bool, conditions: Sequence[Expr], frame: Frame) -> Column:
        """Reads conditions in order, for as long as they are defined and have the value `goes_on`."""
        result = Column.known(np.full(frame.size, goes_on))
        for condition in conditions:
            rows = np.flatnonzero(result.where(goes_on))
            result.put(rows, self.evaluate_rows(condition, frame, rows))
        return result

    def _choose(self, choice: Conditional, frame: Frame) -> Column:
        condition = self.evaluate(choice.condition, frame)
        result = Column.undefined(choice.kind, frame.size)
        for truth, branch in ((True, choice.then), (False, choice.otherwise)):
            rows = np.flatnonzero(condition.where(truth))
            result.put(rows, self.evaluate_rows(branch, frame, rows))
        return result

    def _aggregate(self, aggregate: Aggregate, frame: Frame) -> Column:
        def terms(outer: Frame) -> Terms:
            for passes in passes_through(aggregate.clauses, outer, self.evaluate):
                values, defined = self.evaluate(aggregate.body, passes.frame)
                yield passes.owners, Column(values, defined & passes.defined)

        def folded(outer: Frame) -> Column:
            return fold(aggregate.reduction, aggregate.kind, terms(outer), outer.size)

        if frame.reached is not None:
            return folded(frame)
        # A mean inside a sum of squares is worked out once, not once for every term.
        if aggregate not in self._invariants:
            self._invariants[aggregate] = folded(Frame()) if is_closed(aggregate) else None
        invariant = self._invariants[aggregate]
        return folded(frame) if invariant is None else invariant.take(np.zeros(frame.size, np.int64))


def links(chain: Compare) -> list[Compare]:
    """The single comparisons that a chain joins with `and`."""
    pairs = zip(chain.relations, pairwise(chain.operands), strict=True)
    return [Compare(Kind.BOOL, (relation,), sides) for relation, sides in pairs]


def lazy_parts(expr: Expr) -> tuple[bool, Sequence[Expr]] | None:
    """For a short-circuit chain such as `and`: the truth value at which it goes on, and its parts."""
    match expr:
        case Apply(operator="and" | "or"):
            return expr.operator == "and", expr.operands
        case Apply(operator="implies", operands=(premise, conclusion)):
            return False, (Apply(Kind.BOOL, "not", (premise,)), conclusion)
        case Compare() if len(expr.relations) > 1:
            return True, links(expr)
    return None
