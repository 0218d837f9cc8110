"""The interface of a kind of variable.

A variable has three forms. Users give and get *values*, with labels as text. A Problem's evaluators read
*cells*, which are all numbers. The search moves *coordinates*, one double for each cell.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mixanneal.problem.arrays import Array, Cells
from mixanneal.problem.cells import DTYPES, read_cells
from mixanneal.problem.errors import Place
from mixanneal.problem.sets import IndexSet, Kind

Coordinates: TypeAlias = NDArray[np.float64]
CoordinateKind: TypeAlias = Literal["real", "integer", "choice", "permutation"]
RangeWriter: TypeAlias = Callable[[Cells, Cells], str]
"""Writes the lower and upper bounds of all cells as `a..b`."""


class Given(NamedTuple):
    """What a user gave for one variable, in the variable's shape."""

    cells: Cells
    """Within the domain where the mask is true, and 0 elsewhere."""
    mask: Cells


class Notation(Protocol):
    """What a domain needs of a printer in order to write itself."""

    def collection(self, over: IndexSet) -> str: ...

    def value(self, kind: Kind, value: bool | int | float) -> str: ...


class Domain(ABC):
    """The values that a variable may take. Other code asks these methods, and not which class it has.

    The defaults suit a variable whose cells are independent of each other. A subclass is a `record`, so
    that its fields count in the digest by which a checkpoint knows its model.
    """

    coordinate_kind: ClassVar[CoordinateKind]
    """Which moves the search makes on its coordinates."""
    added_axes: ClassVar[int] = 0
    """How many of the variable's last axes come from the domain, and not from the declaration's brackets."""
    may_round: ClassVar[bool] = False
    """Whether a valid cell may come back slightly changed from its coordinate."""

    # What it holds

    @property
    @abstractmethod
    def kind(self) -> Kind:
        """The type of each cell."""

    @property
    @abstractmethod
    def type_name(self) -> str:
        """What reports call the kind. Saved results hold this word, so it must never change."""

    @property
    def value_set(self) -> IndexSet | None:
        """The set whose members the cells hold; None if they hold numbers between bounds."""
        return None

    @abstractmethod
    def extremes(self) -> tuple[Any, Any]:
        """The least and the greatest number that any cell may hold. The variable must have a cell."""

    def axes(self, declared: tuple[IndexSet, ...], place: Place | None) -> tuple[IndexSet, ...]:
        """The axes of a variable that is declared with these dimensions."""
        return declared

    def pool_key(self) -> Hashable | None:
        """Variables with the same axes and an equal key may be read as one Pool; with None, they may not."""
        return None

    def pooled(self, domains: Sequence[Self]) -> Self:
        """The domain of a Pool whose members have these domains, of which this is the first."""
        return self

    # Values and cells

    def read(self, variable: Array, value: object) -> Given:
        """The cells that a user's value gives. Raises a ModelError if any lies outside the domain."""
        content = self.value_set or self.kind
        return Given(*read_cells(variable.name, value, variable.axes, content, spread=True))

    def first_out_of_bounds(self, variable: Array, given: Given) -> tuple[tuple[int, ...], str] | None:
        """The position of the first given cell that lies outside its bounds, and a message about it."""
        return None

    def public_value(self, cells: Cells, labels: NDArray[np.str_]) -> Any:
        """The value that users get: a Python scalar or a fresh array. `labels` has each code's text."""
        value = labels[cells.astype(np.int64)] if self.kind is Kind.LABEL else cells.astype(DTYPES[self.kind])
        return value if cells.ndim else value.item()

    def merged(self, first: Given, second: Given) -> Given:
        """All cells of the first, and those of the second that do not conflict with them."""
        return Given(np.where(first.mask, first.cells, second.cells), np.asarray(first.mask | second.mask))

    @abstractmethod
    def completed(self, given: Given) -> Cells:
        """Valid cells: those that are given, and the first possible value in the others."""

    # Cells and coordinates, both flat

    @abstractmethod
    def coordinate_bounds(self, size: int) -> tuple[Coordinates, Coordinates]:
        """The least and the greatest coordinate for each of a variable's `size` cells."""

    @abstractmethod
    def encode(self, cells: Cells) -> Cells:
        """The nearest coordinates, which the caller clips to their bounds."""

    @abstractmethod
    def decode(self, coordinates: Coordinates) -> Cells:
        """The cells at some coordinates, or at each row of them. Generated code must give the same bits."""

    def round_trip(self, cells: Cells) -> Cells:
        """The cells, in their own shape, as they come back from their coordinates."""
        coordinates = np.clip(self.encode(cells.ravel()), *self.coordinate_bounds(cells.size))
        return self.decode(coordinates).reshape(cells.shape)

    def step_sizes(self, steps: Coordinates, cells: Cells) -> Cells:
        """How far steps of the coordinates move the values of these cells. Both have the variable's shape."""
        return steps

    # Writing it out

    @abstractmethod
    def as_text(self, notation: Notation, write_range: RangeWriter) -> str:
        """What follows the colon of `var x:` in the .anneal language."""

    @abstractmethod
    def as_latex(self, notation: Notation, shape: tuple[int, ...]) -> str:
        """What follows the variable's name in a formula."""

    @abstractmethod
    def description(self) -> str:
        """A few words for the summary that `mixanneal check` prints."""


def latex_membership(values: str, shape: tuple[int, ...]) -> str:
    """Says that each cell of an array of this shape is one of the values."""
    sizes = r" \times ".join(map(str, shape))
    return rf"\in {values}" + (f"^{{{sizes}}}" if sizes else "")
