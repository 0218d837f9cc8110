"""Sums of terms in one or two small variables, for a table of move prices."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from mixanneal.analysis.linear_form import Reals, Terms, Unsuitable, check_precision
from mixanneal.analysis.tabulation import Amounts, Stretch, Tabulator
from mixanneal.compiler.lowering.formulas import Numbers
from mixanneal.compiler.lowering.rows import starts_of
from mixanneal.kernel.delta import GainTable
from mixanneal.problem.records import record
from mixanneal.problem.sets import LARGEST_INT

_MOST_FILLING_WORK = 3 * 10**8
_MOST_MATRICES_COMPARED = 8
_MOST_DENSE_MATRICES = 4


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
    """One family of an objective's terms, written out."""

    terms: Terms
    amounts: Amounts
    edges: Edges | None = None


def parts_within(families: list[Terms], tabulator: Tabulator) -> Iterator[Part]:
    """Those families whose terms each read one or two cells of the tabulator's stretch."""
    for terms in families:
        with suppress(Unsuitable):
            yield Part(terms, tabulator.amounts(terms))
            continue
        with suppress(Unsuitable):
            yield _pairs(terms, tabulator)


def _pairs(terms: Terms, tabulator: Tabulator) -> Part:
    tabulation = tabulator.tabulate(terms.formula, len(terms.owner), cell_count=2)
    (cell, other), which, weight = tabulation.cells, tabulation.which, terms.weight
    apart = cell != other
    diagonals = weight[~apart, None] * np.diagonal(tabulation.tables, axis1=1, axis2=2)[which[~apart]]
    row, value = np.nonzero(diagonals)
    amounts = Amounts(np.zeros_like(row), cell[~apart][row], value, diagonals[row, value])
    kept = slice(None) if apart.all() else apart
    return Part(terms, amounts, Edges(cell[kept], other[kept], weight[kept], which[kept], tabulation.tables))


@record()
class PairSum:
    stretch: Stretch
    parts: list[Part]

    def unary(self) -> Reals:
        """The terms in one cell, by cell and value."""
        table = np.zeros((self.stretch.count, self.stretch.width))
        for part in self.parts:
            np.add.at(table, (part.amounts.cell, part.amounts.value), part.amounts.amount)
        return table

    def both_ways(self) -> Edges:
        """Every edge as seen from each of its cells, sorted by cell and matrix. Equal ones are merged."""
        count, width = self.stretch.count, self.stretch.width
        families = [part.edges for part in self.parts if part.edges]
        matrices: list[Reals] = []
        kinds = max(1, 2 * sum(len(edges.matrices) for edges in families))
        if count * count * kinds > LARGEST_INT:
            raise Unsuitable

        def keys(edges: Edges, turned: bool) -> Numbers:
            """One number per edge rather than three, since there may be many millions."""
            cell, other = (edges.other, edges.cell) if turned else (edges.cell, edges.other)
            numbers = np.array([_number_of(face.T if turned else face, matrices) for face in edges.matrices])
            return np.asarray((cell * kinds + numbers[edges.matrix]) * count + other)

        sides = [(edges, turned) for edges in families for turned in (False, True)]
        key = np.concatenate([np.zeros(0, np.int64), *(keys(*side) for side in sides)])
        weight = np.concatenate([[], *(edges.weight for edges, _ in sides)])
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
    digit = np.empty(len(key), np.int32)
    np.divmod(key, base, out=(key, digit), casting="unsafe")
    return digit


def _number_of(matrix: Reals, matrices: list[Reals]) -> int:
    for number, seen in enumerate(matrices[:_MOST_MATRICES_COMPARED]):
        if np.array_equal(seen, matrix):
            return number
    matrices.append(matrix)
    return len(matrices) - 1


@record()
class PairData:
    """kernel/shortcuts/pairs.pxd explains the arrays."""

    stretch: Stretch
    unary: Reals
    matrices: Reals
    first_run: np.ndarray
    run_matrix: np.ndarray
    first_edge: np.ndarray
    other: np.ndarray
    weight: Reals
    dense: Reals | None

    def open(self) -> GainTable:
        return GainTable(self)


def pair_table(total: PairSum) -> PairData:
    stretch, unary, edges = total.stretch, total.unary(), total.both_ways()
    sample = slice(None, None, 1 + len(edges.cell) // 10_000)
    sizes = np.abs(edges.matrices).max(axis=(1, 2), initial=0)[edges.matrix[sample]] * edges.weight[sample]
    for numbers in (unary, edges.matrices, edges.weight, np.append(sizes, np.abs(unary).max(axis=1))):
        check_precision(numbers)
    count, matrix_count = stretch.count, len(edges.matrices)
    if len(edges.cell) * stretch.width > _MOST_FILLING_WORK:
        raise Unsuitable
    is_new = (edges.cell[1:] != edges.cell[:-1]) | (edges.matrix[1:] != edges.matrix[:-1])
    runs = np.flatnonzero(np.append(True, is_new)[: len(edges.cell)])
    dense = None
    if 0 < matrix_count <= _MOST_DENSE_MATRICES and count * count <= 8 * len(edges.cell):
        dense = np.zeros((matrix_count, count, count))
        dense[edges.matrix, edges.cell, edges.other] = edges.weight
    return PairData(
        stretch,
        unary,
        edges.matrices,
        first_run=starts_of(edges.cell[runs], count).astype(np.int32),
        run_matrix=edges.matrix[runs],
        first_edge=np.append(runs, len(edges.cell)).astype(np.int32),
        other=edges.other,
        weight=edges.weight,
        dense=dense,
    )
