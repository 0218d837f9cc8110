"""An array of expressions, held as one expression over the positions along its axes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np

from mixanneal.builder.alignment import NO_INDEXES, Indexes, indexes_of
from mixanneal.builder.containers import unwrapped
from mixanneal.builder.context import BuildContext
from mixanneal.problem import loops
from mixanneal.problem.declarations import Array
from mixanneal.problem.errors import ModelError
from mixanneal.problem.expressions import (
    Aggregate,
    Apply,
    Clause,
    Conditional,
    Const,
    Expr,
    For,
    Index,
    Operator,
    Read,
    walk,
)
from mixanneal.problem.grouping.families import family
from mixanneal.problem.grouping.tables import Grid, ranges
from mixanneal.problem.operations import alike, constant
from mixanneal.problem.sets import LARGEST_INT, Kind
from mixanneal.problem.trees import with_children

Shape: TypeAlias = tuple[int, ...]
F = TypeVar("F", bound="Family")

AXES = tuple(Index(Kind.INT, f"axis {-1 - back}") for back in range(loops.MOST_AXES))
"""The position along the last axis, the one before it, and so on. Counted so, broadcasting is free."""

_SCALARS = (int, float, str, np.generic)
_INDEX_NAMES = "ijklmn"
_MOST_DEPTH = 40
_MOST_BULK = 2000
"""An expression beyond either is stored in a let, so that no loop makes one too deep or too big to walk."""


class Chain(NamedTuple):
    """A sum or the like that may yet grow. Its operands are the first `length` of a shared list."""

    operator: Operator
    operands: list[Expr]
    length: int
    bulkiest: int


class Family:
    """An array of expressions. Its body is one cell, and reads `AXES` for its position.

    It does not read an axis of length 1, so broadcasting needs no change to it.
    """

    __slots__ = ("_body", "_let", "bulk", "cells", "chain", "context", "depth", "indexes", "shape")

    def __init__(
        self, context: BuildContext, shape: Shape, body: Expr | Chain, depth: int = 1, bulk: int = 1
    ) -> None:
        self.context = context
        self.shape = shape
        self.depth = depth
        self.bulk = bulk
        """About how many nodes the body would have if none were shared."""
        self.chain = body if type(body) is Chain else None
        self._body = body
        self._let: Array | None = None
        self.cells: dict[Any, Self] | None = None
        """The single cells and rows taken so far, since loops come back for the same ones."""
        self.indexes = NO_INDEXES
        """The indexes of the pandas objects that it was made from."""

    @classmethod
    def of_array(cls, context: BuildContext, array: Array) -> Self:
        """A declared array, by positions whatever the members of its axes are."""
        if not array.axes:
            return cls(context, (), Read(array.kind, array, ()))
        subscripts = (
            Grid.line(position, len(axis)).table(axis.kind, axis.members)
            if len(axis) and axis.members != range(len(axis))
            else position
            for position, axis in zip(positions(array.shape), array.axes, strict=True)
        )
        return cls(context, array.shape, Read(array.kind, array, tuple(subscripts)))

    @classmethod
    def of(cls, context: BuildContext, value: Any) -> Self:
        """Any of a user's values: an expression, a number, a label, or nested lists and arrays of them."""
        if isinstance(value, cls):
            if value.context is not context:
                raise ModelError(
                    "this mixes the variables of two models", hint="declare them all on the same ma.Model()"
                )
            return value
        if isinstance(value, _SCALARS):
            key = type(value), value
            if key not in context.constants:
                context.constants[key] = cls(context, (), context.scalar(value))
            known: Self = context.constants[key]
            return known
        if not (isinstance(value, Iterable) or hasattr(value, "__array__")):
            return cls(context, (), context.scalar(value))
        if isinstance(value, Mapping):
            raise ModelError("a dict is not an array", hint="look a variable up in it with ma.table(d)[x]")
        value = unwrapped(value)
        if not hasattr(value, "__array__"):
            value = list(value)
            if not all(map(_is_plain_number, value)):
                return cls.stacked(context, value)
        cells = np.asarray(value)
        if cells.dtype == object:
            plain = cells.tolist() if cells.size else np.zeros(cells.shape)
            return cls.of(context, plain).indexed(indexes_of(value))
        own = [at for at, length in zip(positions(cells.shape), cells.shape, strict=True) if length != 1]
        param = context.param(cells.squeeze())
        return cls(context, cells.shape, Read(param.kind, param, tuple(own))).indexed(indexes_of(value))

    @classmethod
    def stacked(cls, context: BuildContext, values: Sequence[Any]) -> Self:
        """Values of one shape, along a new first axis. None stands for an undefined value."""
        if all(isinstance(value, str) for value in values):
            return cls.of(context, np.array(values))
        parts = [cls.of(context, np.nan if value is None else value) for value in values]
        if len(shapes := {part.shape for part in parts}) > 1:
            raise ModelError(f"these rows differ in shape: {listed(shapes)}", hint="give them all one shape")
        bodies = alike([part.body for part in parts])
        shape = (len(parts), *parts[0].shape)
        bulkiest = max(parts, key=lambda part: part.bulk)
        return bulkiest.derived(shape, family(bodies, positions(shape)[0]), (bulkiest,))

    @property
    def body(self) -> Expr:
        if isinstance(self._body, Chain):
            operator, operands, length, _ = self._body
            self._body = self.context.operations.apply(operator, operands[:length])
        return self._body

    def lift(self, value: Any) -> Self:
        """Any of a user's values as a family of the same model."""
        return self.of(self.context, value)

    def derived(self, shape: Shape, body: Expr, parts: Iterable["Family"]) -> Self:
        """A family of the same model whose body holds those of some parts."""
        depth = bulk = 0
        for part in parts:
            bulk += part.bulk
            if part.depth > depth:
                depth = part.depth
        return type(self)(self.context, shape, body, depth + 1, bulk + 1).bounded()

    def indexed(self, indexes: Indexes) -> Self:
        """This family, which must be new, with the indexes of some pandas objects."""
        if indexes:
            self.indexes = indexes
        return self

    def bounded(self) -> Self:
        """This family, or a read of a let that holds it if its body has grown too deep or too big."""
        return self.stored() if self.depth > _MOST_DEPTH or self.bulk > _MOST_BULK else self

    def stored(self) -> Self:
        """The same values, read from a let of their own."""
        if self._let is None:
            clauses, body = self.looped()
            self._let = self.context.let(clauses, lambda _: body)
        return self.of_array(self.context, self._let)

    def at(self, subscripts: Sequence[Expr]) -> Expr:
        """The body with other expressions for the positions along its axes."""
        if not subscripts:
            return self.body
        body = self.body
        if isinstance(body, Read) and body.subscripts == AXES[: len(subscripts)][::-1]:
            return Read(body.kind, body.array, tuple(subscripts))
        return _substituted(body, dict(zip(AXES, reversed(subscripts), strict=False)), self.context)

    def looped(self) -> tuple[list[Clause], Expr]:
        """Loops that visit every cell, and the cell that they are at."""
        indices, clauses = self.loops(self.shape)
        return clauses, self.at(indices)

    def loops(self, shape: Shape) -> tuple[list[Expr], list[Clause]]:
        return loops.over_cells(self.context.operations, ranges(shape), names=_INDEX_NAMES)


