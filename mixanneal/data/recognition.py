"""What each table of a source gives to a model, judged by its name and its header."""

from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

from mixanneal.data.entries import Entries
from mixanneal.data.headers import Header, read_header
from mixanneal.data.layouts import (
    STACKED,
    TITLE_ROWS,
    grid_entries,
    long_entries,
    named_entries,
    stacked_entries,
)
from mixanneal.data.schema import Names, Schema, bare, folded
from mixanneal.data.tables import Table
from mixanneal.data.text import warn
from mixanneal.problem.errors import ModelError

_LIKENESS = 0.8
"""A word at least this similar to a missing name is taken for a misspelling, and not for an extra column."""


class _Stray(NamedTuple):
    """A heading or a table's name that stands for nothing in the model."""

    word: str
    where: str


def recognised(tables: Sequence[Table], schema: Schema, given: Collection[str]) -> list[tuple[str, Entries]]:
    """The entries for each name. `given` holds the names that the same source gives outside its tables."""
    if not tables:
        return []
    reader = _Reader(schema)
    by_table = {table: list(reader.entries(table)) for table in tables if any(table.filled_rows())}
    found = [pair for pairs in by_table.values() for pair in pairs]
    lacking = set(schema.arrays) - set(given) - {name for name, _ in found}
    _refuse_misspellings(reader.strays, lacking, schema)
    for table in by_table:
        if by_table[table]:
            continue
        cause = f"in {table.origin}: no column is named after a {schema.noun} of the model"
        if table.is_frame or not (found or given):
            names = ", ".join(list(schema.arrays)[:20]) or "no data"
            raise ModelError(
                cause, hint=f"it takes {names}; a grid's file or sheet needs the name of what it fills"
            )
        warn(f"{cause}, so it is not used")
    return found


def _refuse_misspellings(strays: Sequence[_Stray], lacking: Collection[str], schema: Schema) -> None:
    by_bare = {bare(name): name for name in lacking}
    for word, where in strays:
        for near in get_close_matches(bare(word), by_bare, 1, _LIKENESS):
            hint = f"did you mean '{by_bare[near]}'? If not, give it a name that is less alike"
            raise ModelError(f"in {where}: the model has no {schema.noun} '{word}'", hint=hint)


class _Reader:
    def __init__(self, schema: Schema) -> None:
        self._schema = schema
        self._names = Names(
            (spelling, name)
            for name, each in schema.arrays.items()
            for spelling in (name, *each.other_headings)
        )
        self._sets = Names((name, name) for name in schema.open_sets)
        self.strays: list[_Stray] = []

    def entries(self, table: Table) -> Iterator[tuple[str, Entries]]:
        schema = self._schema
        own = self._names.find(table.name) or self._names.find(table.other_name)
        top = list(islice(table.filled_rows(), 1 if table.is_frame else TITLE_ROWS))
        for row, cells in top:
            if set(STACKED) <= set(map(folded, cells.values())) and not set(STACKED) <= set(schema.arrays):
                yield from stacked_entries(table, row, cells, schema, self._names)
                return
        headers = [read_header(row, cells, schema, self._names, own) for row, cells in top]
        # A title may be a name too, so of equally good rows the widest and then the last is the header.
        header = max(
            reversed(headers), key=lambda each: (len(each.used), len(each.headings) * bool(each.used))
        )
        is_grid = own is not None and len(schema.arrays[own].dimensions) == 2
        if own and is_grid and not header.is_keyed(own) and not self._lacks_a_key(header, own):
            yield own, grid_entries(table, schema.arrays[own])
            return
        if not header.key_columns and (singles := list(named_entries(table, schema, self._names))):
            yield from singles
            return
        yield from self._members(table, top, header)
        if header.used:
            self._check_keys(table, header)
            yield from long_entries(table, header, schema)
        else:
            header = max(headers, key=lambda each: len(each.headings))
            self.strays.append(_Stray(table.other_name or table.name, table.origin))
        self.strays += [
            _Stray(text, table.where(header.row, column))
            for column, text in header.headings.items()
            if column not in header.used and not self._sets.find(text) and text not in schema.unread
        ]

    @staticmethod
    def _lacks_a_key(header: Header, name: str) -> bool:
        """Whether this is a long table with a fault, and no grid with the name in its corner or title."""
        column = header.values.get(name)
        return column is not None and column > min(header.headings)

    def _check_keys(self, table: Table, header: Header) -> None:
        """Rows without keys count by position, which a misspelt key column must not bring about."""
        others = {bare(text): column for column, text in header.headings.items() if column not in header.used}
        for name, keys in header.keys.items():
            among = self._schema.arrays[name].dimensions[0].among if keys == [None] else None
            for near in get_close_matches(bare(among), others, 1, 0.6) if among else ():
                cause = f"'{name}' needs a column headed '{among}', not '{header.headings[others[near]]}'"
                raise table.fault(header.row, others[near], cause, "correct the heading")

    def _members(
        self, table: Table, top: Sequence[tuple[int, dict[int, str]]], header: Header
    ) -> Iterator[tuple[str, Entries]]:
        """A table lists a set if it is named after it, or if its header names nothing but sets."""
        own = self._sets.find(table.name) or self._sets.find(table.other_name)
        naming = [(row, cells) for row, cells in top if any(map(self._sets.find, cells.values()))]
        if header.used:
            naming = [(header.row, dict(header.headings))]
        if not naming:
            return
        row, cells = max(reversed(naming), key=lambda pair: len(pair[1]))
        for column, text in cells.items():
            name = self._sets.find(text)
            if name and (name == own or (not header.used and len(cells) == 1)):
                yield name, Entries(table.column(column, row + 1))
