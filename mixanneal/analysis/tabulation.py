"""Terms in one or two small variables, written out for every value that those can take."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby
from math import prod

import numpy as np

from mixanneal.analysis.linear_form import Reals, Terms, Unsuitable
from mixanneal.compiler.encoding import Encoding
from mixanneal.compiler.lowering.formulas import (
    Formula,
    Integers,
    Known,
    Load,
    Store,
    defined_in,
    known,
    take,
)
from mixanneal.compiler.lowering.rebuilding import rebuilt
from mixanneal.compiler.lowering.rows import distinct_rows, starts_of, unroll
from mixanneal.compiler.lowering.stages import CellStage, StoreStage, SumStage
from mixanneal.kernel.core import Block, CellKind
from mixanneal.problem.records import record

MOST_ENTRIES = 2**25
_ENTRIES_AT_ONCE = 2**18
_WIDEST_INTEGER = 16
_MOST_NODES = 2000
_MOST_LETS_DEEP = 8


@record()
class Stretch:
    """Cells in a row whose coordinates all lie in one short range."""

    first: int
    count: int
    low: int
    width: int
    is_permutation: bool


@record()
class Tabulation:
    """Row k reads `cells[0][k]` and perhaps `cells[1][k]`, and `tables[which[k]]` has its values."""

    cells: list[Integers]
    """Counted from the stretch's first."""
    tables: Reals
    which: Integers


@record()
class Amounts:
    """While `cell[k]` has `value[k]`, the sum `owner[k]` holds `amount[k]`."""

    owner: Integers
    cell: Integers
    value: Integers
    amount: Reals


def stretches(encoding: Encoding) -> Iterator[Stretch]:
    """Each permutation, and each run of other discrete variables with one range."""

    def likeness(block: Block) -> tuple[CellKind, float, float, int]:
        cells = slice(block.first, block.first + prod(block.shape))
        alone = block.first if block.kind == CellKind.PLACE else 0
        return block.kind, encoding.lower[cells].min(), encoding.upper[cells].max(), alone

    for (kind, low, high, _), run in groupby((b for b in encoding.space.blocks if prod(b.shape)), likeness):
        blocks, width = list(run), high - low + 1
        count = sum(prod(block.shape) for block in blocks)
        widest = {CellKind.REAL: 0, CellKind.INTEGER: _WIDEST_INTEGER}.get(kind, MOST_ENTRIES / count)
        if 2 <= width <= widest:
            yield Stretch(blocks[0].first, count, int(low), int(width), kind == CellKind.PLACE)


