"""Which cells of the point each instance of a hard rule depends on, through every let and sum between."""

import numpy as np

from mixanneal.compiler.lowering.formulas import Integers, Known, Store
from mixanneal.compiler.lowering.rows import starts_of, unroll
from mixanneal.compiler.lowering.stages import MinStage, Plan, RecurrenceStage, Stage, StoreStage, SumStage
from mixanneal.compiler.lowering.triggers import triggers_of
from mixanneal.problem.records import record

_MOST_PAIRS = 2**21


class _TooDense(Exception):
    """So many cells matter to each instance that listing them would cost more than it tells."""


@record()
class Incidence:
    """Instance `rule[k]` depends on `cell[k]`, in order of both. A family that is too dense is left out."""

    rule: Integers
    cell: Integers


def incidence_of(plan: Plan) -> Incidence:
    tracer = _Tracer(plan)
    rules, cells, first = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], 0
    for stage in plan.violations:
        if (pairs := tracer.of_rows(stage)) is not None:
            rules.append(pairs[0] + first)
            cells.append(pairs[1])
        first += stage.rows
    return Incidence(np.concatenate(rules), np.concatenate(cells))


Pairs = tuple[Integers, Integers]
"""Things, in order, and beside each a cell of the point that it depends on."""


class _Tracer:
    def __init__(self, plan: Plan) -> None:
        self._size = plan.point.size
        self._stages = {stage.store: stage for stage in plan.stages if isinstance(stage, StoreStage)}
        every_cell = np.arange(self._size)
        self._stores: dict[Store, Pairs | None] = {plan.point: (every_cell, every_cell)}

    def of_rows(self, stage: Stage) -> Pairs | None:
        found = []
        try:
            for trigger in triggers_of(stage):
                if (read := self._of_store(trigger.store)) is None:
                    return None
                cell, entry = _unrolled(trigger.begin, trigger.end)
                found.append(_joined(trigger.rows[entry], cell + trigger.first, read, trigger.store.size))
        except _TooDense:
            return None
        return self._distinct(found)

    def _of_store(self, store: Store) -> Pairs | None:
        if store not in self._stores:
            stage = self._stages[store]
            rows = None if isinstance(stage, RecurrenceStage) else self.of_rows(stage)
            try:
                self._stores[store] = rows and self._of_cells(stage, rows)
            except _TooDense:
                self._stores[store] = None
        return self._stores[store]

    def _of_cells(self, stage: StoreStage, rows: Pairs) -> Pairs:
        if isinstance(stage, SumStage) and isinstance(stage.owner, Known):
            return self._distinct([(np.broadcast_to(stage.owner.values, stage.rows)[rows[0]], rows[1])])
        if isinstance(stage, SumStage):
            cell, row = _unrolled(stage.begin, stage.end)
        elif isinstance(stage, MinStage):
            cell, row = _unrolled(stage.starts[:-1], stage.starts[1:])
        else:
            return rows
        return self._distinct([_joined(cell, row, rows, stage.rows)])

    def _distinct(self, found: list[Pairs]) -> Pairs:
        keys = np.sort(np.concatenate([np.zeros(0, np.int64), *(a * self._size + b for a, b in found)]))
        return np.divmod(keys[np.diff(keys, prepend=-1) > 0], self._size)


def _unrolled(begin: Integers, end: Integers) -> Pairs:
    if (end - begin).sum() > _MOST_PAIRS:
        raise _TooDense
    return unroll(begin, end - begin)


def _joined(readers: Integers, read: Integers, pairs: Pairs, count: int) -> Pairs:
    """Each reader with the cells behind what it reads, which is one of `count` things."""
    starts = starts_of(pairs[0], count)
    which, entry = _unrolled(starts[read], starts[read + 1])
    return readers[which], pairs[1][entry]
