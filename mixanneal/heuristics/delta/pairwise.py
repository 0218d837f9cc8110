"""Sums of terms in one or two small variables, as a weighted graph. Gain tables and tours start from it."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from mixanneal.analysis.arrays import Entries, Reals, joined
from mixanneal.analysis.cell_ranges import CellRange
from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.linear_form import Terms
from mixanneal.analysis.tabulation import Tabulator
from mixanneal.compiler.lowering.formulas import Numbers
from mixanneal.heuristics.delta.tuning import MOST_MATRICES_COMPARED
from mixanneal.problem.records import record
from mixanneal.problem.sets import LARGEST_INT


@record()
class Edges:
    """Edge k adds `weight[k] * matrices[matrix[k], value of cell[k], value of other[k]]`."""

    cell: Numbers
    other: Numbers
    weight: Reals
    matrix: Numbers
    matrices: Reals


@record(eq=False)
class Part:
    """One family of an objective's terms, tabulated: those in one cell, and those in two."""

    terms: Terms
    entries: Entries
    edges: Edges | None = None


def parts_within(families: list[Terms], tabulator: Tabulator) -> Iterator[Part]:
    """Those families whose terms each read one or two cells of the tabulator's range."""
    for terms in families:
        with suppress(Unsuitable):
            yield Part(terms, tabulator.entries(terms))
            continue
        with suppress(Unsuitable):
            yield _pairs(terms, tabulator)


def _pairs(terms: Terms, tabulator: Tabulator) -> Part:
    factors = tabulator.by_value(terms.formula, len(terms.owner), slots=range(2, 3))
    (cell, other), which, weight = factors.cells, factors.which, terms.weight
    apart = cell != other
    diagonals = weight[~apart, None] * np.diagonal(factors.tables, axis1=1, axis2=2)[which[~apart]]
    row, value = np.nonzero(diagonals)
    entries = Entries(np.zeros_like(row), cell[~apart][row], value, diagonals[row, value])
    kept = slice(None) if apart.all() else apart
    return Part(terms, entries, Edges(cell[kept], other[kept], weight[kept], which[kept], factors.tables))


@record()
class PairwiseSum:
    cell_range: CellRange
    parts: list[Part]

    def unary(self) -> Reals:
        """The terms in one cell, by cell and value."""
        table = np.zeros((self.cell_range.count, self.cell_range.width))
        for part in self.parts:
            np.add.at(table, (part.entries.cell, part.entries.value), part.entries.amount)
        return table

    def both_ways(self) -> Edges:
        """Every edge as seen from each of its cells, sorted by cell and matrix. Equal ones are merged."""
        count, width = self.cell_range.count, self.cell_range.width
        families = [part.edges for part in self.parts if part.edges]
        matrices: list[Reals] = []
        kinds = max(1, 2 * sum(len(edges.matrices) for edges in families))
        if count * count * kinds > LARGEST_INT:
            raise Unsuitable

        def keys(edges: Edges, transposed: bool) -> Numbers:
            """One number per edge rather than three, since there may be many millions."""
            cell, other = (edges.other, edges.cell) if transposed else (edges.cell, edges.other)
            numbers = np.array(
                [_number_of(matrix.T if transposed else matrix, matrices) for matrix in edges.matrices]
            )
            return np.asarray((cell * kinds + numbers[edges.matrix]) * count + other)

        sides = [(edges, transposed) for edges in families for transposed in (False, True)]
        key = joined(keys(*side) for side in sides)
        weight = joined((edges.weight for edges, _ in sides), np.float64)
        is_first = _sort_together(key, weight)
        if not is_first.all():
            weight = np.add.reduceat(weight, np.flatnonzero(is_first))
            key = key[is_first]
        other, matrix = (_pop_digit(key, base) for base in (count, kinds))
        return Edges(
            key.astype(np.int32), other, weight, matrix, np.array(matrices).reshape(-1, width, width)
        )


def _sort_together(key: Numbers, weight: Reals) -> Numbers:
    """Sort both in place by key, and tell which keys differ from the one before."""
    order = np.argsort(key).astype(np.int32)
    weight[:] = weight[order]
    key.sort()
    return np.append(True, key[1:] != key[:-1])[: len(key)]


def _pop_digit(key: Numbers, base: int) -> Numbers:
    """Divide the keys by the base in place, and return the remainders."""
    digit = np.empty(len(key), np.int32)
    np.divmod(key, base, out=(key, digit), casting="unsafe")
    return digit


def _number_of(matrix: Reals, matrices: list[Reals]) -> int:
    """The place of a matrix in the list, to which it is added if it is new."""
    for number, seen in enumerate(matrices[:MOST_MATRICES_COMPARED]):
        if np.array_equal(seen, matrix):
            return number
    matrices.append(matrix)
    return len(matrices) - 1
