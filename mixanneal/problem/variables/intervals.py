"""Variables whose cells hold numbers between bounds: reals, integers, bools and the starts of tasks."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from mixanneal.forking import cached_property
from mixanneal.problem.arrays import LARGEST_BOUND, Array, Cells
from mixanneal.problem.cells import DTYPES, cell_name, first_cell, shown
from mixanneal.problem.errors import ModelError
from mixanneal.problem.records import record
from mixanneal.problem.sets import Kind
from mixanneal.problem.variables import scales
from mixanneal.problem.variables.domain import (
    Coordinates,
    Domain,
    Given,
    Notation,
    RangeWriter,
    latex_membership,
)

_KINDS = {"b": Kind.BOOL, "i": Kind.INT, "f": Kind.REAL}
"""By the dtype of the bounds, which is that of the cells."""


@record(eq=False)
class Interval(Domain):
    """Numbers between finite bounds, both included. By default a coordinate is the number itself."""

    lower: Cells
    upper: Cells
    step: float | None = None
    """If given, only `lower + k * step` is allowed."""
    log: bool = False
    """Searched on a logarithmic scale. The bounds are then positive, and there is no step."""

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached."""
        return {"lower": self.lower, "upper": self.upper, "step": self.step, "log": self.log}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Release aaa05c1 pickled reals, integers and bools as this one class."""
        vars(self).update(state)
        if type(self) is Interval:
            object.__setattr__(self, "__class__", type(interval_between(**state)))

    @property
    def kind(self) -> Kind:
        return _KINDS[self.lower.dtype.kind]

    @property
    def type_name(self) -> str:
        return self.kind.value

    def extremes(self) -> tuple[Any, Any]:
        return self.lower.min().item(), self.upper.max().item()

    def pool_key(self) -> Hashable | None:
        return type(self), self.step, self.log

    def pooled(self, domains: Sequence[Self]) -> Self:
        lower, upper = np.array([each.lower for each in domains]), np.array([each.upper for each in domains])
        return replace(self, lower=lower, upper=upper)

    def read(self, variable: Array, value: object) -> Given:
        given = super().read(variable, value)
        if outside := self.first_out_of_bounds(variable, given):
            raise ModelError(outside[1], hint="correct the value, or widen the bounds")
        return given

    def first_out_of_bounds(self, variable: Array, given: Given) -> tuple[tuple[int, ...], str] | None:
        outside = given.mask & ((given.cells < self.lower) | (given.cells > self.upper))
        if not outside.any():
            return None
        at = first_cell(outside)
        cell = cell_name(variable.name, variable.axes, at)
        return at, f"'{cell}' must be in {self.lower[at]}..{self.upper[at]}, but it is {given.cells[at]}"

    def completed(self, given: Given) -> Cells:
        return np.where(given.mask, given.cells, self.lower)

    def coordinate_bounds(self, size: int) -> tuple[Coordinates, Coordinates]:
        return self.lower.ravel().astype(np.float64), self.upper.ravel().astype(np.float64)

    def encode(self, cells: Cells) -> Cells:
        return cells

    def decode(self, coordinates: Coordinates) -> Cells:
        return coordinates.astype(DTYPES[self.kind])

    def step_sizes(self, steps: Coordinates, cells: Cells) -> Cells:
        return steps * (self.step or 1)

    def as_text(self, notation: Notation, write_range: RangeWriter) -> str:
        step = f" step {int(self.step) if self.kind is Kind.INT else self.step!r}" if self.step else ""
        return f"{self.kind.value} in {write_range(self.lower, self.upper)}{step}{' log' * self.log}"

    def as_latex(self, notation: Notation, shape: tuple[int, ...]) -> str:
        if self.kind is Kind.BOOL or not self.lower.size:
            return latex_membership(r"\{0, 1\}", shape)
        low, high = (notation.value(self.kind, end) for end in self.extremes())
        values = rf"\{{{low}, \dots, {high}\}}" if self.kind is Kind.INT else f"[{low}, {high}]"
        return latex_membership(values, shape)

    def description(self) -> str:
        if not self.lower.size:
            return self.type_name
        lower, upper = self.extremes()
        same_bounds = (self.lower == lower).all() and (self.upper == upper).all()
        scale = " log" if self.log else "" if self.step is None else f" step {shown(self.step)}"
        return f"{self.type_name} {'in' if same_bounds else 'within'} {shown(lower)}..{shown(upper)}{scale}"


class Reals(Interval):
    """Every real between the bounds."""

    coordinate_kind = "real"


class LogReals(Interval):
    """Positive reals whose coordinate is their logarithm."""

    coordinate_kind = "real"
    may_round = True

    def coordinate_bounds(self, size: int) -> tuple[Coordinates, Coordinates]:
        low, high = scales.logarithms_of_bounds(self.lower, -1), scales.logarithms_of_bounds(self.upper, 1)
        return low, np.where(np.ravel(self.lower < self.upper), high, low)

    def encode(self, cells: Cells) -> Cells:
        lower, upper = self.lower.ravel(), self.upper.ravel()
        inside = [scales.logarithm(value) for value in np.clip(cells, lower, upper).tolist()]
        return np.where(cells <= lower, -np.inf, np.where(cells >= upper, np.inf, inside))

    def decode(self, coordinates: Coordinates) -> Cells:
        # The C library's exp, which generated code calls too; NumPy's may differ in the last bit.
        values = np.reshape([math.exp(each) for each in coordinates.flat], coordinates.shape)
        return np.asarray(np.clip(values, self.lower.ravel(), self.upper.ravel()))

    def step_sizes(self, steps: Coordinates, cells: Cells) -> Cells:
        return steps * cells


class SteppedReals(Interval):
    """Reals at equal steps from the lower bound. The coordinate counts the steps."""

    step: float
    coordinate_kind = "integer"
    may_round = True

    @cached_property
    def grid(self) -> scales.Grid:
        return scales.grid_between(self.lower.ravel(), self.upper.ravel(), self.step)

    def read(self, variable: Array, value: object) -> Given:
        given = super().read(variable, value)
        offset = given.cells - self.lower
        distance = np.abs(offset - np.round(offset / self.step) * self.step)
        rounding = 4 * np.spacing(np.maximum(np.abs(given.cells), np.abs(self.lower)))
        if (between := given.mask & (distance > scales.STEP_SLACK * self.step + rounding)).any():
            raise _between_steps(self, variable, given.cells, first_cell(between))
        return given

    def coordinate_bounds(self, size: int) -> tuple[Coordinates, Coordinates]:
        return np.zeros(size), self.grid.last

    def encode(self, cells: Cells) -> Cells:
        return _nearest_steps(cells - self.lower.ravel(), self.step)

    def decode(self, coordinates: Coordinates) -> Cells:
        grid, upper = self.grid, self.upper.ravel()
        values = np.minimum((grid.first + coordinates * grid.stride) / grid.divisor, upper)
        return np.where(grid.falls_short & (coordinates == grid.last), upper, values)


class Integers(Interval):
    """Every integer between the bounds. `log` needs no other coordinate: integer moves span all scales."""

    coordinate_kind = "integer"


class SteppedIntegers(Integers):
    """Integers at equal steps from the lower bound. The coordinate counts the steps."""

    step: float

    @property
    def integer_step(self) -> int:
        """The step, cut to fit 64 bits. Any step beyond the widest range leaves only the lower bound."""
        return min(int(self.step), 4 * LARGEST_BOUND)

    def read(self, variable: Array, value: object) -> Given:
        given = super().read(variable, value)
        if (between := given.mask & ((given.cells - self.lower) % self.integer_step != 0)).any():
            raise _between_steps(self, variable, given.cells, first_cell(between))
        return given

    def coordinate_bounds(self, size: int) -> tuple[Coordinates, Coordinates]:
        return np.zeros(size), (np.ravel(self.upper - self.lower) // self.integer_step).astype(np.float64)

    def encode(self, cells: Cells) -> Cells:
        return _nearest_steps(cells - self.lower.ravel(), self.integer_step)

    def decode(self, coordinates: Coordinates) -> Cells:
        return self.lower.ravel() + coordinates.astype(np.int64) * self.integer_step


class Booleans(Interval):
    """False and true, which the search takes for the integers 0 and 1."""

    coordinate_kind = "integer"

    def as_text(self, notation: Notation, write_range: RangeWriter) -> str:
        return self.type_name

    def description(self) -> str:
        return self.type_name


class Times(Integers):
    """The starts of tasks. Their ends, durations and windows are in a `Task`, which is printed instead."""

    type_name = "task"

    def pool_key(self) -> None:
        """Tasks are pooled together with their ends, by grouping/tasks.py."""

    def read(self, variable: Array, value: object) -> Given:
        return super().read(variable, parts_of_task(variable, value)["start"])

    def description(self) -> str:
        return self.type_name


class Durations(Times):
    """The free durations of tasks, pauses included. Users see them only in the tasks' ends."""

    type_name = "duration"


