"""Factors: formulas in a few small cells, as tables.

Values that a formula cannot tell apart form a class, so a rule about six days on or off has 64 entries
however many shifts there are.
"""

from functools import cache, partial

import numpy as np

from mixanneal.analysis.linear_form import Reals, Unsuitable
from mixanneal.analysis.tabulation import Tabulator, varying_columns
from mixanneal.compiler.lowering.formulas import (
    Fold,
    Formula,
    Integers,
    Known,
    Load,
    Loop,
    defined_in,
    known,
    literal,
    nodes,
    take,
)
from mixanneal.compiler.lowering.operations import balanced, operate, select
from mixanneal.compiler.lowering.rebuilding import rebuilt
from mixanneal.compiler.lowering.rows import distinct_rows
from mixanneal.compiler.lowering.stages import CellStage, MinStage, SumStage
from mixanneal.problem.records import record

_MOST_SLOTS = 12
_MOST_LEAVES = 400
_LARGEST_TABLE = 2**12
_MOST_ENTRIES = 2**19


@record()
class Factors:
    """Row k is `tables[which[k]]` at the classes of the values of `cells[k]`; infinite where undefined."""

    cells: Integers
    """By row and slot, counted from the stretch's first; -1 where the slot makes no difference."""
    classes: Integers
    """By value."""
    tables: Reals
    which: Integers

    def take(self, rows: Integers) -> "Factors":
        return Factors(self.cells[rows], self.classes, self.tables, self.which[rows])


def factors_of(formula: Formula, rows: int, tabulator: Tabulator) -> Factors:
    stretch = tabulator.stretch
    formula = _Writer(tabulator).written_out(formula)
    slot_of, cells = _slots(formula, rows)
    cells -= stretch.first
    if not cells.size or cells.min() < 0 or cells.max() >= stretch.count:
        raise Unsuitable
    addresses = {load.address for load in slot_of}
    data = [node for node in nodes(formula) if isinstance(node, Known) and node not in addresses]
    columns = varying_columns([*data, *(known(defined_in(a)) for a in addresses if isinstance(a, Known))])
    sample, which = distinct_rows(columns, rows)

    def values(part: Formula, coordinates: Integers) -> Reals:
        """For each sample row and each column of coordinates, which has one for each slot."""

        def picked(column: np.ndarray) -> np.ndarray:
            return column[sample, None] if column.ndim else column

        def leaf(node: Formula) -> Formula:
            if isinstance(node, Load) and isinstance(node.address, Known):
                return known(coordinates[slot_of[node]] + stretch.low, picked(defined_in(node.address)))
            assert isinstance(node, Known)
            return known(picked(node.values), picked(defined_in(node)))

        result = rebuilt(part, leaf)
        assert isinstance(result, Known)
        shape = (len(sample), coordinates.shape[1])
        return np.broadcast_to(np.where(defined_in(result), result.values, np.inf), shape)

    slots = cells.shape[1]
    if len(sample) * stretch.width > _MOST_ENTRIES:
        raise Unsuitable
    every_value = np.tile(np.arange(stretch.width), (slots, 1))
    traits = np.vstack([values(atom, every_value) for atom in _atoms(formula, slot_of)])
    numbers: dict[bytes, int] = {}
    classes = np.array([numbers.setdefault(trait.tobytes(), len(numbers)) for trait in traits.T])
    if len(numbers) ** slots > min(_LARGEST_TABLE, _MOST_ENTRIES / len(sample)):
        raise Unsuitable
    shape, examples = (len(numbers),) * slots, np.unique(classes, return_index=True)[1]
    tables = values(formula, examples[np.indices(shape).reshape(slots, -1)]).reshape(-1, *shape)
    matters = [(tables != tables.take([0], 1 + k)).reshape(len(sample), -1).any(axis=1) for k in range(slots)]
    return Factors(np.where(np.transpose(matters)[which], cells, -1), classes, tables, which)


class _Writer:
    """Writes lets and short sums into a formula, until it reads nothing but the point."""

    def __init__(self, tabulator: Tabulator) -> None:
        self._stages = tabulator.stages
        self._leaves = 0

    def written_out(self, formula: Formula) -> Formula:
        return rebuilt(formula, self._leaf)

    def _leaf(self, node: Formula) -> Formula:
        self._leaves += 1
        if self._leaves > _MOST_LEAVES:
            raise Unsuitable
        match node:
            case Known():
                return node
            case Loop(fold="sum" | "min"):
                return self._unrolled(node.fold, node.term, node.begin.values, node.end.values)
            case Load(address=Known()) if node.store.is_point:
                return node
            case Load(address=Known(values=cells) as address):
                return select(known(0, defined_in(address)), literal(0), self._stored(node, cells))
        raise Unsuitable

    def _stored(self, load: Load, cells: Integers) -> Formula:
        match stage := self._stages[load.store]:
            case CellStage():
                return self.written_out(take(stage.formula, cells))
            case MinStage():
                return self._unrolled("min", stage.formula, stage.starts[cells], stage.starts[cells + 1])
            case SumStage():
                terms = [
                    select(
                        operate("==", take(stage.owner, rows), known(cells)),
                        take(stage.formula, rows),
                        literal(0),
                    )
                    for rows in self._steps(stage.begin[cells], stage.end[cells])
                ]
                return self._total(terms, stage.end[cells] - stage.begin[cells])
        raise Unsuitable

    def _unrolled(self, fold: Fold, term: Formula, begin: Integers, end: Integers) -> Formula:
        terms = [take(term, rows) for rows in self._steps(begin, end)]
        if fold == "sum":
            return self._total(terms, end - begin)
        if (end <= begin).any():
            raise Unsuitable
        return balanced(partial(operate, "min"), [self.written_out(term) for term in terms])

    def _total(self, terms: list[Formula], counts: Integers) -> Formula:
        parts = [select(known(k < counts), self.written_out(t), literal(0)) for k, t in enumerate(terms)]
        return operate("add", literal(0), *parts)

    def _steps(self, begin: Integers, end: Integers) -> list[Integers]:
        """The rows of each stretch's first term, second term, and so on. A short one repeats its last."""
        longest = int((end - begin).max())
        if longest > _MOST_SLOTS:
            raise Unsuitable
        return [np.minimum(begin + k, end - 1).clip(min=0) for k in range(longest)]


def _slots(formula: Formula, rows: int) -> tuple[dict[Load, int], Integers]:
    """Loads that read the same cell on every row share a slot. Also each row's cells, by slot."""
    numbers: dict[bytes, int] = {}
    slot_of = {}
    for node in nodes(formula):
        if isinstance(node, Load) and isinstance(node.address, Known):
            slot_of[node] = numbers.setdefault(
                np.broadcast_to(node.address.values, rows).tobytes(), len(numbers)
            )
            if len(numbers) > _MOST_SLOTS:
                raise Unsuitable
    return slot_of, np.array([np.frombuffer(cells, np.int64) for cells in numbers], np.int64).T


def _atoms(formula: Formula, slot_of: dict[Load, int]) -> list[Formula]:
    """The largest parts that read one slot each."""

    @cache
    def slots(node: Formula) -> frozenset[int]:
        if isinstance(node, Load):
            return frozenset([slot_of[node]])
        return frozenset().union(*map(slots, node.parts()))

    mixed = [node for node in nodes(formula) if len(slots(node)) > 1]
    return [part for node in mixed for part in node.parts() if len(slots(part)) == 1] if mixed else [formula]
