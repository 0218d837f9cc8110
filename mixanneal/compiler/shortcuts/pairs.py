"""Sums of terms in one or two small variables, for a table of move prices."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mixanneal.compiler.lowering.formulas import Whole
from mixanneal.compiler.lowering.rows import distinct_rows, starts_of
from mixanneal.compiler.shortcuts.linear import Reals, Terms, Unsuitable, check_precision
from mixanneal.compiler.shortcuts.tabulation import Amounts, Stretch, Tabulator
from mixanneal.kernel.shortcuts.pairs import PairTable

_MOST_FILLING_WORK = 3 * 10**8
_MOST_MATRICES_COMPARED = 8
_MOST_DENSE_MATRICES = 4


@dataclass(frozen=True)
class Edges:
    """Edge k adds `weight[k] * matrices[matrix[k], value of cell[k], value of other[k]]`."""

    cell: Whole
    other: Whole
    weight: Reals
    matrix: Whole
    matrices: Reals


@dataclass(frozen=True, eq=False)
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
    return Part(
        terms, amounts, Edges(cell[apart], other[apart], weight[apart], which[apart], tabulation.tables)
    )


@dataclass(frozen=True)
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
        matrices: list[Reals] = []
        columns = [(np.zeros(0, np.int64),) * 4]
        for edges in (part.edges for part in self.parts if part.edges):
            for cell, other, faces in (
                (edges.cell, edges.other, edges.matrices),
                (edges.other, edges.cell, edges.matrices.transpose(0, 2, 1)),
            ):
                numbers = np.array([_number_of(face, matrices) for face in faces])
                columns.append((cell, numbers[edges.matrix], other, edges.weight))  # type: ignore[arg-type]
        cell, matrix, other, weight = map(np.concatenate, zip(*columns, strict=True))
        sample, which = distinct_rows([cell, matrix, other], len(cell))
        merged = np.bincount(which, weight, len(sample)).astype(np.float64)
        sample, width = sample[merged != 0], self.stretch.width
        stacked = np.array(matrices).reshape(-1, width, width)
        return Edges(cell[sample], other[sample], merged[merged != 0], matrix[sample], stacked)


def _number_of(matrix: Reals, matrices: list[Reals]) -> int:
    for number, seen in enumerate(matrices[:_MOST_MATRICES_COMPARED]):
        if np.array_equal(seen, matrix):
            return number
    matrices.append(matrix)
    return len(matrices) - 1


@dataclass(frozen=True)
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

    def open(self) -> PairTable:
        return PairTable(self)


def pair_table(total: PairSum) -> PairData:
    stretch, unary, edges = total.stretch, total.unary(), total.both_ways()
    sizes = np.abs(edges.matrices).max(axis=(1, 2), initial=0)[edges.matrix] * edges.weight
    for numbers in (unary, edges.matrices, np.append(sizes, np.abs(unary).max(axis=1))):
        check_precision(numbers)
    count, matrix_count = stretch.count, len(edges.matrices)
    if len(edges.cell) * stretch.width > _MOST_FILLING_WORK:
        raise Unsuitable
    runs = np.flatnonzero(np.diff(edges.cell * matrix_count + edges.matrix, prepend=-1))
    dense = None
    if 0 < matrix_count <= _MOST_DENSE_MATRICES and count * count <= 8 * len(edges.cell):
        dense = np.zeros((matrix_count, count, count))
        dense[edges.matrix, edges.cell, edges.other] = edges.weight
    return PairData(
        stretch,
        unary,
        edges.matrices,
        first_run=starts_of(edges.cell[runs], count).astype(np.int32),
        run_matrix=edges.matrix[runs].astype(np.int32),
        first_edge=np.append(runs, len(edges.cell)).astype(np.int32),
        other=edges.other.astype(np.int32),
        weight=edges.weight,
        dense=dense,
    )
