"""Named arrays, which expressions read. Those that are defined by expressions are in declarations.py."""

from dataclasses import field
from math import prod
from typing import Any, ClassVar, TypeAlias

import numpy  # noqa: F401 (Its parts cannot be imported while another thread is importing it.)
from numpy.typing import NDArray

from mixanneal.forking import cached_property
from mixanneal.problem.errors import Place
from mixanneal.problem.records import record
from mixanneal.problem.sets import IndexSet, Kind

LARGEST_BOUND = 2**53
"""The search holds a point in doubles, so an integer variable's bounds lie within plus and minus this."""

Cells: TypeAlias = NDArray[Any]
"""An array's values in its own shape: bool for BOOL, float64 for REAL, int64 for INT and LABEL."""


@record(eq=False)
class Array:
    """A named family of cells, one for each choice of a member from every axis. A scalar has no axes."""

    varies: ClassVar[bool] = True

    name: str
    kind: Kind
    axes: tuple[IndexSet, ...]
    place: Place | None = field(default=None, kw_only=True, repr=False)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.axes)

    @cached_property
    def size(self) -> int:
        return prod(self.shape)


@record(eq=False)
class Param(Array):
    """Data: a `param`, or a `let` without variables, already computed."""

    varies: ClassVar[bool] = False

    values: Cells
    """Finite everywhere; 0 in undefined cells."""
    defined: Cells | None = None
    """False for each undefined cell; None if there is none."""
