"""What a table says about one array, laid out once the array's sets are known."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mixanneal.data.numbers import TICKS, TRUTH, number_in, plain_reals
from mixanneal.data.schema import folded
from mixanneal.data.tables import Cell, Column, Numbers, as_text
from mixanneal.data.workbook import UNCALCULATED
from mixanneal.problem.cells import DTYPES, cell_name, counted, described, membership_hint, set_name
from mixanneal.problem.declarations import Cells
from mixanneal.problem.errors import ModelError
from mixanneal.problem.records import record
from mixanneal.problem.sets import LARGEST_INT, IndexSet, Kind

_AS_A_NUMBER_PRINTS = re.compile(r"(0|-?[1-9][0-9]{0,14})([.,]0)?|-?(0|[1-9][0-9]{0,14})[.,][0-9]{0,16}[1-9]")

_TOTALS = {"total", "totals", "grand total", "sum"}
_ANNOTATIONS = _TOTALS | {"note", "notes", "remark", "remarks", "comment", "comments"}
"""Rows and columns that people add to a table. They are passed over unless the set has such a member."""
_SKIPPED = -1


class LaidOut(NamedTuple):
    cells: Cells
    entries: Numbers
    """For each cell the entry that gave it, or -1."""


@record(eq=False)
class Entries:
    """Values, each with a key for every dimension. For a set, the values are its members."""

    values: Column
    keys: tuple[Column | Numbers, ...] = ()
    """Cells that name members, or positions where the table has no labels."""
    decimal_mark: str | None = "."
    may_repeat: bool = False
    """Whether the table has further keys, so that a cell comes up in several rows."""
    corner: Column | None = None
    """The top left cell, if the table is a grid."""

    @property
    def origin(self) -> str:
        return self.values.table.origin

    def labels(self, dimension: int | None = None) -> list[str]:
        """The distinct keys of a dimension, or the distinct values, in order of appearance."""
        cells = self.values if dimension is None else self.keys[dimension]
        return list(dict.fromkeys(map(as_text, cells.present()))) if isinstance(cells, Column) else []

    def members(self, dimension: int | None = None) -> list[str]:
        """The labels, for a set that is to take them. A row of totals must not become a member."""
        labels = self.labels(dimension)
        cells = self.values if dimension is None else self.keys[dimension]
        if isinstance(cells, Column) and len(labels) > 1 and folded(labels[-1]) in _TOTALS:
            entry = np.argmax(cells.mapped(lambda cell: cell == labels[-1], bool))
            hint = "delete the totals; if it is a member, move it up, or list the set's members in the model"
            raise cells.fault(int(entry), f"'{labels[-1]}' looks like a sum of the others", hint)
        return labels

    def length(self, dimension: int) -> int:
        keys = self.keys[dimension]
        return len(self.labels(dimension)) if isinstance(keys, Column) else int(keys.max(initial=-1)) + 1

    def laid_out(
        self,
        name: str,
        axes: Sequence[IndexSet],
        content: Kind | IndexSet,
        *,
        complete: bool,
        retyped: bool = False,
    ) -> LaidOut:
        """The array's cells. With `complete`, an empty cell is a fault.

        `retyped` allows for a spreadsheet that has turned the label 007 into the number 7.
        """
        self._check_corner(axes)
        flat, kept = np.zeros(len(self.values), np.intp), np.ones(len(self.values), bool)
        for dimension, axis in enumerate(axes):
            positions = self._positions(name, dimension, axis, retyped)
            flat, kept = flat * len(axis) + positions, kept & (positions != _SKIPPED)
        shape = tuple(map(len, axes))

        def named(entry: int) -> str:
            return f"'{cell_name(name, axes, [int(at) for at in np.unravel_index(flat[entry], shape)])}'"

        filled = np.flatnonzero(self.values.filled & kept)
        values = self._read(self.values.take(filled), name, content, retyped)
        cells, entries = np.zeros(math.prod(shape), values.dtype), np.full(math.prod(shape), -1)
        cells[flat[filled[::-1]]], entries[flat[filled[::-1]]] = values[::-1], filled[::-1]

        again = values != cells[flat[filled]] if self.may_repeat else filled != entries[flat[filled]]
        if again.any():
            entry = filled[np.argmax(again)]
            first = self.values.table.where(int(self.values.rows[entries[flat[entry]]])).rpartition(", ")[2]
            raise self.values.fault(
                entry, f"{named(entry)} is given twice, first in {first}", "keep one of them"
            )
        if complete and (lacking := kept & (entries[flat * kept] < 0)).any():
            entry = np.argmax(lacking)
            hint = "fill it in" + ("" if retyped else ", or give the param a default, as in '= 0'")
            raise self.values.fault(
                int(entry), f"the cell is empty, so {named(int(entry))} has no value", hint
            )
        return LaidOut(cells.reshape(shape), entries.reshape(shape))

    def _check_corner(self, axes: Sequence[IndexSet]) -> None:
        """Without its labels down the side, a grid's first column of values would be taken for them."""
        if self.corner is None:
            return
        text = as_text(self.corner.distinct[0])
        if text in (axes[1].labels or ()) and text not in (axes[0].name, *self.labels(1)):
            hint = f"add a first column headed '{axes[0].name or 'index'}'"
            raise self.corner.fault(0, f"this column holds the values for '{text}', and no labels", hint)

    def _positions(self, name: str, dimension: int, axis: IndexSet, retyped: bool) -> Numbers:
        keys = self.keys[dimension]
        if isinstance(keys, Column):
            return keys.mapped(_Members(axis, self.decimal_mark, retyped).key_position, np.intp)
        if axis.labels is not None and len(self.keys) == 1:
            cause = f"in {self.origin}: nothing says which member of {set_name(axis)} each '{name}' is for"
            raise ModelError(cause, hint=f"add a column headed '{axis.name or 'index'}'")
        if self.length(dimension) != len(axis):
            found = counted(self.length(dimension), "column" if dimension else "row")
            raise ModelError(
                f"in {self.origin}: '{name}' has {found}, "
                f"but {set_name(axis)} has {counted(len(axis), 'member')}",
                hint="a table without labels needs a value for every member, in order",
            )
        return keys

    def _read(self, cells: Column, name: str, content: Kind | IndexSet, retyped: bool) -> Cells:
        if isinstance(content, IndexSet):
            members = _Members(content, self.decimal_mark, retyped)
            return cells.mapped(lambda cell: content.members[members.position(cell)], DTYPES[content.kind])
        if content is Kind.REAL and (reals := plain_reals(cells.distinct, self.decimal_mark)) is not None:
            return reals[cells.codes]
        read = {Kind.BOOL: _boolean, Kind.INT: _integer, Kind.REAL: _real}[content]
        return cells.mapped(partial(read, name, self.decimal_mark), DTYPES[content])


