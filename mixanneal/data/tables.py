"""A table as it was found in a file, a sheet or a DataFrame, and columns of its cells."""

import datetime
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from operator import itemgetter
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from mixanneal.forking import cached_property
from mixanneal.problem.errors import ModelError
from mixanneal.problem.records import record

Cell: TypeAlias = str | int | float | bool
"""A cell of a table. An empty one is the empty string."""
Numbers: TypeAlias = NDArray[np.intp]
T = TypeVar("T")

_SAMPLE = 20_000


@record(eq=False)
class Table:
    name: str
    """The name of its sheet, that of its file without the suffix, or its key in a dict."""
    origin: str
    rows: Sequence[Sequence[Any]]
    """These start at the very first row and column, so that positions are those that the user sees."""
    delimiter: str | None = None
    is_frame: bool = False
    other_name: str = ""
    """The file's name, if this is the only sheet of a workbook."""

    def where(self, row: int, column: int | None = None) -> str:
        """A place as a spreadsheet shows it, or as `iloc` counts for a DataFrame."""
        if self.is_frame:
            place = f"{self.origin}, row {row - 1}" if row else self.origin
            return place if column is None else f"{place}, column '{self.rows[0][column]}'"
        place = f"{self.origin}, row {row + 1}"
        return place if column is None else f"{place}, column {column_letters(column)}"

    def fault(self, row: int, column: int | None, cause: str, hint: str | None = None) -> ModelError:
        return ModelError(f"in {self.where(row, column)}: {cause}", hint=hint)

    def filled_rows(self, first: int = 0) -> Iterator[tuple[int, dict[int, str]]]:
        """Each row that is not empty, with the text of its filled cells by column."""
        for row in range(first, len(self.rows)):
            cells = self.rows[row]
            if texts := {at: text for at, cell in enumerate(cells) if cell != "" and (text := as_text(cell))}:
                yield row, texts

    def column(self, at: int, first_row: int) -> "Column":
        rows = self.rows[first_row:]
        try:
            cells = list(map(itemgetter(at), rows))
        except IndexError:
            cells = [row[at] if at < len(row) else "" for row in rows]
        return Column.of(self, cells, np.arange(first_row, len(self.rows)), at)

    def block(self, rows: Numbers, columns: Sequence[int]) -> "Column":
        """Some rows' cells in some columns, row by row."""
        chosen = (self.rows[row] for row in rows.tolist())
        cells = [row[at] if at < len(row) else "" for row in chosen for at in columns]
        return Column.of(self, cells, np.repeat(rows, len(columns)), np.tile(columns, len(rows)))


@record(eq=False)
class Column:
    """Cells with their places. A cell that comes up often is kept, and later read, only once."""

    table: Table
    distinct: Sequence[Cell]
    codes: Numbers
    rows: Numbers
    columns: Numbers

    @classmethod
    def of(cls, table: Table, cells: Sequence[Any], rows: Any, columns: Any) -> "Column":
        if len(set(cells[:_SAMPLE])) > _SAMPLE // 2:  # measurements, whose few repeats are not worth finding
            distinct, codes = cells, np.arange(len(cells))
        else:
            distinct = list(dict.fromkeys(cells))
            codes = np.fromiter(map(dict(zip(distinct, count())).__getitem__, cells), np.intp, len(cells))
        rows, columns = (np.broadcast_to(places, codes.shape) for places in (rows, columns))
        return cls(table, _all_cleaned(distinct), codes, rows, columns)

    def __len__(self) -> int:
        return len(self.codes)

    def take(self, entries: NDArray[Any]) -> "Column":
        return replace(
            self, codes=self.codes[entries], rows=self.rows[entries], columns=self.columns[entries]
        )

    def compact(self) -> "Column":
        """A copy without the distinct cells that are unused since `take`."""
        used, codes = np.unique(self.codes, return_inverse=True)
        return replace(self, distinct=[self.distinct[code] for code in used.tolist()], codes=codes)

    @cached_property
    def filled(self) -> NDArray[np.bool_]:
        return np.array([cell != "" for cell in self.distinct], bool)[self.codes]

    def present(self) -> list[Cell]:
        """The cells that are filled, in order of appearance, with few repeats or none."""
        return [self.distinct[code] for code in self._used() if self.distinct[code] != ""]

    def mapped(self, read: Callable[[Cell], T], dtype: Any) -> NDArray[Any]:
        """What a function makes of each cell. Its faults get the place of the first cell that causes one."""
        results = np.zeros(len(self.distinct), dtype)
        for code in self._used():
            try:
                results[code] = read(self.distinct[code])
            except ModelError as error:
                raise self.fault(int(np.argmax(self.codes == code)), error.cause, error.hint) from None
        return results[self.codes]

    def fault(self, entry: int, cause: str, hint: str | None = None) -> ModelError:
        return self.table.fault(int(self.rows[entry]), int(self.columns[entry]), cause, hint)

    def _used(self) -> list[int]:
        used: list[int] = np.flatnonzero(np.bincount(self.codes)).tolist()
        return used


def _all_cleaned(cells: Sequence[Any]) -> Sequence[Cell]:
    types = set(map(type, cells))
    if types == {str} and "".join(cells).isascii():
        return list(map(str.strip, cells))
    return cells if types <= {int, float, bool} else list(map(cleaned, cells))


def cleaned(cell: Any) -> Cell:
    """Text without its padding, and dates and times as the labels that ISO 8601 gives them."""
    if isinstance(cell, str):
        return cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell).strip().strip("\u200b")
    if isinstance(cell, int | float):
        return cell
    if isinstance(cell, np.generic):
        return cleaned(cell.item())
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    if isinstance(cell, datetime.datetime | datetime.time):
        return str(cell).removesuffix(":00")
    return str(cell)


def as_text(cell: Any) -> str:
    """A cell as a label. A workbook holds 3 as 3.0."""
    cell = cleaned(cell)
    if isinstance(cell, bool):
        return str(cell).upper()
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def column_letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
