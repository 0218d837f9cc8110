"""Sums and their like along axes, and the products made of them."""

from collections.abc import Sequence
from functools import partial, reduce
from math import prod
from typing import TypeAlias

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from mixanneal.builder.arranging import by_numpy, rearranged
from mixanneal.builder.elementwise import apply, broadcast_shapes
from mixanneal.builder.family import F, Family, Shape, positions
from mixanneal.problem.draft import Recurrence
from mixanneal.problem.errors import ModelError
from mixanneal.problem.expressions import (
    Aggregate,
    Apply,
    Clause,
    Compare,
    Earlier,
    Expr,
    For,
    Reduction,
    walk,
)
from mixanneal.problem.grouping.tables import shifted
from mixanneal.problem.operations import constant

Axis: TypeAlias = int | Sequence[int] | None


def axes_of(value: Family, axis: Axis) -> tuple[int, ...]:
    if axis is None:
        return tuple(range(len(value.shape)))
    axes: tuple[int, ...] = by_numpy(partial(normalize_axis_tuple, ndim=len(value.shape)), axis)
    return axes


def reduced(reduction: Reduction, value: F, axis: Axis = None, keepdims: bool = False) -> F:
    """A reduction along some axes, with NumPy's meaning of `axis` and `keepdims`."""
    axes = sorted(axes_of(value, axis))
    lengths = tuple(value.shape[at] for at in axes)
    if reduction in ("min", "max") and not prod(lengths):
        raise ModelError(f"there is no {reduction} of an empty array", hint="check its shape")
    kept = [at for at in range(len(value.shape)) if keepdims or at not in axes]
    shape = tuple(1 if at in axes else value.shape[at] for at in kept)
    indices, clauses = value.loops(lengths or (1,))
    subscripts = dict(zip(kept, positions(shape), strict=True)) | dict(zip(axes, indices, strict=False))
    body = value.at([subscripts[at] for at in range(len(value.shape))])
    if reduction == "sum":
        clauses, body = _as_one_sum(clauses, body)
    result = value.derived(shape, value.context.operations.aggregate(reduction, clauses, body), (value,))
    backs = {len(value.shape) - 1 - at: back for back, at in enumerate(reversed(kept)) if at not in axes}
    return result.indexed({backs[back]: index for back, index in value.indexes.items() if back in backs})


def matmul(left: F, right: F) -> F:
    inner = left.shape[-1:], right.shape[-2:-1] or right.shape
    if not all(inner) or inner[0] != inner[1]:
        raise ModelError(
            f"@ cannot multiply the shapes {left.shape} and {right.shape}",
            hint="the last axis on the left must be as long as the first of a vector or matrix on the right",
        )
    if len(right.shape) == 1:
        return reduced("sum", apply("mul", left, right), -1)
    if len(left.shape) > 1:
        right = rearranged(right, lambda cells: cells[..., None, :, :])
    return reduced("sum", apply("mul", rearranged(left, lambda cells: cells[..., None]), right), -2)


def einsum(pattern: str, operands: Sequence[F]) -> F:
    written, arrow, result = pattern.replace(" ", "").partition("->")
    words = written.split(",")
    every = "".join(words)
    result = result if arrow else "".join(sorted(letter for letter in every if every.count(letter) == 1))
    if "." in pattern or list(map(len, words)) != [len(operand.shape) for operand in operands]:
        raise ModelError(
            f"'{pattern}' does not suit these arrays", hint="give every axis a letter of its own"
        )
    if len(set(result)) < len(result) or not set(result) <= set(every):
        raise ModelError(
            f"'{pattern}' has a letter too many after ->", hint="use each input letter at most once"
        )
    sizes = list(zip(every, (length for operand in operands for length in operand.shape), strict=True))
    letters = list(dict.fromkeys(result + every))
    shape: Shape = tuple(broadcast_shapes([(n,) for own, n in sizes if own == c])[0] for c in letters)
    along = dict(zip(letters, positions(shape), strict=True))
    factors = [
        operand.derived(shape, operand.at([along[letter] for letter in word]), (operand,))
        for operand, word in zip(operands, words, strict=True)
    ]
    product = reduce(partial(apply, "mul"), factors)
    return reduced("sum", product, range(len(result), len(shape))) if letters[len(result) :] else product


def cumulative_sum(value: F, axis: int | None = None) -> F:
    """A recurrence, so that it takes one addition a cell."""
    if axis is None:
        value = rearranged(value, np.ravel)
    [along] = axes_of(value, axis)
    operations = value.context.operations
    indices, clauses = value.loops(value.shape)
    before = tuple(shifted(index, -(at == along)) for at, index in enumerate(indices))

    def build(itself: Recurrence) -> Expr:
        is_later = operations.compare((">",), (indices[along], constant(0)))
        so_far = operations.conditional(is_later, Earlier(itself.kind, before), constant(0))
        return operations.apply("add", (so_far, value.at(indices)))

    return value.of_array(value.context, value.context.let(clauses, build)).indexed(value.indexes)


def _as_one_sum(clauses: list[Clause], body: Expr) -> tuple[list[Clause], Expr]:
    """`x @ Q @ x` as the double sum that one would write, whose terms the compiler tabulates directly."""

    def can_join(inner: Expr) -> bool:
        if not (isinstance(inner, Aggregate) and inner.reduction == "sum"):
            return False
        nodes = set(walk(inner))
        # Joining must not multiply the terms, nor hide a sum by `x == a`, which is cheaper kept apart.
        return all(c.index in nodes for c in clauses if isinstance(c, For)) and not any(
            isinstance(node, Compare) for node in nodes
        )

    match body:
        case Aggregate() if can_join(body):
            return [*clauses, *body.clauses], body.body
        case Apply(operator="mul", operands=operands):
            for inner, factor in (operands, operands[::-1]):
                is_plain = not any(isinstance(node, Aggregate) for node in walk(factor))
                if isinstance(inner, Aggregate) and is_plain and can_join(inner):
                    return [*clauses, *inner.clauses], Apply(body.kind, "mul", (inner.body, factor))
    return clauses, body
