"""What the expressions of one model share: its draft, its data, and the lets made for it."""

from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numpy as np

from mixanneal.problem import members
from mixanneal.problem.cells import DTYPES, cell_name, described, first_cell
from mixanneal.problem.declarations import Array, Cells, Param
from mixanneal.problem.draft import Draft, Recurrence
from mixanneal.problem.errors import ModelError, did_you_mean
from mixanneal.problem.expressions import Clause, Expr, Undefined
from mixanneal.problem.grouping.tables import ranges
from mixanneal.problem.operations import constant
from mixanneal.problem.sets import LARGEST_INT, IndexSet, Kind

_KINDS = {"b": Kind.BOOL, "i": Kind.INT, "u": Kind.INT, "f": Kind.REAL, "U": Kind.LABEL}


class BuildContext:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.operations = draft.operations
        self.scalars: set[Expr] = set()
        """Parts of arrays that are the same in every cell, so that subscripts need not look inside."""
        self.constants: dict[object, Any] = {}
        """The family of each number and label so far, since loops repeat them."""
        self._params: dict[object, Param] = {}
        self._label_sets: dict[tuple[str, ...], IndexSet] = {}
        self._numbers = count(1)

    def scalar(self, value: object) -> Expr:
        if isinstance(value, np.generic):
            _refuse_times(value.dtype)
            value = value.item()
        if isinstance(value, int | float):
            return constant(value) if value == value else Undefined(Kind.INT)
        if isinstance(value, str):
            if value not in self.operations.labels:
                hint = did_you_mean(value, self.operations.labels) or "list it among the values of a choice"
                raise ModelError(f"no choice has the value {described(value)}", hint=hint)
            return self.operations.label(value)
        if hasattr(value, "__float__"):
            return self.scalar(float(value))
        raise ModelError(
            f"a model cannot compute with {described(value)}",
            hint="use numbers, labels, the model's variables, or lists and arrays of these",
        )

    def param(self, cells: Cells) -> Param:
        """A copy of some data, with NaN for undefined. A loop that uses it again gets the same param."""
        key = cells.dtype, cells.shape, cells.tobytes()
        if key not in self._params:
            self._params[key] = self._new_param(cells)
        return self._params[key]

    def listed(self, values: tuple[Any, ...]) -> IndexSet:
        """A set of labels or numbers. A loop that lists it again gets the same set."""
        if not all(isinstance(value, str) for value in values):
            for dtype in {value.dtype for value in values if isinstance(value, np.generic)}:
                _refuse_times(dtype)
            return members.listed(self.operations, values, None)
        if values not in self._label_sets:
            self._label_sets[values] = members.listed(self.operations, values, None)
        return self._label_sets[values]

    def let(self, clauses: Sequence[Clause], build: Callable[[Recurrence], Expr]) -> Array:
        """Declare a let under a made-up name."""
        names = (f"_part{number}" for number in self._numbers)
        return self.draft.add_let(next(n for n in names if n not in self.draft.declared), clauses, build)

    def _new_param(self, cells: Any) -> Param:
        _refuse_times(cells.dtype)
        kind, axes = _KINDS.get(cells.dtype.kind), ranges(cells.shape)
        if kind is None:
            raise ModelError(f"a model cannot compute with {cells.dtype} data", hint="convert it to numbers")
        if kind is Kind.LABEL:
            texts, codes = np.unique(cells, return_inverse=True)
            labels = self.listed(tuple(texts.tolist()))
            param = Param("data", kind, axes, np.array(labels.members)[codes].reshape(cells.shape))
            self.operations.intervals.note_members(param, labels)
            return param
        huge = np.isinf(cells) if kind is Kind.REAL else np.zeros((), bool)
        if kind is Kind.INT:
            # NumPy 2.0.0 can crash when it compares an array with a Python int beyond the array's dtype.
            huge = (
                cells > np.uint64(LARGEST_INT) if cells.dtype.kind == "u" else cells < np.int64(-LARGEST_INT)
            )
        if huge.any():
            at = first_cell(huge)
            raise ModelError(
                f"{cell_name('data', axes, at)} is {cells[at]}, which a model cannot hold",
                hint="use a smaller number, or NaN for a value that no solution may read",
            )
        defined = ~np.isnan(cells)
        values = np.where(defined, cells, 0).astype(DTYPES[kind])
        return Param("data", kind, axes, values, None if defined.all() else np.asarray(defined))


def _refuse_times(dtype: np.dtype[Any]) -> None:
    """Refuses dates and durations, which in nanoseconds would silently pass for integers."""
    if dtype.kind in "mM":
        raise ModelError(
            f"a model cannot compute with {dtype} data",
            hint="count it in a unit, as in (time - first) / np.timedelta64(1, 'h')",
        )
