"""Expressions of one shape, merged into one that gives each of them at its own position in a grid."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from mixanneal.problem.expressions import (
    Aggregate,
    Apply,
    Compare,
    Conditional,
    Const,
    Expr,
    Filter,
    For,
    Index,
    Operator,
    Read,
    Reduction,
    Span,
)
from mixanneal.problem.grouping.shapes import FEWEST_IN_FAMILY, Shapes, is_chain, is_range
from mixanneal.problem.grouping.tables import Grid
from mixanneal.problem.sets import IndexSet, Kind
from mixanneal.problem.trees import part_names

Holder = TypeVar("Holder")

_IN_ANY_ORDER: dict[Operator, Reduction] = {"add": "sum", "min": "min", "max": "max"}
"""Operators whose operands may be sorted by shape, with the reduction that stands for each."""
_AS_A_WHOLE: dict[Operator, Reduction] = {"and": "all", "or": "any", "all_different": "all_different"}
"""Operators whose operands must stay in one reduction, in their order."""


class Merger:
    def __init__(self, shapes: Shapes) -> None:
        self.shapes = shapes
        self._single = Grid()

    def alone(self, node: Expr) -> Expr:
        """A node with the long chains in it grouped; the very same node if it has none."""
        self.shapes.of(node)
        return self._merged((node,), self._single)

    def mixed(self, nodes: Sequence[Expr], grid: Grid) -> Expr:
        """Merges nodes of any shapes. Tables give each one's shape, and its position within that shape."""
        alike: dict[int, list[int]] = defaultdict(list)
        for at, node in enumerate(nodes):
            alike[self.shapes.of(node)].append(at)
        if len(alike) == 1:
            return self._merged(tuple(nodes), grid)
        which, ranks = np.zeros((2, len(nodes)), np.int64)
        for number, places in enumerate(alike.values()):
            which[places], ranks[places] = number, np.arange(len(places))
        rank = grid.table(Kind.INT, ranks)
        branches = [
            self._merged(tuple(nodes[at] for at in places), Grid.line(rank, len(places)))
            for places in alike.values()
        ]
        return selected(grid.table(Kind.INT, which), branches, range(len(branches)))

    def parts(self, parts: Sequence[Any], grid: Grid) -> Any:
        """The same field of nodes of one shape, merged."""
        first = parts[0]
        if isinstance(first, Expr):
            return self._merged(tuple(parts), grid)
        if isinstance(first, tuple):
            return tuple(self.parts([part[at] for part in parts], grid) for at in range(len(first)))
        if isinstance(first, For) and is_range(first.over):
            return self.with_parts(first, over=_span([loop.over for loop in parts], grid))
        return self._by_field(parts, grid) if isinstance(first, For | Filter | Span) else first

    @staticmethod
    def with_parts(holder: Holder, **parts: Any) -> Holder:
        """A copy with these fields replaced, or the holder itself if none of them changes."""
        # Tuples compare their items by identity first, which is all that a table of numbers allows.
        unchanged = tuple(getattr(holder, name) for name in parts) == tuple(parts.values())
        return holder if unchanged else replace(holder, **parts)  # type: ignore[type-var]

    def _merged(self, nodes: tuple[Expr, ...], grid: Grid) -> Expr:
        if nodes.count(nodes[0]) == len(nodes):
            nodes, grid = nodes[:1], self._single
        elif grid.outer and all(node is nodes[at - at % grid.shape[-1]] for at, node in enumerate(nodes)):
            return self._merged(nodes[:: grid.shape[-1]], grid.outer)
        if nodes not in grid.merged:
            grid.merged[nodes] = self._merge(nodes, grid)
        return grid.merged[nodes]

    def _merge(self, nodes: tuple[Any, ...], grid: Grid) -> Expr:
        first: Expr = nodes[0]
        if isinstance(first, Const):
            return first if len(nodes) == 1 else grid.table(first.kind, [node.value for node in nodes])
        if isinstance(first, Read) and any(node.array is not first.array for node in nodes):
            subscripts = self.parts([node.subscripts for node in nodes], grid)
            return grid.read([node.array for node in nodes], subscripts)
        if is_chain(first) and not self._match_one_to_one(nodes):
            return self._chain(nodes, grid)
        merged: Expr = self._by_field(nodes, grid)
        return merged

    def _by_field(self, holders: Sequence[Any], grid: Grid) -> Any:
        names = part_names(holders[0])
        parts = {name: self.parts(list(map(attrgetter(name), holders)), grid) for name in names}
        return self.with_parts(holders[0], **parts)

    def _match_one_to_one(self, chains: Sequence[Apply]) -> bool:
        """Whether the operands have the same shapes in the same order, and are too few to group."""
        shapes = list(map(self.shapes.of, chains[0].operands))
        if len(shapes) >= FEWEST_IN_FAMILY:
            counts = Counter(shapes).values()
            in_a_family = max(counts) if chains[0].operator in _IN_ANY_ORDER else len(shapes) / len(counts)
            if in_a_family >= FEWEST_IN_FAMILY:
                return False
        return all(list(map(self.shapes.of, chain.operands)) == shapes for chain in chains[1:])

    def _chain(self, chains: Sequence[Apply], grid: Grid) -> Expr:
        operator, kind = chains[0].operator, chains[0].kind
        if operator in _AS_A_WHOLE:
            return self._aggregate(_AS_A_WHOLE[operator], kind, [chain.operands for chain in chains], grid)
        alike: dict[int, list[list[Expr]]] = defaultdict(lambda: [[] for _ in chains])
        for at, chain in enumerate(chains):
            for operand in chain.operands:
                alike[self.shapes.of(operand)][at].append(operand)
        operands = []
        for rows in alike.values():
            if len(rows[0]) < FEWEST_IN_FAMILY and all(len(row) == len(rows[0]) for row in rows):
                operands += [self._merged(column, grid) for column in zip(*rows, strict=True)]
            else:
                own_kind = Kind.REAL if rows[0][0].kind is Kind.REAL else Kind.INT
                operands.append(self._aggregate(_IN_ANY_ORDER[operator], own_kind, rows, grid))
        return operands[0] if len(operands) == 1 else replace(chains[0], operands=tuple(operands))

    def _aggregate(
        self, reduction: Reduction, kind: Kind, rows: Sequence[Sequence[Expr]], grid: Grid
    ) -> Expr:
        """For each member of the grid, the reduction of its own row of terms."""
        index, lengths = Index(Kind.INT, "term"), np.array([len(row) for row in rows])
        terms = [term for row in rows for term in row]
        over: IndexSet | Span
        if (lengths == lengths[0]).all():
            over, inner = IndexSet(range(len(rows[0]))), grid.times(index, len(rows[0]))
        else:
            ends = np.cumsum(lengths)
            over = Span(grid.table(Kind.INT, ends - lengths), grid.table(Kind.INT, ends - 1))
            inner = Grid.line(index, len(terms))
        return Aggregate(kind, reduction, (For(index, over),), self.mixed(terms, inner))


