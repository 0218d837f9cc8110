"""Operations cell by cell, with NumPy's broadcasting."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mixanneal.builder.alignment import aligned, lenient
from mixanneal.builder.family import Chain, F, Family, Shape, listed
from mixanneal.problem.declarations import Param
from mixanneal.problem.errors import ModelError
from mixanneal.problem.expressions import Const, Expr, Operator, Read, Relation
from mixanneal.problem.grouping.tables import is_count, shifted
from mixanneal.problem.operations import as_number
from mixanneal.problem.sets import Kind


def apply(operator: Operator, first: F, *others: F) -> F:
    parts = (first, *others)
    body = first.context.operations.apply(operator, [part.body for part in parts])
    return _cell_by_cell(body, parts)


def chained(operator: Operator, left: F, right: F) -> F:
    """`add`, `min`, `max`, `and` or `or`. A loop that keeps extending one takes constant time a step."""
    is_logic = operator in ("and", "or")
    if not is_logic and not _can_grow(left, operator) and _can_grow(right, operator):
        left, right = right, left
    check = _as_logical if is_logic else as_number
    if left.chain and _can_grow(left, operator):
        _, operands, _, bulkiest = left.chain
        depth = max(left.depth, right.depth + 1)
    else:
        operands, bulkiest, depth = [check(left.body)], left.bulk, max(left.depth, right.depth) + 1
    shape = broadcast((left, right)) if left.shape or right.shape else ()
    indexes = aligned((left.indexes, right.indexes)) if shape else None
    operands.append(check(right.body))
    chain = Chain(operator, operands, len(operands), max(bulkiest, right.bulk))
    bulk = max(left.bulk, bulkiest + right.bulk + 1)
    result = type(left)(left.context, shape, chain, depth, bulk).bounded()
    return result.indexed(indexes) if indexes else result


def add(left: F, right: F) -> F:
    """Python's `sum` begins with a 0, which is left out."""
    if not left.chain and _is_integer_zero(left.body) and not left.shape and right.body.kind is not Kind.BOOL:
        as_number(right.body)
        return right
    return chained("add", left, right)


def subtract(left: F, right: F) -> F:
    return chained("add", left, apply("neg", right))


def negate(condition: F) -> F:
    _as_logical(condition.body)
    return apply("not", condition)


def exclusive_or(left: F, right: F) -> F:
    if left.body.kind is not Kind.BOOL or right.body.kind is not Kind.BOOL:
        raise ModelError("in Python, ^ is the exclusive or of two conditions", hint="write a power as x**2")
    return compare("!=", left, right)


def compare(relation: Relation, left: F, right: F) -> F:
    sides = [_as_position(part.body) if part.shape else part.body for part in (left, right)]
    body = left.context.operations.compare((relation,), sides)
    return _cell_by_cell(body, (left, right))


def where(condition: F, then: F, otherwise: F) -> F:
    parts = (condition, then, otherwise)
    body = condition.context.operations.conditional(condition.body, then.body, otherwise.body)
    result = condition.derived(broadcast(parts), body, parts)
    return result.indexed(aligned(lenient(part.indexes) for part in parts))


def is_in(value: F, members: Sequence[Any]) -> F:
    """Whether each cell is one of some numbers or labels."""
    operations = value.context.operations
    for member in members:
        operations.compare(("==",), (value.body, value.context.scalar(member)))
    among = value.context.listed(tuple(dict.fromkeys(members)))
    return value.derived(value.shape, operations.member(value.body, among), (value,)).indexed(
        lenient(value.indexes)
    )


def broadcast_to(value: F, shape: Shape) -> F:
    if broadcast_shapes([value.shape, shape]) != shape:
        raise ModelError(f"the shape {value.shape} does not fit into {shape}", hint=_BROADCASTING)
    return type(value)(value.context, shape, value.body, value.depth, value.bulk)


def broadcast(parts: Sequence[Family]) -> Shape:
    shapes = [part.shape for part in parts]
    if shapes.count(shapes[0]) == len(shapes):
        return shapes[0]
    parts[0].context.scalars.update(part.body for part in parts if not part.shape)
    return broadcast_shapes(shapes)


def broadcast_shapes(shapes: Sequence[Shape]) -> Shape:
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise ModelError(f"the shapes {listed(shapes)} do not match", hint=_BROADCASTING) from None


_BROADCASTING = "counted from the last, lengths must be equal or 1; add an axis with x[:, None]"


def _cell_by_cell(body: Expr, parts: Sequence[F]) -> F:
    result = parts[0].derived(broadcast(parts), body, parts)
    return result.indexed(aligned(part.indexes for part in parts)) if result.shape else result


def _can_grow(value: Family, operator: Operator) -> bool:
    """Whether the value is a chain of this operator that no other chain has extended yet."""
    chain = value.chain
    return chain is not None and chain.operator == operator and chain.length == len(chain.operands)


def _is_integer_zero(value: Expr) -> bool:
    return isinstance(value, Const) and value.kind is Kind.INT and value.value == 0


def _as_logical(value: Expr) -> Expr:
    if value.kind is not Kind.BOOL:
        raise ModelError(
            f"&, | and ~ take conditions, but this is a {'label' if value.kind is Kind.LABEL else 'number'}",
            hint="they bind more tightly than comparisons, so write (x > 1) & (y < 2)",
        )
    return value


def _as_position(value: Expr) -> Expr:
    """`np.arange(n)` as the loop's own index, so that the compiler recognises `x == a` as a group-by."""
    match value:
        case Read(Kind.INT, array=Param(defined=None, values=cells), subscripts=(position,)):
            if not position.varies and cells.size and value.array.axes[0].members == range(cells.size):
                return shifted(position, int(cells[0])) if is_count(cells) else value
    return value
