"""The indexes of pandas objects. pandas pairs cells by them, whereas a model pairs cells by position.

An expression remembers the indexes of its operands, so that it can be refused where the two would differ.
"""

import sys
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

from mixanneal.problem.errors import ModelError


class AxisIndex(NamedTuple):
    members: Any
    """A pandas Index."""
    is_strict: bool = True
    """Whether pandas would align by it. If not, only the same members in another order are a mistake."""


Indexes: TypeAlias = Mapping[int, AxisIndex]
"""By axis, counted back from the last, which is 0."""

NO_INDEXES: Indexes = {}


def indexes_of(value: Any) -> Indexes:
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(value, pandas.Series | pandas.DataFrame):
        return NO_INDEXES
    return dict(enumerate(map(AxisIndex, reversed(value.axes))))


def lenient(indexes: Indexes) -> Indexes:
    """The indexes of something that pandas would hold as a plain array."""
    return {back: AxisIndex(index.members, False) for back, index in indexes.items()} or NO_INDEXES


def aligned(operands: Iterable[Indexes]) -> Indexes:
    """The indexes of a result whose operands are paired cell by cell."""
    merged = NO_INDEXES
    for indexes in operands:
        for back, index in indexes.items():
            known = merged.get(back, index)
            if not known.members.equals(index.members) and (
                (known.is_strict and index.is_strict) or set(known.members) == set(index.members)
            ):
                raise ModelError(
                    "these values come from pandas objects whose indexes differ, "
                    "but a model pairs cells by position",
                    hint="align them first, as in b.reindex(a.index), or drop an index with .to_numpy()",
                )
            merged = {**merged, back: known if known.is_strict else index}
    return merged


def check_subscriptable(indexes: Indexes) -> None:
    """Refuses an index in which a number would pick another cell than the one at that position."""
    for members, is_strict in indexes.values():
        if not is_strict or members.equals(sys.modules["pandas"].RangeIndex(len(members))):
            continue
        keys = (key for member in members for key in (member if isinstance(member, tuple) else (member,)))
        if members.inferred_type == "interval" or any(isinstance(key, Real) for key in keys):
            raise ModelError(
                "this comes from a pandas object whose index holds other numbers than 0, 1, 2 and so on, "
                "so a subscript could mean a label or a position",
                hint="for positions, write data.to_numpy(); for labels, ma.table(series.to_dict()) "
                "or ma.table(frame.to_dict('index'))",
            )