class Tabulator:
    def __init__(self, stretch: Stretch, stages: dict[Store, StoreStage]) -> None:
        self.stretch = stretch
        self.stages = stages

    def tabulate(self, formula: Formula, rows: int, cell_count: int | None = None) -> Tabulation:
        """Rows with the same data share a table, so a million terms may need only one.

        The formula must read exactly `cell_count` cells, or else one at most.
        """
        if formula.fallible:
            raise Unsuitable
        formula, reads, data = self._leaves(formula)
        cells: list[Integers] = []
        axis_of = {}
        for load in reads:
            own = self._cells_of(load, rows)
            axis_of[load] = next((k for k, seen in enumerate(cells) if np.array_equal(seen, own)), len(cells))
            cells += [own] * (axis_of[load] == len(cells))
        if len(cells) not in ([cell_count] if cell_count else [0, 1]):
            raise Unsuitable
        sample, which = distinct_rows([np.broadcast_to(c, rows) for c in varying_columns(data)], rows)
        shape = (len(sample), *[self.stretch.width] * max(1, len(cells)))
        if prod(shape) > MOST_ENTRIES:
            raise Unsuitable

        tables = np.empty(shape)
        lines = tables.reshape(-1, self.stretch.width)  # each runs along the last cell's values
        step = max(1, _ENTRIES_AT_ONCE // self.stretch.width)
        for first in range(0, len(lines), step):
            line = np.arange(first, min(first + step, len(lines)))[:, None]
            table, first_value = np.divmod(line, len(lines) // len(sample))
            values = [first_value, np.arange(self.stretch.width)][-max(1, len(cells)) :]
            coordinates = {load: values[axis] + self.stretch.low for load, axis in axis_of.items()}
            lines[first : first + step] = _value(formula, sample[table], coordinates)
        return Tabulation(cells, tables, which)

    def amounts(self, terms: Terms) -> Amounts:
        """For terms in one cell each, or sums of such terms by bucket."""
        formula = terms.formula
        stage = self.stages.get(formula.store) if isinstance(formula, Load) else None
        if not (
            isinstance(stage, SumStage) and isinstance(formula, Load) and isinstance(formula.address, Known)
        ):
            row, cell, value, amount = self._nonzero(self.tabulate(formula, len(terms.owner)))
            return Amounts(terms.owner[row], cell, value, amount * terms.weight[row])
        held, owned = self.tabulate(stage.formula, stage.rows), self.tabulate(stage.owner, stage.rows)
        if formula.fallible or len(owned.cells) != 1 or any((c != owned.cells[0]).any() for c in held.cells):
            raise Unsuitable
        row, cell, value, amount = self._nonzero(replace(held, cells=owned.cells))
        bucket, read = (
            owned.tables[owned.which[row], value].astype(np.int64),
            terms.per_row(formula.address.values),
        )
        starts = starts_of(read, stage.store.size)
        entry, reader = unroll(starts[bucket], starts[bucket + 1] - starts[bucket])
        reader = np.argsort(read, kind="stable")[reader]
        return Amounts(terms.owner[reader], cell[entry], value[entry], amount[entry] * terms.weight[reader])

    def _nonzero(self, tabulation: Tabulation) -> tuple[Integers, Integers, Integers, Reals]:
        if len(tabulation.cells) != 1:
            raise Unsuitable
        table, values = np.nonzero(tabulation.tables)
        starts = starts_of(table, len(tabulation.tables))
        counts = np.diff(starts)[tabulation.which]
        if counts.sum() > MOST_ENTRIES:
            raise Unsuitable
        row, entry = unroll(starts[tabulation.which], counts)
        return row, tabulation.cells[0][row], values[entry], tabulation.tables[table[entry], values[entry]]

    def _cells_of(self, load: Load, rows: int) -> Integers:
        assert isinstance(load.address, Known)
        first, addresses = self.stretch.first, load.address.values
        cells = np.broadcast_to(addresses - first if first else addresses, rows)
        if cells.min() < 0 or cells.max() >= self.stretch.count:
            raise Unsuitable
        return cells

    def _leaves(self, formula: Formula) -> tuple[Formula, list[Load], list[Known]]:
        """The formula with its lets written in, the cells of the point that it reads, and its data."""
        reads: list[Load] = []
        data: list[Known] = []

        def leaf(node: Formula, lets_deep: int = 0) -> Formula:
            if len(reads) + len(data) > _MOST_NODES or lets_deep > _MOST_LETS_DEEP:
                raise Unsuitable
            match node:
                case Known():
                    data.append(node)
                    return node
                case Load(store=store, address=Known(values=cells, defined=None)):
                    if store.is_point:
                        reads.append(node)
                        return node
                    if isinstance(stage := self.stages[store], CellStage):
                        return rebuilt(take(stage.formula, cells), partial(leaf, lets_deep=lets_deep + 1))
            raise Unsuitable

        return rebuilt(formula, leaf), reads, data


def varying_columns(data: list[Known]) -> list[np.ndarray]:
    columns = [column for datum in data for column in (datum.values, datum.defined) if column is not None]
    return [column for column in columns if column.ndim and (column != column[0]).any()]


def _value(formula: Formula, rows: Integers, coordinates: dict[Load, Integers]) -> np.ndarray:
    def leaf(node: Formula) -> Formula:
        if isinstance(node, Load):
            return known(np.clip(coordinates[node], node.bounds.low, node.bounds.high))
        assert isinstance(node, Known)
        return known(*(column[rows] if column.ndim else column for column in (node.values, defined_in(node))))

    result = rebuilt(formula, leaf)
    assert isinstance(result, Known)
    return result.values