def parts_of_task(variable: Array, value: object) -> Mapping[str, Any]:
    """A user's value as "start" and maybe "end". It may have that form, unless "start" is a task's label."""
    if isinstance(value, Mapping) and "start" in value and set(value) <= {"start", "end"}:
        is_label = variable.axes and "start" in (variable.axes[0].labels or ())
        is_keyed = isinstance(value["start"], Mapping) and all(
            np.size(np.array(key, object)) == len(variable.axes) for key in value["start"]
        )
        if not is_label or is_keyed or np.array(value["start"], object).shape == variable.shape:
            return value
    return {"start": value}


# A checkpoint knows its model by a digest that includes the names of its classes, and in release aaa05c1
# these were one class. Pickles go by `__qualname__`, which stays.
for _kind in (Reals, LogReals, SteppedReals, Integers, SteppedIntegers, Booleans):
    _kind.__name__ = Interval.__name__


def interval_between(lower: Cells, upper: Cells, step: float | None = None, log: bool = False) -> Interval:
    """The domain of the class that the bounds' dtype and the options call for."""
    if lower.dtype.kind == "b":
        return Booleans(lower, upper)
    if lower.dtype.kind == "i":
        return (Integers if step is None else SteppedIntegers)(lower, upper, step, log)
    return (LogReals if log else Reals if step is None else SteppedReals)(lower, upper, step, log)


def _nearest_steps(offsets: Cells, step: float) -> Cells:
    steps, rest = np.divmod(offsets, step)
    return np.asarray(steps + (rest > step / 2))


def _between_steps(
    domain: SteppedReals | SteppedIntegers, variable: Array, cells: Cells, at: tuple[int, ...]
) -> ModelError:
    lower, step = domain.lower[at], domain.step
    return ModelError(
        f"'{cell_name(variable.name, variable.axes, at)}' goes in steps of {step:.12g} from {lower}, "
        f"so it cannot be {cells[at]}",
        hint=f"the step below is {lower + (cells[at] - lower) // step * step:.12g}",
    )
