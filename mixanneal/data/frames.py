"""pandas objects as tables. pandas itself is never imported: whoever has such an object has done that."""

import sys
from collections.abc import Sequence
from typing import Any

from mixanneal.data.schema import Schema, Wanted, bare
from mixanneal.data.tables import Table


def is_pandas(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    if pandas is None:
        return False
    return isinstance(
        value, pandas.DataFrame | pandas.Series | pandas.Index | pandas.api.extensions.ExtensionArray
    )


def unpacked(value: Any, name: str | None, schema: Schema) -> Table | list[Any]:
    """A table where the object has labels, and plain lists where it has only positions."""
    wanted = schema.arrays.get(name or "")
    if value.ndim == 2:
        if wanted and _is_numbering(value.index) and _is_numbering(value.columns):
            return [list(row) for row in zip(*(_cells(value[at], None) for at in value.columns), strict=True)]
        return _frame(value, name, wanted)
    if wanted is None or not hasattr(value, "index") or _is_numbering(value.index):
        return _cells(value, None)
    headings, usual = list(value.index.names), [each.headings for each in wanted.dimensions]
    known = {bare(heading) for each in usual for heading in each}
    if len(headings) == len(usual) and not all(bare(str(heading)) in known for heading in headings):
        headings = [each[0] if each else "index" for each in usual]
    return _table(name, f"the Series '{name}'", [*headings, name], [*_levels(value.index), _cells(value)])


def _frame(frame: Any, name: str | None, wanted: Wanted | None) -> Table:
    headings = list(frame.columns)
    columns = [_cells(frame.iloc[:, at]) for at in range(len(headings))]
    if not _is_numbering(frame.index) or _is_grid_without_labels(headings, columns, name, wanted):
        levels = zip(frame.index.names, _levels(frame.index), strict=True)
        added = [(level, cells) for level, cells in levels if level not in headings]
        headings = [level for level, _ in added] + headings
        columns = [cells for _, cells in added] + columns
    return _table(name, "the DataFrame" + (f" '{name}'" if name else ""), headings, columns)


def _is_grid_without_labels(
    headings: Sequence[Any], columns: Sequence[list[Any]], name: str | None, wanted: Wanted | None
) -> bool:
    """Whether the rows of a grid are merely numbered, and not named in its first column."""
    if wanted is None or len(wanted.dimensions) != 2 or not columns or name in headings:
        return False
    known = {bare(heading) for each in wanted.dimensions for heading in each.headings}
    return bare(str(headings[0])) not in known and not any(isinstance(c, str) and c for c in columns[0])


def _table(name: str | None, origin: str, headings: Sequence[Any], columns: Sequence[list[Any]]) -> Table:
    header = [
        "" if str(heading).startswith("Unnamed: ") or heading is None else heading for heading in headings
    ]
    return Table(name or "", origin, [header, *zip(*columns, strict=True)], is_frame=True)


def _is_numbering(index: Any) -> bool:
    return index.names == [None] and bool(index.equals(sys.modules["pandas"].RangeIndex(len(index))))


def _levels(index: Any) -> list[list[Any]]:
    return [_cells(index.get_level_values(level)) for level in range(index.nlevels)]


def _cells(column: Any, missing: str | None = "") -> list[Any]:
    cells: list[Any] = column.tolist()
    absent = column.isna()
    return (
        [missing if gone else cell for cell, gone in zip(cells, absent, strict=True)]
        if absent.any()
        else cells
    )
