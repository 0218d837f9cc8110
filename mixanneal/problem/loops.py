"""Checked constructors of ranges and of the clauses that loop over them."""

from collections.abc import Sequence
from itertools import cycle
from math import prod
from typing import NamedTuple

from mixanneal.problem import limits
from mixanneal.problem.computed import is_fixed, single_value
from mixanneal.problem.declarations import LARGEST_BOUND
from mixanneal.problem.errors import ModelError, Place
from mixanneal.problem.expressions import Apply, Clause, Expr, Filter, For, Index, Relation, Span
from mixanneal.problem.operations import Operations, as_condition, as_integer, constant
from mixanneal.problem.sets import IndexSet, Kind

MOST_AXES = 32

_ASCENDING: tuple[Relation, ...] = ("<=", "<=")


class Box(NamedTuple):
    """The smallest array that has a cell for each pass through some clauses."""

    indices: tuple[Index, ...]
    axes: tuple[IndexSet, ...]
    inside: Expr | None
    """Whether the clauses reach a cell; None if they reach them all."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))


def integer_range(operations: Operations, first: Expr, end: Expr, *, closed: bool) -> IndexSet | Span:
    """`first..end` or `first..<end`. Only `loop` takes a span whose ends depend on variables."""
    first, end = (as_integer(value, "the end of a range") for value in (first, end))
    if not (is_fixed(first) and is_fixed(end)):
        return Span(first, end if closed else operations.apply("add", (end, constant(-1)), end.place))
    start, stop = (int(single_value(value, "the end of a range")) for value in (first, end))
    for value, number in ((first, start), (end, stop)):
        if abs(number) > LARGEST_BOUND:
            raise ModelError(f"a range cannot reach {number:,}", value.place, "its ends lie within 2^53 of 0")
    return IndexSet(range(start, max(start, stop + closed)))


def sized_range(operations: Operations, size: Expr) -> IndexSet | Span:
    """`0..<size`, for a dimension that is given as a number."""
    if is_fixed(as_integer(size, "a size")) and (number := single_value(size, "a size")) < 0:
        raise ModelError(f"a size cannot be negative, but this is {number}", size.place, "check the data")
    return integer_range(operations, constant(0), size, closed=False)


def loop(
    operations: Operations, name: str, over: IndexSet | Span, place: Place | None = None
) -> tuple[Index, list[Clause]]:
    """A new index, and the clauses that take it through a set or span."""
    index = Index(over.kind if isinstance(over, IndexSet) else Kind.INT, name, place=place)
    guards: list[Clause] = []
    if isinstance(over, Span) and (over.first.varies or over.last.varies):
        widest = _around(operations, over, place)
        ends = [end for end in (over.first, index, over.last) if end is index or end.varies]
        operations.widened[index] = operations.compare(_ASCENDING[: len(ends) - 1], ends, place)
        guards = [Filter(operations.widened[index])]
        first = constant(widest.start) if over.first.varies else over.first
        last = constant(widest.stop - 1) if over.last.varies else over.last
        over = integer_range(operations, first, last, closed=True)
    clause = For(index, over)
    operations.intervals.note_loop(clause)
    return index, [clause, *guards]


def over_cells(
    operations: Operations, axes: Sequence[IndexSet], place: Place | None = None, names: str = "_"
) -> tuple[list[Expr], list[Clause]]:
    """New indices, named by the letters of `names` in turn, and loops over each cell of an array."""
    each = [loop(operations, name, axis, place) for name, axis in zip(cycle(names), axes)]
    return [index for index, _ in each], [clause for _, clauses in each for clause in clauses]


def filters(condition: Expr) -> list[Clause]:
    """The clauses for an `if`. Leading conjuncts that are data get their own, which drops passes early."""
    condition = as_condition(condition)
    if not (isinstance(condition, Apply) and condition.operator == "and" and condition.varies):
        return [Filter(condition)]
    split = next(at for at, operand in enumerate(condition.operands) if operand.varies)
    parts = (condition.operands[:split], condition.operands[split:])
    return [Filter(conjunction(part, condition.place)) for part in parts if part]


def conjunction(conditions: Sequence[Expr], place: Place | None) -> Expr:
    return conditions[0] if len(conditions) == 1 else Apply(Kind.BOOL, "and", tuple(conditions), place=place)


def box(operations: Operations, what: str, clauses: Sequence[Clause], place: Place | None) -> Box:
    """The axes of an array with a cell for each pass through the clauses. `what` names it in errors."""
    indices, axes, conditions = [], [], []
    for clause in clauses:
        if isinstance(clause, Filter):
            conditions.append(clause.condition)
            continue
        axis = clause.over
        if isinstance(axis, Span):
            conditions.append(operations.compare(_ASCENDING, (axis.first, clause.index, axis.last), place))
            axis = IndexSet(_around(operations, axis, clause.index.place))
        indices.append(clause.index)
        axes.append(axis)
    check_size(what, axes, place)
    return Box(tuple(indices), tuple(axes), conjunction(conditions, place) if conditions else None)


def check_size(what: str, axes: Sequence[IndexSet], place: Place | None) -> None:
    if len(axes) > MOST_AXES:
        raise ModelError(f"{what} has {len(axes)} dimensions", place, f"the limit is {MOST_AXES}")
    size = prod(max(1, len(axis)) for axis in axes)
    if size > limits.CELLS.most:
        raise limits.CELLS.refusal(f"{what} would have {size:,} cells", place)


def _around(operations: Operations, span: Span, place: Place | None) -> range:
    """The widest range that a span can cover."""
    low, high = operations.intervals.of_span(span)
    if high - low >= limits.CELLS.most:
        raise ModelError(
            "cannot tell how far this range reaches",
            place,
            "bound its ends, as in 0..min(k, n), or loop over a fixed range with an 'if'",
        )
    return range(int(low), int(max(low, high + 1)))
