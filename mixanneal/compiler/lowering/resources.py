"""Resources and calendars. A resource's members are stored side by side, for the kernel to sort and sweep."""

from collections.abc import Sequence

import numpy as np

from mixanneal.compiler.lowering.arrays import every_cell, read_store
from mixanneal.compiler.lowering.folds import Folds
from mixanneal.compiler.lowering.formulas import Formula, Integers, Loop, Numbers, Store, known, literal, take
from mixanneal.compiler.lowering.generators import Lower, expand
from mixanneal.compiler.lowering.operations import logical_not, lookup, operate, select
from mixanneal.compiler.lowering.rows import Rows, starts_of
from mixanneal.compiler.lowering.stages import CellStage, StoreStage
from mixanneal.compiler.rewrites.nodes import choose, free_indices, number
from mixanneal.problem.declarations import LARGEST_BOUND
from mixanneal.problem.errors import ModelError
from mixanneal.problem.expressions import Measure, PreparedResource, Rank, Resource
from mixanneal.problem.intervals import Interval
from mixanneal.problem.records import record
from mixanneal.problem.sets import LARGEST_INT, Kind


@record(eq=False)
class ResourceStage(StoreStage):
    """Each row measures a stretch of members. The formula only says which cells a row depends on."""

    measure: Measure
    members: tuple[Store, ...]
    """Their starts, ends and amounts. An absent member's amount is -1."""
    starts: Integers
    table: Numbers | None


def lower_resource(node: Resource, rows: Rows, lower: Lower, folds: Folds) -> Formula:
    owners, which = rows.distinct(free_indices(node))
    parents, columns = [], []
    for part in node.parts:
        members, guard = expand(part.clauses, owners, lower)
        if len(members):
            parents.append(members.parent)
            values = zip(part.body.children(), (0, 0, -1), strict=True)
            columns.append([lower(choose(guard, value, number(absent)), members) for value, absent in values])
    if isinstance(node, PreparedResource) and len(owners):
        # One more member, which starts before all others and ends at time 0.
        parents.append(np.arange(len(owners)))
        columns.append([literal(-LARGEST_BOUND), literal(0), lower(node.initial, owners)])
    if not parents:
        return literal(int(node.kind is Kind.BOOL))
    if folds.reads_unfinished(*(formula for column in columns for formula in column)):
        raise ModelError(
            f"'{node.measure}' cannot read the let that it is in", node.place, "split the let in two"
        )

    owner = np.concatenate(parents)
    order, sizes = np.argsort(owner, kind="stable"), [len(parent) for parent in parents]
    formulas = [_gathered(parts, sizes, order) for parts in zip(*columns, strict=True)]
    stores = tuple(
        folds.add(CellStage(len(owner), f, Store("members", len(owner), f.bounds))) for f in formulas
    )
    starts = starts_of(owner, len(owners))
    bounds = Interval(0, LARGEST_INT).or_undefined(any(formula.fallible for formula in formulas))
    member = operate("add", *(read_store(store, every_cell(len(owner))) for store in stores))
    reads = Loop(bounds, "sum", known(starts[:-1]), known(starts[1:]), member, checked=False)
    store = Store(node.measure, len(owners), bounds)
    folds.add(ResourceStage(len(owners), reads, store, node.measure, stores, starts, node.table))

    measured: Formula = read_store(store, every_cell(len(owners)))
    measured = measured if which is None else take(measured, which)
    return logical_not(measured) if node.kind is Kind.BOOL else measured


def lower_rank(node: Rank, rows: Rows, lower: Lower) -> Formula:
    """How many entries in a row of a sorted table are at most a value, by an unrolled binary search."""
    row, value = lower(node.row, rows), lower(node.value, rows)
    steps = max(1, node.table.shape[1] - 1).bit_length()
    table = np.full((len(node.table), 2**steps), LARGEST_INT)
    table[:, : node.table.shape[1] - 1] = node.table[:, :-1]
    first = operate("mul", row, known(2**steps))
    rank: Formula = literal(0)
    for step in reversed(range(steps)):
        entry = lookup(table.ravel(), operate("add", first, rank, literal(2**step - 1)))
        rank = operate("add", rank, operate("mul", operate("<=", entry, value), literal(2**step)))
    return rank


def _gathered(parts: Sequence[Formula], sizes: Sequence[int], picks: Integers) -> Formula:
    """Some rows of the parts, which are numbered as if they lay end to end."""
    if len(parts) == 1:
        return take(parts[0], picks.clip(0, sizes[0] - 1), idle=(picks < 0) | (picks >= sizes[0]))
    half = len(parts) // 2
    split = sum(sizes[:half])
    earlier = _gathered(parts[:half], sizes[:half], picks)
    return select(known(picks < split), earlier, _gathered(parts[half:], sizes[half:], picks - split))
