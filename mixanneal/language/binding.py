"""Matching the data to a model's sets and params, and finding what its shapes imply."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from mixanneal.data.entries import Entries, as_members
from mixanneal.data.sources import Data, Datum
from mixanneal.language import syntax
from mixanneal.language.syntax import Name, Node, Statement
from mixanneal.problem.cells import described, is_list, read_cells
from mixanneal.problem.declarations import Cells
from mixanneal.problem.errors import ModelError, Place, did_you_mean
from mixanneal.problem.sets import IndexSet, Kind


@contextmanager
def blamed_on(datum: Datum, place: Place) -> Iterator[None]:
    """Makes faults inside point at the declaration, and name where the data came from."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"in {datum.origin}: {error.cause}", place, error.hint) from None


def given_cells(
    name: Name,
    datum: Datum | None,
    axes: tuple[IndexSet, ...],
    content: Kind | IndexSet,
    *,
    has_default: bool,
) -> tuple[Cells, Cells]:
    """A param's cells, and a mask of those that the data gives."""
    if datum and isinstance(datum.value, Entries):
        laid = datum.value.laid_out(name.text, axes, content, complete=not has_default)
        return laid.cells, laid.entries >= 0
    with blamed_on(datum or Datum(None, ""), name.place):
        return read_cells(name.text, datum and datum.value, axes, content)


class Binding:
    """Finds the data for each set and param that a model declares."""

    def __init__(self, statements: Sequence[Statement], data: Data) -> None:
        self._data = data
        self._params = [(head, s) for s in statements if isinstance(s, syntax.Params) for head in s.heads]
        self._sets = {
            h.name.text: s.members for s in statements if isinstance(s, syntax.Sets) for h in s.heads
        }
        self._check_keys({name.text: name for name in declared_names(statements)})

    def given(self, name: Name) -> Datum | None:
        return self._data.get(name.text)

    def members(self, name: Name) -> Datum:
        """The members of a set that the model leaves open: as listed, or as the params' keys name them."""
        datum = self.given(name)
        if datum is None:
            return self._named_by_params(name)
        if isinstance(datum.value, Entries):
            return Datum(as_members(datum.value.members()), datum.origin)
        if not is_list(datum.value):
            cause = f"in {datum.origin}: '{name.text}' must be a list, but it is {described(datum.value)}"
            raise ModelError(cause, name.place, 'list its members, as in ["Ann", "Bo"]')
        return datum

    def _named_by_params(self, name: Name) -> Datum:
        """The members that params' keys name. Params without a default come first, as they name them all."""
        given = [(head, s, datum) for head, s in self._params if (datum := self.given(head.name))]
        keyed = [
            (statement, datum, keys)
            for head, statement, datum in given
            for depth, loop in enumerate(head.loops)
            if _is_name(loop.over, name) and (keys := list(_keys(datum.value, depth)))
        ]
        held = [
            (statement, datum, datum.value.members())
            for _, statement, datum in given
            if _is_name(statement.content, name) and isinstance(datum.value, Entries)
        ]
        naming = [each for each in keyed if each[0].default is None] or keyed or held
        for head, _, datum in given if not naming else ():
            if isinstance(datum.value, Entries) and any(_is_name(loop.over, name) for loop in head.loops):
                cause = f"in {datum.origin}: no row names a member of '{name.text}'"
                raise ModelError(cause, name.place, f"fill in a column headed '{name.text}'")
        if not naming:
            raise ModelError(
                f"the set '{name.text}' has no members yet",
                name.place,
                f"list them in the data under '{name.text}', or here as in 'set {name.text} = {{a, b}}'",
            )
        members = list(dict.fromkeys(key for _, _, keys in naming for key in keys))
        from_table = any(isinstance(datum.value, Entries) for _, datum, _ in naming)
        return Datum(as_members(members) if from_table else members, naming[0][1].origin)

    def implied_size(self, name: Name, *, has_default: bool) -> int | None:
        """The value of an int param that fits the first array it sizes.

        Only lists in the data outweigh its own default. Maps and the arrays' defaults count if it has none.
        """
        shaped = [
            (head, datum.value, statement.default is None and not has_default)
            for head, statement in self._params
            if (datum := self.given(head.name))
        ]
        if not has_default:
            shaped += [(head, statement.default, True) for head, statement in self._params]
        for head, value, maps_are_complete in shaped:
            for depth, loop in enumerate(head.loops):
                excess = self._excess(name, loop.over)
                if excess is not None and (length := _length(value, depth, maps_are_complete)) is not None:
                    return length + excess
        return None

    def _excess(self, name: Name, dimension: Node | None) -> int | None:
        """By how much the param exceeds the length of a dimension such as `n`, `0..<n` or `1..n`."""
        if _is_name(dimension, name):
            return 0
        match self._sets.get(dimension.text) if isinstance(dimension, Name) else dimension:
            case syntax.Range(first=syntax.Literal(value=int(first)), end=end, closed=closed) if _is_name(
                end, name
            ):
                return first - closed
        return None

    def _check_keys(self, declared: Mapping[str, Name]) -> None:
        wanted = [name for name, members in self._sets.items() if members is None]
        wanted += [head.name.text for head, _ in self._params]
        for key, datum in self._data.items():
            if key in wanted:
                continue
            if key in declared:
                raise ModelError(
                    f"in {datum.origin}: '{key}' is defined by the model, and takes no data",
                    declared[key].place,
                    "only a param, or a set without '=', takes data",
                )
            listing = f"it takes {', '.join(wanted)}" if wanted else "it takes no data"
            missing = [name for name in wanted if name not in self._data]
            raise ModelError(
                f"in {datum.origin}: the model has no set or param '{key}'",
                hint=did_you_mean(key, missing) or did_you_mean(key, wanted) or listing,
            )


def declared_names(statements: Sequence[Statement]) -> Iterator[Name]:
    for statement in statements:
        if isinstance(statement, syntax.Let):
            yield statement.head.name
        elif isinstance(statement, syntax.Sets | syntax.Params | syntax.Variables):
            yield from (head.name for head in statement.heads)


def _is_name(node: Node | None, name: Name) -> bool:
    return isinstance(node, Name) and node.text == name.text


def _keys(value: Any, depth: int) -> Iterator[Any]:
    """The members that the maps in a value name for one dimension."""
    if isinstance(value, Entries):
        yield from value.members(depth)
    elif isinstance(value, Mapping):
        for key, inner in value.items():
            members = key if isinstance(key, tuple) else (key,)
            if depth < len(members):
                yield members[depth]
            elif members:
                yield from _keys(inner, depth - len(members))
    elif is_list(value) and depth:
        for inner in value:
            yield from _keys(inner, depth - 1)


def _length(value: Any, depth: int, maps_are_complete: bool) -> int | None:
    """How many cells a value has along one dimension, judged by its first row."""
    if isinstance(value, Entries):
        return value.length(depth) if maps_are_complete or not value.labels(depth) else None
    if isinstance(value, Mapping):
        if maps_are_complete and (keys := set(_keys(value, depth))):
            return len(keys)
        rows = [row for key, row in value.items() if not isinstance(key, tuple)]
        return _length(rows[0], depth - 1, maps_are_complete) if depth and rows else None
    if isinstance(value, syntax.MapLiteral):
        return _length(dict(value.entries), depth, maps_are_complete)
    rows = value.items if isinstance(value, syntax.ListLiteral) else value
    if not is_list(rows):
        return None
    if depth == 0:
        return len(rows)
    return _length(rows[0], depth - 1, maps_are_complete) if len(rows) else None