def positions(shape: Shape) -> list[Expr]:
    """What a body of this shape reads for each of its axes."""
    if len(shape) > len(AXES):
        raise ModelError(f"this array has {len(shape)} dimensions", hint=f"the limit is {len(AXES)}")
    return [constant(0) if length == 1 else AXES[len(shape) - 1 - at] for at, length in enumerate(shape)]


def lifted(values: Sequence[Any]) -> list[Any]:
    """Some values as families of the model that at least one of them belongs to."""
    like = first_family(values)
    assert like is not None
    return [like.lift(value) for value in values]


def first_family(value: Any) -> Any:
    """The first family in a value or in nested lists and arrays of values; None if there is none."""
    if isinstance(value, Family):
        return value
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel().tolist()
    for item in value if isinstance(value, list | tuple) else ():
        if (found := first_family(item)) is not None:
            return found
    return None


def is_mask(value: Expr) -> bool:
    """Whether NumPy would hold it as booleans, although a product or extreme of conditions is an INT."""
    match value:
        case Apply(operator="mul" | "min" | "max" | "abs"):
            return all(map(is_mask, value.operands))
        case Aggregate(reduction="min" | "max"):
            return is_mask(value.body)
        case Conditional():
            return is_mask(value.then) and is_mask(value.otherwise)
    return value.kind is Kind.BOOL


def listed(shapes: Iterable[Shape]) -> str:
    return " and ".join(map(str, shapes))


def _is_plain_number(value: object) -> bool:
    return isinstance(value, float | np.number | np.bool_) or (
        isinstance(value, int) and abs(value) <= LARGEST_INT
    )


def _substituted(root: Expr, replacements: dict[Expr, Expr], context: BuildContext) -> Expr:
    """A copy has loops of its own, so that it can stand inside the original."""
    done = dict(replacements)

    def copy(node: Expr) -> Expr:
        if node not in done:
            clauses = getattr(node, "clauses", ())
            if node in context.scalars or (clauses and not any(part in done for part in walk(node))):
                return node
            done.update({c.index: replace(c.index) for c in clauses if isinstance(c, For)})
            done[node] = _folded(with_children(node, copy))
        return done[node]

    return copy(root)


def _folded(node: Expr) -> Expr:
    """`x[1:][2]` is `x[3]`, and so has the shape of any other cell."""
    match node:
        case Apply(Kind.INT, operator="add", operands=(Const(value=left), Const(value=right))):
            return constant(left + right)
    return node