def as_members(labels: Iterable[Any]) -> list[Any]:
    """A set's members from the text of its labels: numbers if all are written just as numbers print."""
    labels = list(labels)
    if not all(_AS_A_NUMBER_PRINTS.fullmatch(str(label)) for label in labels):
        return list(dict.fromkeys(map(str, labels)))
    numbers = [float(str(label).replace(",", ".")) for label in labels]
    return list(dict.fromkeys(map(int, numbers) if all(map(float.is_integer, numbers)) else numbers))


class _Members:
    """Finds a cell in a set: as it is typed, or in another letter case if only one member fits."""

    def __init__(self, members: IndexSet, decimal_mark: str | None, retyped: bool) -> None:
        self._set, self._decimal_mark, self._retyped = members, decimal_mark, retyped
        listed = members.labels or (() if isinstance(members.members, range) else members.members)
        self._exact: dict[Any, int] = {member: at for at, member in enumerate(listed)}
        self._loose: dict[Any, list[int]] = {}

    def key_position(self, cell: Cell) -> int:
        is_annotation = isinstance(cell, str) and cell.lower() in _ANNOTATIONS
        return _SKIPPED if is_annotation and self._of_label(str(cell)) is None else self.position(cell)

    def position(self, cell: Cell) -> int:
        if cell == "":
            hint = "fill it in; a merged cell counts only for its first row"
            raise ModelError(f"the cell is empty, but must name a member of {set_name(self._set)}", hint=hint)
        position = self._of_number(cell) if self._set.labels is None else self._of_label(as_text(cell))
        if position is None:
            cause = f"{described(as_text(cell))} is not in {set_name(self._set)}"
            raise ModelError(cause, hint=membership_hint(as_text(cell), self._set))
        return position

    def _of_number(self, cell: Cell) -> int | None:
        number = number_in(cell, self._decimal_mark) if isinstance(cell, str) else cell
        span = self._set.members
        if isinstance(span, range) and number is not None and span.start <= number < span.stop:
            return int(number) - span.start if number == int(number) else None
        return self._exact.get(number)

    def _of_label(self, text: str) -> int | None:
        # Our CSV puts an apostrophe before a label that would pass for a formula.
        for spelling in (text, text.removeprefix("'")):
            if spelling in self._exact:
                return self._exact[spelling]
        if not self._loose:
            for label, position in self._exact.items():
                self._loose.setdefault(self._loose_key(str(label)), []).append(position)
        fitting = self._loose.get(self._loose_key(text), [])
        return fitting[0] if len(fitting) == 1 else None

    def _loose_key(self, label: str) -> str | float:
        label = folded(label).removeprefix("'")
        is_number = self._retyped and re.fullmatch(r"[+-]?[0-9]{1,15}([.,][0-9]+)?", label)
        return float(label.replace(",", ".")) if is_number else label


