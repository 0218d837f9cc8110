"""A user's numbers, labels, lists and maps, laid out as the cells of an array."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from mixanneal.problem.arrays import LARGEST_BOUND, Cells
from mixanneal.problem.errors import ModelError, did_you_mean
from mixanneal.problem.sets import LARGEST_INT, IndexSet, Kind

DTYPES: Mapping[Kind, Any] = {Kind.BOOL: bool, Kind.INT: np.int64, Kind.REAL: float, Kind.LABEL: np.int64}

_SHOWN_MEMBERS = 6
_SHOWN_CHARACTERS = 60


def read_cells(
    name: str, value: object, axes: tuple[IndexSet, ...], content: Kind | IndexSet, *, spread: bool = False
) -> tuple[Cells, Cells]:
    """The cells of the array `name`, and a mask of those that `value` gives. Errors have no place.

    `content` is a kind of number, or the set whose members the cells hold. None and NaN leave cells
    out, as do the keys that a map lacks. With `spread`, one value may stand for a whole row or array.
    """
    reader = _Reader(name, axes, content, spread)
    reader.read(value, ())
    return reader.cells, reader.given


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def member_values(among: IndexSet) -> Cells:
    if isinstance(among.members, range):
        return np.arange(among.members.start, among.members.stop)
    return np.array(among.members, np.float64 if among.kind is Kind.REAL else np.int64)


def first_cell(mask: Cells) -> tuple[int, ...]:
    """The positions of the first true cell."""
    return tuple(int(position) for position in np.unravel_index(np.argmax(mask), np.shape(mask)))


def cell_name(name: str, axes: Sequence[IndexSet], positions: Sequence[int]) -> str:
    """A cell, or with fewer positions than axes a row, as a model would write it."""
    members = [str(axis.shown(position)) for axis, position in zip(axes, positions, strict=False)]
    return f"{name}[{', '.join(members)}]" if members else name


def set_name(members: IndexSet) -> str:
    """A set's name, or its members if it has none."""
    return members.name or set_members(members)


def set_members(members: IndexSet) -> str:
    if isinstance(members.members, range):
        return f"{members.members.start}..{members.members.stop - 1}"
    shown = [str(members.shown(position)) for position in range(min(len(members), _SHOWN_MEMBERS))]
    return "{" + ", ".join(shown + ["..."] * (len(members) > _SHOWN_MEMBERS)) + "}"


def membership_hint(value: object, members: IndexSet) -> str | None:
    """What to try in place of a value that a set does not hold."""
    nearest = did_you_mean(str(value), members.labels or ())
    return nearest or (f"{members.name} is {set_members(members)}" if members.name else None)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def shown(value: object) -> str:
    """A value as a model would write it; a real to ten digits."""
    if isinstance(value, bool):
        return "true" if value else "false"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def described(value: object) -> str:
    """A user's value, briefly."""
    value = plain(value)
    if is_list(value):
        return "a list"
    if isinstance(value, Mapping):
        return "a map"
    if isinstance(value, int) and abs(value) >= 10**_SHOWN_CHARACTERS:
        return "a huge number"
    if isinstance(value, str) and len(value) > _SHOWN_CHARACTERS:
        return repr(value[:_SHOWN_CHARACTERS] + "...")
    return repr(value) if isinstance(value, str | Real | None) else f"a {type(value).__name__}"


def plain(value: Any) -> Any:
    """A NumPy scalar as Python's. `item` would make 0 of a masked cell, and a number of some times."""
    if not isinstance(value, np.generic | np.ndarray) or value.ndim:
        return value
    if getattr(value, "mask", False):
        return None
    return str(value) if value.dtype.kind in "mM" else value.item()


def _has_mask(items: Any, depth: int) -> bool:
    """Whether an array, or any row of nested lists, is a masked array."""
    if isinstance(items, np.ndarray):
        return hasattr(items, "mask")
    return depth > 0 and is_list(items) and any(_has_mask(item, depth - 1) for item in items)


class _Positions:
    """Finds members in a set. A number may come as text, as JSON keys do, and a label as a number."""

    def __init__(self, members: IndexSet) -> None:
        self._set = members
        shown: Iterable[object] = members.members if members.labels is None else members.labels
        self._table = {} if isinstance(shown, range) else {member: at for at, member in enumerate(shown)}

    def find(self, member: Any) -> int | None:
        if not isinstance(member, str | Real):
            return None
        if self._set.kind is Kind.LABEL:
            return self._table.get(member if isinstance(member, str) else described(member))
        number: Any = _number_in(member) if isinstance(member, str) else member
        span = self._set.members
        if isinstance(span, range) and number is not None and span.start <= number < span.stop:
            return int(number) - span.start if number == int(number) else None
        return self._table.get(number)


def _number_in(text: str) -> int | float | None:
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            continue
    return None


