"""Which columns of a long table hold which array's values and keys."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from mixanneal.data.schema import Dimension, Names, Schema, bare

_ORDINAL = re.compile(r"[0-9]+$")
_DIRECTIONS = ("from", "to")


@dataclass
class Header:
    """One row of a table, read as its header."""

    row: int
    headings: Mapping[int, str]
    values: dict[str, int | None] = field(default_factory=dict)
    """The column of each array that is found. None where the rows just list a bool's true cells."""
    keys: dict[str, list[int | None]] = field(default_factory=dict)
    """For each such array, the column of every dimension, or None if there is no such column."""
    repeated: list[int] = field(default_factory=list)
    """Columns for an array that an earlier column is also for."""

    @property
    def key_columns(self) -> set[int]:
        return {column for keys in self.keys.values() for column in keys if column is not None}

    @property
    def used(self) -> set[int]:
        return self.key_columns | {column for column in self.values.values() if column is not None}

    def is_keyed(self, name: str) -> bool:
        return name in self.keys and None not in self.keys[name]


def read_header(
    row: int, headings: Mapping[int, str], schema: Schema, names: Names, own: str | None
) -> Header:
    """What a row would mean as the header. `own` is the array that the table is named after."""
    header = Header(row, headings)
    claims = [
        (column, name) for column, text in headings.items() if (name := names.find(text)) in schema.arrays
    ]
    # The heading `Shift` may fit a set as well as an array called `shift`. It is then read as the set.
    for column, name in sorted(claims, key=lambda claim: headings[claim[0]] != claim[1]):
        if name and name not in header.values:
            header.values[name] = column
            header.keys[name] = key_columns(schema.arrays[name].dimensions, headings, column)
    keys = header.key_columns
    for name in [name for name, column in header.values.items() if column in keys]:
        del header.values[name], header.keys[name]
    header.repeated = [
        column for column, name in claims if name in header.values and column not in header.used
    ]

    if own is not None and own not in header.values and schema.arrays[own].dimensions:
        own_keys = key_columns(schema.arrays[own].dimensions, headings, None)
        others = [column for column in headings if column not in own_keys and column not in header.used]
        called_value = [column for column in others if bare(headings[column]) == "value"]
        if None not in own_keys and (
            len(called_value or others) == 1 or (schema.arrays[own].is_bool and not others)
        ):
            header.values[own], header.keys[own] = next(iter(called_value or others), None), own_keys
    return header


def key_columns(
    dimensions: tuple[Dimension, ...], headings: Mapping[int, str], taken: int | None
) -> list[int | None]:
    """The column for each dimension. Two over one set go from the left, or are headed `from` and `to`."""
    free = {column: text for column, text in headings.items() if column != taken}
    twice = len(dimensions) == 2 and dimensions[0].among == dimensions[1].among
    columns: list[int | None] = []
    for at, dimension in enumerate(dimensions):
        spellings = [*dimension.headings, *([_DIRECTIONS[at]] if twice else [])]
        loose = [bare(spelling) for spelling in spellings]
        fitting = [
            *(column for spelling in spellings for column, text in free.items() if text == spelling),
            *(column for spelling in loose for column, text in free.items() if bare(text) == spelling),
            *(
                column
                for column, text in free.items()
                if len(dimensions) > 1 and _ORDINAL.sub("", bare(text)) in loose
            ),
        ]
        columns.append(fitting[0] if fitting else None)
        if fitting:
            del free[fitting[0]]
    return columns
