"""Subscripts, transposes, joins and all else that only moves cells about.

NumPy does each to arrays of coordinates. What comes out says where every cell of the result is from,
and shrinks to a plain position wherever it is regular.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from math import prod
from numbers import Integral
from typing import Any

import numpy as np

from mixanneal.builder.alignment import lenient
from mixanneal.builder.family import AXES, F, Family, Shape, first_family, is_mask, positions
from mixanneal.problem.declarations import Cells, Pool
from mixanneal.problem.errors import ModelError
from mixanneal.problem.expressions import Expr, Read, walk
from mixanneal.problem.grouping.merging import selected
from mixanneal.problem.grouping.tables import Grid
from mixanneal.problem.operations import alike, constant
from mixanneal.problem.sets import Kind


def rearranged(value: F, arrange: Callable[[Cells], Any]) -> Any:
    """What `arrange` would make of the value: a family, or a list of them if it splits its array."""
    results = [by_numpy(arrange, each) for each in _coordinates(value.shape or (1,), value.shape)]
    if isinstance(results[0], list | tuple):
        return [_gathered(value, piece) for piece in zip(*results, strict=True)]
    return _gathered(value, results)


def joined(parts: Sequence[F], join: Callable[[list[Cells]], Cells]) -> F:
    """What `join` would make of the parts. Those of one shape are stacked, and a table picks the stack."""
    by_shape: dict[Shape, list[int]] = defaultdict(list)
    for at, part in enumerate(parts):
        by_shape[part.shape].append(at)
    stacks = [parts[0].stacked(parts[0].context, [parts[at] for at in same]) for same in by_shape.values()]
    firsts = np.cumsum([0, *(prod(stack.shape) for stack in stacks)])
    numbered: dict[int, Cells] = {}
    for first, stack, same in zip(firsts, stacks, by_shape.values(), strict=False):
        numbered.update(zip(same, first + np.arange(prod(stack.shape)).reshape(stack.shape), strict=True))
    cells = by_numpy(join, [numbered[at] for at in range(len(parts))])
    which = np.searchsorted(firsts, cells, side="right") - 1
    branches = [
        stack.at(_tables(_unravelled(np.where(which == at, cells - firsts[at], 0), stack.shape)))
        for at, stack in enumerate(stacks)
    ]
    branches = list(alike(branches))
    return parts[0].derived(cells.shape, selected(_tables([which])[0], branches, range(len(stacks))), stacks)


def subscripted(value: F, key: Any, *, is_table: bool = False) -> F:
    """`value[key]`. A subscript that is an expression acts as an array of integers does, but never wraps."""
    items = list(key) if isinstance(key, tuple) else [key]
    items = [item if first_family(item) is None else _subscript(value, item) for item in items]
    if len(items) == len(value.shape) and all(map(_is_single, items, value.shape)):
        subscripts = [
            item.body if isinstance(item, Family) else constant(int(item) % length)
            for item, length in zip(items, value.shape, strict=True)
        ]
        chosen = {axis: item for axis, item in enumerate(items) if isinstance(item, Family)}
        _refuse_masks(value.shape, chosen, is_table)
        return _looked_up(value, (), subscripts, chosen)

    chosen, shape = _chosen_axes(items, len(value.shape)), list(value.shape)
    if not chosen:
        return rearranged(value, lambda cells: cells[key])  # type: ignore[no-any-return]
    _refuse_masks(value.shape, chosen, is_table)
    # In NumPy's eyes a chosen axis holds the cells of its subscript, and each is taken once.
    for axis, item in chosen.items():
        shape[axis] = prod(item.shape)
    plain = tuple(np.arange(prod(i.shape)).reshape(i.shape) if isinstance(i, Family) else i for i in items)
    taken = [by_numpy(lambda cells: cells[plain], each) for each in _coordinates(tuple(shape), tuple(shape))]
    subscripts = [
        chosen[axis].at(_tables(_unravelled(cells, chosen[axis].shape)))
        if axis in chosen
        else _tables([cells])[0]
        for axis, cells in enumerate(taken)
    ]
    return _looked_up(value, taken[0].shape, subscripts, chosen)


def by_numpy(function: Callable[[Any], Any], argument: Any) -> Any:
    """Call a NumPy function, and report its complaints about shapes or subscripts as a ModelError."""
    try:
        return function(argument)
    except (IndexError, ValueError) as error:
        if isinstance(error, ModelError):
            raise
        raise ModelError(str(error), hint="arrays follow NumPy's rules; look at their .shape") from None


def _coordinates(lengths: Shape, shape: Shape) -> list[Cells]:
    return [np.broadcast_to(each if shape else 0, shape) for each in np.indices(lengths, sparse=True)]


def _gathered(value: F, coordinates: Sequence[Cells]) -> F:
    subscripts, shape = _tables(coordinates[: len(value.shape)]), np.shape(coordinates[0])
    result = type(value)(value.context, shape, value.at(subscripts), value.depth + 1, value.bulk).bounded()
    # An index follows its axis if all of that arrives in the same order.
    moved = {
        AXES.index(at): index
        for back, index in value.indexes.items()
        if (at := subscripts[-1 - back]) in AXES
    }
    return result.indexed(
        lenient({back: i for back, i in moved.items() if len(i.members) == shape[-1 - back]})
    )


def _tables(coordinates: Sequence[Cells]) -> list[Expr]:
    return [
        Grid(tuple(positions(np.shape(cells))), np.shape(cells)).table(Kind.INT, cells)
        if np.size(cells)
        else constant(0)
        for cells in coordinates
    ]


def _unravelled(cells: Cells, shape: Shape) -> list[Cells]:
    return [cells // max(1, prod(shape[at + 1 :])) % max(1, length) for at, length in enumerate(shape)]


def _subscript(value: F, written: Any) -> F:
    item = value.lift(written)
    if item.body.kind is Kind.LABEL:
        raise ModelError("a subscript must be a number, but this is a label", hint="use ma.table(a_dict)[x]")
    if item.body.kind is Kind.REAL:
        raise ModelError("a subscript must be a whole number, but this is a real", hint="use // or np.floor")
    listed = written if isinstance(written, list | tuple) else ()
    if any(isinstance(cell, Integral) and int(cell) < 0 for cell in listed):
        raise ModelError(
            "a list of subscripts that holds variables does not count from the end",
            hint="write len(x) - 1 for -1",
        )
    return item


def _refuse_masks(shape: Shape, chosen: Mapping[int, Family], is_table: bool) -> None:
    """Refuses a condition as a subscript where NumPy would take it for a mask.

    A single condition may pick one of two cells, as in a list. So may an array of them in a table, unless it
    has the shape of a mask.
    """
    for axis, item in chosen.items():
        if item.shape:
            fits = item.shape == shape[axis : axis + len(item.shape)]
            is_refused = is_mask(item.body) and (shape[axis] != 2 or fits or not is_table)
        else:
            is_refused = item.body.kind is Kind.BOOL and shape[axis] != 2
        if is_refused:
            raise ModelError(
                "a mask cannot depend on variables, since the result would have no fixed shape",
                hint="write ma.where(mask, x, 0); to look up cells 0 and 1, write table[1 * mask]",
            )


def _is_single(item: Any, length: int) -> bool:
    if isinstance(item, Family):
        return not item.shape
    return isinstance(item, int | np.integer) and not isinstance(item, bool) and -length <= int(item) < length


def _chosen_axes(items: Sequence[Any], dimensions: int) -> dict[int, Any]:
    """The subscripts that are expressions, by the axis that each stands for."""

    def width(item: Any) -> int:
        if isinstance(item, Family | slice):
            return 1
        cells = by_numpy(np.asarray, item)
        return 0 if item is None or item is Ellipsis else cells.ndim if cells.dtype == bool else 1

    spare = dimensions - sum(map(width, items))
    if spare < 0:
        raise ModelError(
            f"this has {dimensions} dimension(s), but {dimensions - spare} subscript(s)",
            hint="see its .shape",
        )
    chosen, axis = {}, 0
    for item in items:
        if isinstance(item, Family):
            chosen[axis] = item
        axis += width(item)
        if item is Ellipsis:
            axis, spare = axis + spare, 0
    return chosen


def _looked_up(value: F, shape: Shape, subscripts: Sequence[Expr], chosen: Mapping[int, Family]) -> F:
    value, operations = _open_to_variables(value, chosen), value.context.operations
    body = value.at(subscripts)
    for axis in chosen:
        if value.shape[axis] == 1:  # No body reads such an axis, so its subscript would go unchecked.
            body = operations.within(operations.compare(("==",), (subscripts[axis], constant(0))), body)
    return value.derived(shape, body, (value, *chosen.values()))


def _open_to_variables(value: F, axes: Collection[int]) -> F:
    """The value as a read of an array that has these very axes, so that a subscript beyond is undefined."""
    body, own = value.body, positions(value.shape)

    def is_open(axis: int) -> bool:
        if not isinstance(body, Read) or isinstance(body.array, Pool):
            return False
        pairs = zip(body.subscripts, body.array.axes, strict=True)
        readers = [(subscript, among.members) for subscript, among in pairs if own[axis] in walk(subscript)]
        return readers == [(own[axis], range(value.shape[axis]))]

    return value if all(map(is_open, axes)) else value.stored()
