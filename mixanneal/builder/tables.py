"""Data that variables can subscript. It belongs to no model until one does."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from mixanneal.builder.arranging import by_numpy, subscripted
from mixanneal.builder.containers import by_position
from mixanneal.builder.family import Family, first_family, lifted
from mixanneal.builder.places import located
from mixanneal.problem.cells import described
from mixanneal.problem.errors import ModelError, did_you_mean
from mixanneal.problem.expressions import Position
from mixanneal.problem.sets import Kind


@located
def table(data: Any) -> Any:
    """Data that variables can subscript.

    Args:
        data: An array, a list or a dict, which may itself hold expressions. A dict's keys are labels or
            numbers. Nested dicts, and keys that are tuples, take several subscripts.

    Returns:
        A table. Where a variable picks a missing key or a position out of range, the value is undefined.

    Raises:
        ModelError: If the data is of another type or is ragged, or a dict is empty or has keys of
            different lengths.
    """
    if isinstance(data, Mapping):
        return KeyedTable(*_laid_out(data))
    data = by_position(data)
    if not hasattr(data, "__array__"):
        if isinstance(data, str) or not isinstance(data, Iterable):
            raise ModelError(
                f"a table cannot be made of {described(data)}", hint="give an array, a list or a dict"
            )
        data = data if isinstance(data, list) else by_position(list(data))
    if (like := first_family(data)) is not None:
        return like.lift(data)
    cells = by_numpy(np.array, data)
    if (like := first_family(cells)) is not None:  # A Series of expressions, as `frame @ x` gives.
        return like.lift(data)
    cells.flags.writeable = False
    return cells.view(Table)


class Table(np.ndarray[Any, Any]):
    """An array like any other, until a subscript is an expression."""

    _lifted: Any = None

    def __getitem__(self, key: Any) -> Any:
        like = first_family(key)
        return super().__getitem__(key) if like is None else self._looked_up(like, key)

    @located
    def _looked_up(self, like: Family, key: Any) -> Any:
        if self._lifted is None or self._lifted.context is not like.context or self.flags.writeable:
            self._lifted = like.lift(self)
        return subscripted(self._lifted, key, is_table=True)


class KeyedTable:
    """A table whose first axes are subscripted by keys."""

    def __init__(self, cells: Any, keys: list[dict[Any, int]]) -> None:
        self._cells = cells
        self._keys = keys

    def __repr__(self) -> str:
        return f"<table of shape {self._cells.shape}>"

    @located
    def __getitem__(self, key: Any) -> Any:
        items = list(key) if isinstance(key, tuple) else [key]
        keys_left = self._keys[len(items) :]
        if keys_left and first_family(items) is not None:
            raise ModelError(
                f"this table needs {len(self._keys)} subscripts", hint="give them at once, as in table[a, b]"
            )
        items[: len(self._keys)] = map(_position, items, self._keys)
        part = by_numpy(self._cells.__getitem__, tuple(items))
        return KeyedTable(part, keys_left) if keys_left else part


def _position(item: Any, keys: dict[Any, int]) -> Any:
    if first_family(item) is None:
        if not isinstance(item, Hashable) or item not in keys:
            hint = did_you_mean(str(item), map(str, keys)) or "add it to the dict"
            raise ModelError(f"the table has no key {described(item)}", hint=hint)
        return keys[item]
    [value] = lifted([item])
    among = value.context.listed(tuple(keys))
    value.context.operations.member(value.body, among)  # Fails if no key could ever match.
    return value.derived(value.shape, Position(Kind.INT, value.body, among), (value,))


def _laid_out(data: Mapping[Any, Any]) -> tuple[Any, list[dict[Any, int]]]:
    """A dict's values as a table with None for those missing, and the position of each key."""
    entries = dict(_entries(data, ()))
    if len(depths := set(map(len, entries))) != 1:
        cause = "the keys of this dict differ in length" if depths else "this dict is empty"
        raise ModelError(cause, hint="give each value one key for every subscript")
    keys = [{key: at for at, key in enumerate(dict.fromkeys(level))} for level in zip(*entries, strict=True)]
    cells = np.full([len(level) for level in keys], None)
    for path, value in entries.items():
        cells[tuple(level[key] for level, key in zip(keys, path, strict=True))] = value
    return table(cells.tolist()), keys


def _entries(value: Any, path: tuple[Any, ...]) -> Iterator[tuple[tuple[Any, ...], Any]]:
    if not isinstance(value, Mapping):
        yield path, value
        return
    for key, inner in value.items():
        yield from _entries(inner, (*path, *key) if isinstance(key, tuple) else (*path, key))
