"""Formulas: what is left of an expression once its loops are rows and its data is tables.

A formula stands for one value per row, and its size follows the model's text, never the data.
"""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import replace
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mixanneal.problem.functions import FUNCTIONS
from mixanneal.problem.intervals import Interval
from mixanneal.problem.records import record

Numbers = NDArray[Any]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Fold = Literal["sum", "min", "prod"]

UNWATCHED = -1

_EXPENSIVE_OPERATIONS = {"call", "pow", *(name for name, function in FUNCTIONS.items() if function.c_name)}


@record(eq=False)
class Store:
    """An array of values that change with the point, one copy per chain."""

    name: str
    size: int
    bounds: Interval
    is_point: bool = False


@record()
class Slab:
    """The part of a store that a load may read, when variables choose the subscripts of some axes."""

    first: int
    shape: tuple[int, ...]
    chosen_axes: tuple[int, ...]


@record(eq=False)
class Formula:
    bounds: Interval

    @property
    def real(self) -> bool:
        return self.bounds.real

    @property
    def fallible(self) -> bool:
        return self.bounds.fallible

    def parts(self) -> tuple[Formula, ...]:
        """The formulas directly inside this one that run over the same rows."""
        return ()


@record(eq=False)
class Known(Formula):
    """Data: a value per row, or one for all rows. Even undefined entries lie within the bounds."""

    values: Numbers
    defined: Mask | None = None
    literal: bool = False
    """Whether it is the same whatever the data, and so may be written into the code."""


@record(eq=False)
class Lookup(Formula):
    """An entry of a table of data. Where the address is defined, it is in range."""

    table: Numbers
    address: Formula

    def parts(self) -> tuple[Formula, ...]:
        return (self.address,)


@record(eq=False)
class Search(Formula):
    """Where a value stands in a sorted table; undefined if it is not there."""

    table: Numbers
    value: Formula

    def parts(self) -> tuple[Formula, ...]:
        return (self.value,)


@record(eq=False)
class Load(Formula):
    """A cell of a store. Where the address is defined, it is in range."""

    store: Store
    address: Formula
    watched: Integers
    """Per row, the cell that it depends on, or UNWATCHED. With a slab: the first of all that it may read."""
    slab: Slab | None = None

    def parts(self) -> tuple[Formula, ...]:
        return (self.address,)


@record(eq=False)
class Operation(Formula):
    """An operator or built-in function of the language, a relation, or one that only lowering makes.

    Those are `square`; `real`, which converts an integer; `excess(a, b)`, which is `max(a - b, 0)` as a real;
    `within(a, n)`, which is `a` if `0 <= a < n` and else undefined; `defined`; `draw`; and `call`.
    """

    name: str
    operands: tuple[Formula, ...]
    checked: bool = False
    """Whether the result can be undefined although the operands are defined."""

    def parts(self) -> tuple[Formula, ...]:
        return self.operands


@record(eq=False)
class Select(Formula):
    """`then` where the test is not 0, else `otherwise`. Both are safe to compute on every row."""

    test: Formula
    then: Formula
    otherwise: Formula

    def parts(self) -> tuple[Formula, ...]:
        return (self.test, self.then, self.otherwise)


@record(eq=False)
class Loop(Formula):
    """A fold that is computed anew each time, over the term's own rows from `begin` to before `end`."""

    fold: Fold
    begin: Known
    end: Known
    term: Formula
    checked: bool

    def parts(self) -> tuple[Formula, ...]:
        return (self.begin, self.end)


def known(values: ArrayLike, defined: ArrayLike | None = None, *, literal: bool = False) -> Known:
    """Data as a formula, with its exact interval."""
    numbers = np.asarray(values)
    real = numbers.dtype.kind == "f"
    numbers = numbers.astype(np.float64 if real else np.int64, copy=False)
    mask = None if defined is None or np.all(defined) else np.asarray(defined, np.bool_)
    sample = numbers
    if mask is not None:
        numbers, mask = np.broadcast_arrays(numbers, mask)
        sample = numbers[mask]
    if not sample.size:
        sample = np.zeros(1, numbers.dtype)
    low, high = sample.min().item(), sample.max().item()
    if mask is not None:
        numbers = np.where(mask, numbers, low)
    return Known(Interval(low, high, real, mask is not None), numbers, mask, literal)


def literal(value: float) -> Known:
    return known(value, literal=True)


def undefined(real: bool) -> Known:
    return known(0.0 if real else 0, False, literal=True)


def is_literal(formula: Formula, value: float) -> bool:
    return isinstance(formula, Known) and formula.literal and not formula.fallible and formula.values == value


def defined_in(data: Known) -> Mask:
    return np.asarray(True) if data.defined is None else data.defined


def nodes(root: Formula, skipped: Container[Formula] = ()) -> Iterator[Formula]:
    """Every formula under the root that runs over its rows, once each."""
    seen, waiting = {root}, [] if root in skipped else [root]
    while waiting:
        node = waiting.pop()
        yield node
        fresh = [part for part in dict.fromkeys(node.parts()) if part not in seen and part not in skipped]
        seen.update(fresh)
        waiting.extend(reversed(fresh))


def is_expensive(root: Formula, computed: Container[Formula] = ()) -> bool:
    """Whether a formula needs a loop or a library function, beyond what is computed already."""
    return any(
        isinstance(node, Loop) or (isinstance(node, Operation) and node.name in _EXPENSIVE_OPERATIONS)
        for node in nodes(root, computed)
    )


def loads(root: Formula) -> Iterator[Load]:
    """Every load under the root, inside loops too."""
    for node in nodes(root):
        if isinstance(node, Load):
            yield node
        elif isinstance(node, Loop):
            yield from loads(node.term)


def take(root: Formula, rows: Integers, idle: Mask | None = None) -> Formula:
    """The formula on other rows, given the old row for each new one. No change triggers an `idle` row."""

    def picked(values: Any) -> Any:
        return values if values is None or values.ndim == 0 else values[rows]

    def data(node: Known) -> Known:
        return replace(node, values=picked(node.values), defined=picked(node.defined))

    @cache
    def moved(node: Formula) -> Formula:
        match node:
            case Known():
                return data(node)
            case Lookup():
                return replace(node, address=moved(node.address))
            case Search():
                return replace(node, value=moved(node.value))
            case Load():
                watched = picked(node.watched)
                watched = watched if idle is None else np.where(idle, UNWATCHED, watched)
                return replace(node, address=moved(node.address), watched=watched)
            case Operation():
                return replace(node, operands=tuple(map(moved, node.operands)))
            case Select():
                return Select(node.bounds, *map(moved, node.parts()))
            case Loop():
                return replace(node, begin=data(node.begin), end=data(node.end))
        raise TypeError(node)

    return moved(root)
