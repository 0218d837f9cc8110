"""The entries in each layout of table: long, grid, stacked, and names beside their values."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import dropwhile, islice

import numpy as np

from mixanneal.data.entries import Entries
from mixanneal.data.headers import Header, key_columns
from mixanneal.data.numbers import decimal_marks, number_in
from mixanneal.data.schema import Names, Schema, Wanted, bare, folded
from mixanneal.data.tables import Cell, Column, Numbers, Table, as_text
from mixanneal.problem.errors import ModelError, did_you_mean

TITLE_ROWS = 30
"""How many filled rows are searched for the header."""
STACKED = ("variable", "value")


def long_entries(table: Table, header: Header, schema: Schema) -> Iterator[tuple[str, Entries]]:
    """The entries of a long table, which has key columns and value columns under a header."""
    for column in header.repeated:
        raise table.fault(
            header.row, column, f"a second column is headed '{header.headings[column]}'", "keep one of them"
        )
    _check_widths(table, header.row)
    columns = {at: table.column(at, header.row + 1) for at in header.used}
    filled = np.logical_or.reduce([column.filled for column in columns.values()])
    if not header.key_columns:  # a row then counts by its position, so one with other cells must stay
        for row in np.flatnonzero(~filled).tolist():
            filled[row] = any(map(as_text, table.rows[header.row + 1 + row]))
    columns = {at: column.take(filled) for at, column in columns.items()}
    mark = decimal_mark(table, (columns[at] for at in header.values.values() if at is not None))

    for name, at in header.values.items():
        dimensions, places = schema.arrays[name].dimensions, header.keys[name]
        if None in places and len(dimensions) > 1:
            heading = next(iter(dimensions[places.index(None)].headings))
            hint = did_you_mean(
                heading, (text for c, text in header.headings.items() if c not in header.used)
            )
            hint = hint and hint.replace("did you mean", "is it misspelt as")
            raise table.fault(header.row, at, f"'{name}' needs a column headed '{heading}'", hint)
        keys = tuple(np.arange(filled.sum()) if key is None else columns[key] for key in places)
        if at is None:
            first = columns[min(header.key_columns)]
            values = replace(first, distinct=[True], codes=np.zeros(len(first), np.intp))
        else:
            values = columns[at]
        yield name, Entries(values, keys, mark, may_repeat=bool(header.key_columns - set(places)))


def grid_entries(table: Table, wanted: Wanted) -> Entries:
    """The entries of a grid, which has labels down and across or is a bare block of numbers."""
    top = list(islice(table.filled_rows(), TITLE_ROWS))
    widest = max((cells for _, cells in top), key=len)

    def is_title(cells: dict[int, str]) -> bool:
        return 2 * len(cells) <= len(widest) and not (len(widest) == 2 and max(widest) in cells)

    body = top if table.is_frame else list(dropwhile(lambda pair: is_title(pair[1]), top))
    row, headings = body[0]
    first, second = ({bare(heading) for heading in each.headings} for each in wanted.dimensions)
    leftmost = 0 if table.is_frame else min(min(cells) for _, cells in body)
    left = next((column for column, text in headings.items() if bare(text) in first), leftmost)
    _check_widths(table, row)
    corner = headings.get(left, "")
    if corner and number_in(corner.replace(",", "."), ".") is not None:
        return _bare_grid(table, row, list(headings))

    across = [column for column in headings if column != left]
    down = table.column(left, row + 1)
    values = table.block(down.rows, across)
    used = down.filled | values.filled.reshape(len(down), len(across)).any(axis=1)
    keys = (
        down.take(np.repeat(np.flatnonzero(used), len(across))),
        table.block(np.array([row]), across).take(np.tile(np.arange(len(across)), used.sum())),
    )
    turned = bare(corner) in second - first
    values = values.take(np.repeat(used, len(across)))
    mark = decimal_mark(table, [values])
    return Entries(values, keys[::-1] if turned else keys, mark, corner=table.block(np.array([row]), [left]))


def _bare_grid(table: Table, first_row: int, columns: list[int]) -> Entries:
    rows = np.array([row for row, _ in table.filled_rows(first_row)])
    values = table.block(rows, columns)
    positions: tuple[Numbers, ...] = np.divmod(np.arange(len(values)), len(columns))
    return Entries(values, positions, decimal_mark(table, [values]))


def stacked_entries(
    table: Table, row: int, headings: dict[int, str], schema: Schema, names: Names
) -> Iterator[tuple[str, Entries]]:
    """The entries of a stacked table, in which each row names the array that its cell belongs to."""
    _check_widths(table, row)
    columns = {at: table.column(at, row + 1) for at in headings}
    by_heading = {folded(text): at for at, text in reversed(headings.items())}
    owners, values = (columns[by_heading[heading]] for heading in STACKED)
    key_headings = {at: text for at, text in headings.items() if folded(text) not in STACKED}
    numbers = {name: number for number, name in enumerate(schema.arrays)}

    def number_of(cell: Cell) -> int:
        text = as_text(cell).removeprefix("'")
        name = None if text in schema.unread else names.find(text)
        if name is None and text not in schema.unread:
            raise ModelError(f"the model has no {schema.noun} '{text}'", hint=did_you_mean(text, numbers))
        return numbers[name] if name else -1

    filled = np.flatnonzero(owners.filled | values.filled)
    owned = owners.take(filled).mapped(number_of, np.intp)
    mark = decimal_mark(table, [values])
    for name, number in numbers.items():
        if len(own := filled[owned == number]):
            dimensions = schema.arrays[name].dimensions
            places = key_columns(dimensions, key_headings, None)
            if None in places:
                heading = dimensions[places.index(None)].headings[0]
                raise table.fault(row, None, f"'{name}' needs a column headed '{heading}'")
            keys = tuple(columns[at].take(own).compact() for at in places if at is not None)
            yield name, Entries(values.take(own).compact(), keys, mark)


def named_entries(table: Table, schema: Schema, names: Names) -> Iterator[tuple[str, Entries]]:
    """Single values, each to the right of its name. Nothing if the table is not like that."""

    def single(text: str) -> str | None:
        name = names.find(text)
        return name if name and not schema.arrays[name].dimensions else None

    def is_pair(cells: dict[int, str]) -> bool:
        left, *others = cells.values()
        return bool(single(left) and others and not any(map(single, others)))

    pairs = [(row, cells) for row, cells in islice(table.filled_rows(), TITLE_ROWS) if is_pair(cells)]
    if not pairs:
        return
    first, (left, right, *_) = pairs[0]
    _check_widths(table, min(first, max(0, first - 1), key=lambda row: len(table.rows[row]) < 2))
    values = table.column(right, 0)
    mark = decimal_mark(table, [values])
    for row, cells in table.filled_rows():
        has_value = left in cells and right in cells
        if name := single(cells.get(left, "")):
            yield name, Entries(values.take(np.array([row])), (), mark)
        elif has_value and (row > first or cells[right][-1].isdigit()):
            hint = did_you_mean(cells[left], schema.arrays)
            if row > first or hint:
                raise table.fault(row, left, f"the model has no single value called '{cells[left]}'", hint)


def decimal_mark(table: Table, columns: Iterable[Column]) -> str | None:
    """The table's decimal mark, which decides what 1,234 and 1.234 mean; None if nothing shows it."""
    marks = set().union(*(decimal_marks(column.distinct) for column in columns))
    if marks == {","} and table.delimiter != ",":
        return ","
    return "." if marks == {"."} or (not marks and table.delimiter != ";") else None


def _check_widths(table: Table, header_row: int) -> None:
    """Refuses a row that is wider than the header: a delimiter inside a cell has shifted the rest."""
    width = len(table.rows[header_row])
    if table.delimiter is None or max(map(len, table.rows)) <= width:
        return
    for row in range(header_row + 1, len(table.rows)):
        if any(map(as_text, table.rows[row][width:])):
            hint = f"put a cell that holds {table.delimiter!r} in double quotes"
            raise table.fault(row, width, f"the row has more cells than row {header_row + 1}", hint)