def family(values: Sequence[Expr], position: Expr) -> Expr:
    """`values[position]`, for a position that is data. There is at least one, and all are labels or none."""
    return Merger(Shapes()).mixed(values, Grid.line(position, len(values)))


def selected(position: Expr, branches: Sequence[Expr], firsts: Sequence[int]) -> Expr:
    """The last branch whose first position is not beyond this one, by a balanced tree of tests."""
    if len(branches) == 1:
        return branches[0]
    half = len(branches) // 2
    early = selected(position, branches[:half], firsts[:half])
    late = selected(position, branches[half:], firsts[half:])
    kinds = {early.kind, late.kind}
    kind = early.kind if len(kinds) == 1 else Kind.REAL if Kind.REAL in kinds else Kind.INT
    return Conditional(
        kind, Compare(Kind.BOOL, ("<",), (position, Const(Kind.INT, firsts[half]))), early, late
    )


def _span(ranges: Sequence[Any], grid: Grid) -> IndexSet | Span:
    first: IndexSet = ranges[0]
    if all(each.members == first.members for each in ranges):
        return first
    ends = np.array([(each.members.start, each.members.stop - 1) for each in ranges])
    return Span(grid.table(Kind.INT, ends[:, 0]), grid.table(Kind.INT, ends[:, 1]))
