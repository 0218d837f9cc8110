"""Reads of params, variables and stores: subscripts become flat addresses."""

from collections.abc import Sequence
from math import prod

import numpy as np

from mixanneal.compiler.encoding import Encoding
from mixanneal.compiler.lowering.formulas import (
    UNWATCHED,
    Formula,
    Known,
    Load,
    Slab,
    Store,
    defined_in,
    known,
    literal,
)
from mixanneal.compiler.lowering.operations import (
    lookup,
    member_at,
    only_if,
    operate,
    position,
    select,
    shifted,
)
from mixanneal.problem.declarations import Param, Pool, Variable
from mixanneal.problem.intervals import Interval
from mixanneal.problem.records import record
from mixanneal.problem.sets import IndexSet
from mixanneal.problem.variables.intervals import LogReals, SteppedIntegers, SteppedReals


@record()
class Address:
    """A flat position in an array: a part that is data, plus a part that variables choose."""

    shape: tuple[int, ...]
    fixed: Known
    chosen: tuple[Formula, ...] = ()
    chosen_axes: tuple[int, ...] = ()

    def flat(self, first: int = 0) -> Formula:
        return operate("add", shifted(self.fixed, first), *self.chosen)


def address_of(axes: Sequence[IndexSet], subscripts: Sequence[Formula]) -> Address:
    shape = tuple(len(axis) for axis in axes)
    offsets = [
        operate(
            "mul", position(subscript, axes[k]), known(prod(shape[k + 1 :])) if shape[k + 1 :] else literal(1)
        )
        for k, subscript in enumerate(subscripts)
    ]
    fixed = operate("add", literal(0), *(offset for offset in offsets if isinstance(offset, Known)))
    assert isinstance(fixed, Known)
    chosen_axes = tuple(k for k, offset in enumerate(offsets) if not isinstance(offset, Known))
    return Address(shape, fixed, tuple(offsets[k] for k in chosen_axes), chosen_axes)


def every_cell(size: int) -> Address:
    return Address((size,), known(np.arange(size)))


def read_param(param: Param, address: Address) -> Formula:
    flat = address.flat()
    value = lookup(param.values.ravel(), flat)
    return value if param.defined is None else only_if(lookup(param.defined.ravel(), flat), value)


def read_store(store: Store, address: Address, first: int = 0, bounds: Interval | None = None) -> Load:
    """A load from an array that begins at cell `first` of a store."""
    flat = address.flat(first)
    watched = flat.values if isinstance(flat, Known) else np.asarray(address.fixed.values + first)
    if address.fixed.fallible:
        watched = np.where(defined_in(address.fixed), watched, UNWATCHED)
    slab = Slab(first, address.shape, address.chosen_axes) if address.chosen else None
    return Load((bounds or store.bounds).or_undefined(flat.fallible), store, flat, watched, slab)


def read_variable(variable: Variable, address: Address, point: Store, encoding: Encoding) -> Formula:
    """A variable's value, decoded from its coordinate as `Encoding.decode` does."""
    domain, cells = variable.domain, encoding.coordinates(variable)
    low, high = float(encoding.lower[cells].min()), float(encoding.upper[cells].max())
    is_real = domain.coordinate_kind == "real"
    bounds = Interval(low, high, real=True) if is_real else Interval(int(low), int(high))
    if isinstance(variable, Pool):
        scattered = lookup(cells, address.flat())
        assert isinstance(scattered, Known)
        coordinate = read_store(point, Address((point.size,), scattered), 0, bounds)
    else:
        coordinate = read_store(point, address, int(cells[0]), bounds)
    if domain.value_set:
        return member_at(domain.value_set, coordinate)
    if not isinstance(domain, LogReals | SteppedIntegers | SteppedReals):
        return coordinate

    def per_cell(values: np.ndarray) -> Formula:
        flat = values.ravel()
        return known(flat[0]) if (flat == flat[0]).all() else lookup(flat, address.flat())

    fixed = np.full(len(cells), np.nan) if encoding.fixed is None else encoding.fixed[cells]

    def unless_fixed(values: np.ndarray, otherwise: np.ndarray | float = fixed) -> Formula:
        return per_cell(np.where(np.isnan(fixed), values.ravel(), otherwise))

    if isinstance(domain, LogReals):
        value = operate("max", operate("exp", coordinate), unless_fixed(domain.lower))
        return operate("min", value, unless_fixed(domain.upper))
    if isinstance(domain, SteppedIntegers):
        value = operate("add", per_cell(domain.lower), operate("mul", coordinate, known(domain.integer_step)))
        return operate("min", value, per_cell(domain.upper))
    grid, upper = domain.grid, per_cell(domain.upper)
    scaled = operate(
        "add", unless_fixed(grid.first), operate("mul", coordinate, unless_fixed(grid.stride, 0))
    )
    value = operate("min", operate("div", scaled, unless_fixed(grid.divisor, 1)), upper)
    if not grid.falls_short.any():
        return value
    on_bound = unless_fixed(np.where(grid.falls_short, grid.last, -1), -1)
    return select(operate("==", coordinate, on_bound), upper, value)
