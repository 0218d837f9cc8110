"""A model over one array, sorted into what concerns one cell, a few cells of one row, or a long sum."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mixanneal.analysis.capped_sums import excesses_of
from mixanneal.analysis.linear_form import Reals, Terms, Unsuitable, linear_form
from mixanneal.analysis.tabulation import Amounts, Tabulator
from mixanneal.compiler.lowering.formulas import Formula, Integers, known
from mixanneal.compiler.lowering.operations import operate
from mixanneal.compiler.lowering.rows import distinct_rows, starts_of, unroll
from mixanneal.compiler.lowering.stages import Plan, RuleStage
from mixanneal.heuristics.regular.factors import Factors, factors_of
from mixanneal.problem.records import record

COST = -1
_MOST_COMBINATIONS = 2**18


@record()
class Joint:
    """Factors that each lie within one row, and for each the limit that it adds to, or else COST."""

    factors: Factors
    account: Integers


@record()
class Sums:
    """Limits. Each costs `weight * max(0, base + its amounts)`; the weight of a hard rule's is infinite."""

    base: Reals
    weight: Reals
    instance: Integers
    """Of the hard rule; -1 for a soft limit."""
    amounts: list[Amounts]
    joints: list[Joint]


class Ledger:
    """Holds the first objective and the hard rules, as far as they have these shapes."""

    def __init__(self, plan: Plan, tabulator: Tabulator, row_of: Integers) -> None:
        self._tabulator, self._row_of = tabulator, row_of
        self.unary = np.zeros((tabulator.stretch.count, tabulator.stretch.width))
        """By cell and value."""
        self.joints: list[Joint] = []
        self._sums: list[Sums] = []
        self.has_all_rules = True
        first = 0
        for stage in plan.rules:
            try:
                self._add_rule(stage, first)
            except Unsuitable:
                self.has_all_rules = False
            first += stage.rows
        for objective in plan.objectives[:1]:
            for terms in linear_form(objective, 1, tabulator.stages).families:
                with suppress(Unsuitable):
                    self._add_cost(terms)

    def limits(self) -> Sums:
        """All of them, with one entry for each limit, cell and value, in that order."""
        firsts = np.cumsum([0, *(len(sums.base) for sums in self._sums)])
        entries = [(np.zeros(0, np.int64),) * 3 + (np.zeros(0),)]
        joints = []
        for first, sums in zip(firsts, self._sums, strict=False):
            entries += [(a.owner + first, a.cell, a.value, a.amount) for a in sums.amounts]
            joints += [replace(joint, account=joint.account + first) for joint in sums.joints]
        *keys, amount = map(np.concatenate, zip(*entries, strict=True))
        sample, which = distinct_rows(keys, len(amount))
        amount = np.bincount(which, amount).astype(np.float64)
        limit, cell, value = (key[sample[amount != 0]] for key in keys)
        merged = Amounts(limit, cell, value, amount[amount != 0])
        base, weight, instance = (
            np.concatenate([np.zeros(0, np.int64), *(getattr(sums, name) for sums in self._sums)])
            for name in ("base", "weight", "instance")
        )
        return Sums(1.0 * base, 1.0 * weight, instance, [merged], joints)

    def _add_rule(self, stage: RuleStage, first: int) -> None:
        instances, factors = first + np.arange(stage.rows), None
        with suppress(Unsuitable):
            factors = factors_of(stage.formula, stage.rows, self._tabulator)
            if self._within_rows(factors).all():
                return self._add_joints(replace(factors, tables=np.where(factors.tables > 0, np.inf, 0)))
        try:
            form = linear_form(stage.formula, stage.rows, self._tabulator.stages)
            if form.constant.any():
                raise Unsuitable
            self._sums += [s for terms in form.families for s in self._hinges(terms, instances[terms.owner])]
        except Unsuitable:
            if factors is None:
                raise
            self._add_crossing(replace(factors, tables=np.where(factors.tables > 0, np.inf, 0)), instances)

    def _add_cost(self, terms: Terms) -> None:
        with suppress(Unsuitable):
            amounts = self._tabulator.amounts(terms)
            return np.add.at(self.unary, (amounts.cell, amounts.value), amounts.amount)
        soft, factors = np.full(len(terms.owner), -1), None
        with suppress(Unsuitable):
            factors = factors_of(_weighted(terms), len(terms.owner), self._tabulator)
            if self._within_rows(factors).all():
                return self._add_joints(factors)
        try:
            self._sums += self._hinges(terms, soft)
        except Unsuitable:
            if factors is None:
                raise
            self._add_crossing(factors, soft)

    def _hinges(self, terms: Terms, instance: Integers) -> list[Sums]:
        if (terms.weight <= 0).any():
            raise Unsuitable
        found = []
        for excess in excesses_of(terms.formula):
            form = linear_form(excess, len(terms.owner), self._tabulator.stages)
            sums = Sums(form.constant, np.where(instance < 0, terms.weight, np.inf), instance, [], [])
            for family in form.families:
                try:
                    sums.amounts.append(self._tabulator.amounts(family))
                except Unsuitable:
                    factors = factors_of(_weighted(family), len(family.owner), self._tabulator)
                    sums.joints.append(Joint(factors, family.owner))
            if sums.joints:
                self._check_within_rows(sums)
            found.append(sums)
        return found

    def _check_within_rows(self, sums: Sums) -> None:
        """Terms in several cells can be added up only along a row."""
        if not all(np.isfinite(joint.factors.tables).all() for joint in sums.joints):
            raise Unsuitable
        pairs = [(a.owner, a.cell) for a in sums.amounts]
        pairs += [(joint.account, cells) for joint in sums.joints for cells in joint.factors.cells.T]
        limit, cell = map(np.concatenate, zip(*pairs, strict=True))
        limit, row = limit[cell >= 0], self._row_of[cell[cell >= 0]]
        if len(distinct_rows([limit, row], len(row))[0]) > len(np.unique(limit)):
            raise Unsuitable

    def _within_rows(self, factors: Factors) -> np.ndarray:
        rows = self._row_of[
            np.where(factors.cells < 0, factors.cells.max(axis=1, keepdims=True), factors.cells)
        ]
        return np.asarray((rows == rows[:, :1]).all(axis=1))

    def _add_joints(self, factors: Factors) -> None:
        """One in a single cell is part of that cell's own cost, which lets more rows share an automaton."""
        used = factors.cells >= 0
        counts = used.sum(axis=1)
        for slot in range(used.shape[1]):
            rows = np.flatnonzero(used[:, slot] & (counts == 1))
            line = tuple(factors.classes if k == slot else 0 for k in range(used.shape[1]))
            np.add.at(self.unary, factors.cells[rows, slot], factors.tables[:, *line][factors.which[rows]])
        if len(rows := np.flatnonzero(counts > 1)):
            self.joints.append(Joint(factors.take(rows), np.full(len(rows), COST)))

    def _add_crossing(self, factors: Factors, instance: Integers) -> None:
        """Each combination that costs something becomes a limit: not all of its cells may take part."""
        within = self._within_rows(factors)
        crossing, instance = factors.take(np.flatnonzero(~within)), instance[~within]
        table, *classes = np.nonzero(factors.tables)
        starts = starts_of(table, len(factors.tables))
        counts = np.diff(starts)[crossing.which]
        if factors.tables.min() < 0 or counts.sum() * len(factors.classes) > _MOST_COMBINATIONS:
            raise Unsuitable
        row, entry = unroll(starts[crossing.which], counts)
        cells, amounts = crossing.cells[row], []
        for slot, wanted in enumerate(classes):
            limit, value = np.nonzero((wanted[entry, None] == factors.classes) & (cells[:, slot, None] >= 0))
            amounts.append(Amounts(limit, cells[limit, slot], value, np.ones(len(limit))))
        # A slot that makes no difference would repeat the limit for each of its classes.
        repeats = len(factors.tables[0]) ** (cells < 0).sum(axis=1)
        weight = factors.tables[table, *classes][entry] / repeats
        self._sums.append(Sums(1.0 - (cells >= 0).sum(axis=1), weight, instance[row], amounts, []))
        self._add_joints(factors.take(np.flatnonzero(within)))


def _weighted(terms: Terms) -> Formula:
    return operate("mul", terms.formula, known(terms.weight))