class _Reader:
    def __init__(self, name: str, axes: tuple[IndexSet, ...], content: Kind | IndexSet, spread: bool) -> None:
        self._name = name
        self._axes = axes
        self._spread = spread
        self._kind = content if isinstance(content, Kind) else content.kind
        self._among = content if isinstance(content, IndexSet) else None
        self._members = None if self._among is None else _Positions(self._among)
        self._keys = [_Positions(axis) for axis in axes]
        shape = tuple(len(axis) for axis in axes)
        self.cells = np.zeros(shape, DTYPES[self._kind])
        self.given = np.zeros(shape, bool)

    def read(self, value: Any, at: tuple[int, ...]) -> None:
        """Fill the cell or row at some leading positions."""
        value = plain(value)
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return
        is_cell = len(at) == len(self._axes)
        if not is_cell and isinstance(value, Mapping):
            self._read_map(value, at)
        elif not is_cell and is_list(value):
            self._read_list(value, at)
        elif is_cell or self._spread:
            self._store(at, self._number(value, at))
        else:
            axis = self._axes[len(at)]
            raise ModelError(
                f"{self._where(at)} must have a value for each of {set_name(axis)}, "
                f"but it is {described(value)}",
                hint=f"give a list of {counted(len(axis), 'value')}, or a map from members to values",
            )

    def _read_map(self, entries: Mapping[Any, Any], at: tuple[int, ...]) -> None:
        for key, value in entries.items():
            inner = at
            for member in key if isinstance(key, tuple) else (key,):
                inner += (self._position(plain(member), inner),)
            self.read(value, inner)

    def _position(self, member: object, at: tuple[int, ...]) -> int:
        if len(at) == len(self._axes):
            raise ModelError(f"'{self._name}' has {counted(len(at), 'dimension')}, but a key has more")
        axis = self._axes[len(at)]
        position = self._keys[len(at)].find(member)
        if position is None:
            raise ModelError(
                f"{self._where(at)} has the key {described(member)}, which is not in {set_name(axis)}",
                hint=membership_hint(member, axis) or "correct the key, or add it to the set",
            )
        return position

    def _read_list(self, items: Any, at: tuple[int, ...]) -> None:
        axis = self._axes[len(at)]
        if len(items) != len(axis):
            raise ModelError(
                f"{self._where(at)} has {counted(len(items), 'value')}, "
                f"but {set_name(axis)} has {counted(len(axis), 'member')}",
                hint=f"'{self._name}' takes {' x '.join(map(str, self.cells.shape))} values",
            )
        block = self._valid_block(items, self.cells.shape[len(at) :])
        if block is not None:
            self._store(at, block)
            return
        for position, item in enumerate(items):
            self.read(item, (*at, position))

    def _valid_block(self, items: Any, shape: tuple[int, ...]) -> Cells | None:
        """All the items at once if they are plainly right. Any doubt is settled cell by cell."""
        if self._kind is Kind.LABEL or _has_mask(items, len(shape) - 1):
            return None
        try:
            block = np.asarray(items)
        except ValueError:
            return None
        if block.shape != shape or block.dtype.kind not in "biuf":
            return None
        reals = block.astype(float)
        valid = np.isfinite(reals)
        if self._kind is Kind.INT:
            valid = (np.abs(reals) < LARGEST_BOUND) & (reals == np.floor(reals))
        elif self._kind is Kind.BOOL:
            valid = (reals == 0) | (reals == 1)
        if self._among is not None:
            span = self._among.members
            valid &= (span.start <= reals) & (reals < span.stop) if isinstance(span, range) else False
        return block if valid.all() else None

    def _number(self, value: Any, at: tuple[int, ...]) -> Any:
        def fault(expected: str, hint: str | None = None) -> ModelError:
            hint = hint or f"correct the value, or the declaration of '{self._name}'"
            return ModelError(
                f"{self._where(at)} must be {expected}, but it is {described(value)}", hint=hint
            )

        if self._among is not None and self._members is not None:
            position = self._members.find(value)
            if position is None:
                raise fault(f"in {set_name(self._among)}", membership_hint(value, self._among))
            return self._among.members[position]
        if self._kind is Kind.BOOL:
            if not isinstance(value, Real) or value not in (0, 1):
                raise fault("true or false")
            return value
        if isinstance(value, str) and _number_in(value) is not None:
            raise fault("a number", "write it without quotes")
        if not isinstance(value, Real):
            nested = is_list(value) or isinstance(value, Mapping)
            dimensions = f"'{self._name}' is declared with {counted(len(self._axes), 'dimension')}"
            raise fault("a number", dimensions if nested else None)
        number: Any = value
        if not abs(number) <= float(np.finfo(float).max):
            raise fault("a finite number")
        if self._kind is Kind.INT and not isinstance(value, Integral) and number != int(number):
            raise fault("a whole number", f"round it, or declare '{self._name}' as real")
        if self._kind is Kind.INT and abs(number) > LARGEST_INT:
            raise fault("a whole number that fits 64 bits", f"declare '{self._name}' as real")
        return number

    def _store(self, at: tuple[int, ...], value: Any) -> None:
        if self.given[at].any():
            raise ModelError(f"{self._where(at)} is given twice", hint="keep one of the entries")
        self.cells[at] = value
        self.given[at] = True

    def _where(self, at: tuple[int, ...]) -> str:
        return f"'{cell_name(self._name, self._axes, at)}'"
