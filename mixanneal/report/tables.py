"""Values as tables with labels, in the layouts that the readers take back."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mixanneal.data.layouts import STACKED
from mixanneal.report.legend import Axis, Layout, key_headings


class Sheet(NamedTuple):
    names: tuple[str, ...]
    """The variables that it holds."""
    header: Sequence[Any]
    rows: Sequence[Sequence[Any]]
    keys: int
    """How many columns on the left say what a row is about."""
    is_grid: bool = False


class Arrays:
    """Some named arrays with their labels."""

    def __init__(self, layouts: Mapping[str, Layout], values: Mapping[str, Any]) -> None:
        self.layouts, self._values = layouts, values

    def one_table(self, names: Sequence[str]) -> Sheet:
        """One table of the variables: side by side if they have the same sets, or else stacked."""
        groups = self._by_axes(names)
        return self._long(names) if len(groups) == 1 and () not in groups else self._stacked(names)

    def sheets(self, gridded: Sequence[str]) -> Iterator[Sheet]:
        """A grid for each of `gridded`, and a table for each other shape."""
        for axes, names in self._by_axes(list(self.layouts)).items():
            yield from (self._grid(name) for name in names if name in gridded)
            if others := [name for name in names if name not in gridded]:
                yield self._long(others) if axes else self._stacked(others)

    def two_dimensional(self) -> list[str]:
        return [
            name
            for name, layout in self.layouts.items()
            if len(layout.axes) == 2 and layout.sort != "task" and all(axis.members for axis in layout.axes)
        ]

    def column_layouts(self, sheet: Sheet) -> list[Layout | None]:
        """For each column, the layout of the one array whose values it holds, if there is such an array."""
        if not self.layouts[sheet.names[0]].axes:
            return [None] * len(sheet.header)
        owners = [sheet.names[0] if sheet.is_grid else heading for heading in sheet.header[sheet.keys :]]
        return [*[None] * sheet.keys, *map(self.layouts.get, owners)]

    def cell_names(self) -> list[str]:
        return [
            f"{name}[{', '.join(map(str, keys))}]" if keys else name
            for name in self.layouts
            for keys in self._keys(name)
        ]

    def columns(self, name: str) -> dict[str, list[Any]]:
        """A variable's cells in row-major order, by heading. A task has two such columns."""
        value = self._values[name]
        parts = (
            {f"{name}.{part}": value[part] for part in ("start", "end")}
            if isinstance(value, Mapping)
            else {name: value}
        )
        return {heading: np.ravel(cells).tolist() for heading, cells in parts.items()}

    def _by_axes(self, names: Sequence[str]) -> dict[tuple[tuple[str, Axis], ...], list[str]]:
        groups: dict[tuple[tuple[str, Axis], ...], list[str]] = {}
        for name in names:
            axes = tuple(zip(self._headings(name), self.layouts[name].axes, strict=True))
            groups.setdefault(axes, []).append(name)
        return groups

    def _headings(self, name: str) -> tuple[str, ...]:
        return key_headings(self.layouts[name], self.layouts)

    def _keys(self, name: str) -> Iterator[tuple[Any, ...]]:
        return product(*(axis.members for axis in self.layouts[name].axes))

    def _long(self, names: Sequence[str]) -> Sheet:
        columns = {heading: cells for name in names for heading, cells in self.columns(name).items()}
        rows = [(*keys, *cells) for keys, *cells in zip(self._keys(names[0]), *columns.values(), strict=True)]
        headings = self._headings(names[0])
        return Sheet(tuple(names), (*headings, *columns), rows, len(headings))

    def _stacked(self, names: Sequence[str]) -> Sheet:
        headings = list(dict.fromkeys(heading for name in names for heading in self._headings(name)))
        rows = []
        for name in names:
            own = self._headings(name)
            for owner, cells in self.columns(name).items():
                for keys, cell in zip(self._keys(name), cells, strict=True):
                    rows.append((owner, *map(dict(zip(own, keys, strict=True)).get, headings), cell))
        return Sheet(tuple(names), (STACKED[0], *headings, STACKED[1]), rows, 1 + len(headings))

    def _grid(self, name: str) -> Sheet:
        down, across = self.layouts[name].axes
        rows = [(member, *row) for member, row in zip(down.members, self._values[name].tolist(), strict=True)]
        return Sheet((name,), (self._headings(name)[0], *across.members), rows, 1, is_grid=True)