def _real(name: str, decimal_mark: str | None, cell: Cell) -> int | float:
    number = number_in(cell, decimal_mark) if isinstance(cell, str) else cell
    if number is None:
        raise _wrong_type(name, "a number", cell)
    if not abs(number) < 1.7976931348623157e308:
        raise _wrong_type(name, "a finite number", cell)
    return number


def _integer(name: str, decimal_mark: str | None, cell: Cell) -> int:
    if isinstance(cell, str) and cell.lower() in TRUTH:
        return TRUTH[cell.lower()]
    number = _real(name, decimal_mark, cell)
    if isinstance(cell, str) and re.fullmatch(r"[1-9][0-9]{0,2}[.,]000", cell):
        number_in(cell, None)  # This raises: 1.000 is ambiguous, as nobody gives an integer decimals.
    if number != int(number):
        raise _wrong_type(name, "a whole number", cell, f"round it, or declare '{name}' as real")
    if abs(number) > LARGEST_INT:
        raise _wrong_type(name, "a whole number that fits 64 bits", cell, f"declare '{name}' as real")
    return int(number)


def _boolean(name: str, decimal_mark: str | None, cell: Cell) -> bool:
    value = (
        (TRUTH | TICKS).get(cell.lower(), number_in(cell, decimal_mark)) if isinstance(cell, str) else cell
    )
    if value not in (0, 1):
        raise _wrong_type(name, "true or false", cell, "write yes or no, true or false, or 1 or 0")
    return bool(value)


def _wrong_type(name: str, expected: str, cell: Cell, hint: str | None = None) -> ModelError:
    if cell == UNCALCULATED:
        cause = "the cell holds a formula that was never calculated"
        return ModelError(cause, hint="open the workbook in a spreadsheet, and save it")
    hint = hint or "correct the cell; only an empty one takes the param's default"
    return ModelError(f"'{name}' must be {expected}, but it is {described(cell)}", hint=hint)
