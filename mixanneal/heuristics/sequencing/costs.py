"""Tabulates a schedule's costs over its choices: curves in time, costs of picks, and costs of changeovers."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from mixanneal.analysis.arrays import Reals, joined, totals, unrolled
from mixanneal.analysis.cell_ranges import MOST_ENTRIES
from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.schedule.schedule import ABSENT, Costs, SetupTerms, TimeTerms
from mixanneal.compiler.lowering.formulas import Formula, Integers, Mask, Numbers
from mixanneal.compiler.lowering.rows import starts_of
from mixanneal.heuristics.sequencing.budgets import terms_by_pick
from mixanneal.heuristics.sequencing.choices import Choices, Combinations, Table, cells_read
from mixanneal.heuristics.sequencing.curves import Curves, deadlines, fitted, function_of
from mixanneal.heuristics.sequencing.network import Arcs, Changeovers, Terms, Uses
from mixanneal.problem.declarations import LATEST_TIME, Rule


@dataclass
class CostReader:
    """Takes what it can, and notes what it leaves out or only approximates."""

    _costs: Costs
    _choices: Choices
    _is_free: Mask
    _scale: float
    """From the model's unit to that of the plan's first objective."""
    is_exact: bool = True
    """Whether what it has read so far is just as the objective has it."""
    inexact_rules: set[Rule | None] = field(default_factory=set)

    def terms(self, earliest: Integers, latest: int) -> Terms:
        """`earliest` has the tasks' earliest starts and their earliest ends, and `latest` bounds them all."""
        found = []
        for family in self._costs.time_terms:
            try:
                found.append(self._family(family, earliest, latest))
            except Unsuitable:
                self._note_inexact(family.rule)
        return Terms.joined(found)

    def pick_costs(self) -> Reals:
        """Infinite for a pick that leaves the objective undefined."""
        costs = np.zeros(self._choices.first_pick[-1])
        for rows, formula in self._costs.other_terms:
            with suppress(Unsuitable):
                entries, _, is_known = terms_by_pick(formula, rows, self._choices, self._is_free)
                costs += totals(entries.cell, self._scale * entries.amount, len(costs))
                self.is_exact &= bool(is_known.all())
                continue
            self.is_exact = False
        return costs

    def changeover_costs(self, modes: Combinations, uses: Uses, machines: int) -> Changeovers:
        """A term counts if its tasks are just those of one machine, in every mode."""
        tables: list[Numbers | None] = [None] * machines
        costs = Changeovers((), np.full(machines, -1), np.zeros(len(uses.mode), np.int64))
        by_machine = np.lexsort((uses.mode, uses.resource))
        on_machine = np.split(by_machine, starts_of(uses.resource, machines)[1 : machines + 1])[:machines]
        unmatched = {uses.mode[own].tobytes(): machine for machine, own in enumerate(on_machine)}
        for family in self._costs.setup_terms:
            term, mode, row = self._rows_by_mode(family, modes)
            weighted = {
                weight: self._scale * weight * family.table for weight in set(family.weights.tolist())
            }
            first = starts_of(term, len(family.weights))
            for each in np.flatnonzero(np.diff(first)).tolist():
                own = slice(first[each], first[each + 1])
                if (machine := unmatched.pop(mode[own].tobytes(), None)) is None:
                    self.is_exact = False
                    continue
                tables[machine], costs.initial[machine] = weighted[family.weights[each]], family.initial[each]
                costs.row[on_machine[machine]] = row[own]
        return costs._replace(tables=tuple(tables))

    def _rows_by_mode(self, family: SetupTerms, modes: Combinations) -> tuple[Numbers, ...]:
        """The terms, the modes that count towards them, and those modes' rows of the table, in order."""
        first, columns = starts_of(modes.row, 0), []
        for members in family.members:
            member, mode = unrolled(first[members.task], first[members.task + 1], MOST_ENTRIES)
            row = self._choices.evaluate(members.number, modes.take(mode)._replace(row=member), ABSENT)
            columns.append([column[row >= 0] for column in (members.term[member], mode, row)])
            self._note_other_cells(members.number, len(members.task), None)
        term, mode, row = (joined(part[k] for part in columns) for k in range(3))
        order = np.lexsort((mode, term))
        return term[order], mode[order], row[order]

    def _family(self, family: TimeTerms, earliest: Integers, latest: int) -> Terms:
        choices, count = self._choices, family.count_of_terms
        members = self._members(family)
        lags = members.lag.values[members.lag.values > ABSENT]
        own = np.pad(earliest, ((0, 0), (0, 1)))[1 * members.from_end, members.source]
        low = np.full(count, min(0, int(earliest.min())) + int(lags.min(initial=0)))
        np.maximum.at(low, members.target, own + members.lag.least())
        high = np.maximum(low + 1, latest + int(lags.max(initial=0)))
        if (np.bincount(members.target, minlength=count) == 0).any():
            raise Unsuitable
        self._note_other_cells(family.formula, count, family.rule)
        slots = choices.by_slot(*cells_read(family.formula, count), count)
        each = choices.combinations(slots)
        formula, entries = choices.applied(family.formula, each), len(each.row)
        if family.rule is None:
            curves, is_regular, is_exact = fitted(
                function_of(formula, entries, self._scale), low[each.row], high[each.row]
            )
        else:
            last, is_regular = deadlines(function_of(formula, entries, 1), low[each.row], high[each.row])
            curves, is_exact = Curves.hinges(last), True
        is_kept = np.bincount(each.row, ~is_regular, count) == 0
        if not (is_exact and is_kept.all()):
            self._note_inexact(family.rule)
        table = Table(slots, starts_of(each.row, count), np.arange(entries))
        return Terms(table, np.full(count, family.rule is not None), members, curves).only(is_kept)

    def _members(self, family: TimeTerms) -> Arcs:
        parts = []
        for term, task, is_end, delivery in family.members:
            self._note_other_cells(delivery, len(task), family.rule)
            lags = self._choices.table(delivery, len(task), ABSENT).simplified()
            values = lags.values[lags.values > ABSENT]
            if (values % 1).any() or np.abs(values).max(initial=0) > 2 * LATEST_TIME:
                raise Unsuitable
            lags = lags._replace(values=lags.values.astype(np.int64))
            parts.append(Arcs(task, np.full(len(task), is_end), term, np.zeros(len(task), bool), lags))
        return Arcs.joined(parts)

    def _note_other_cells(self, formula: Formula, rows: int, rule: Rule | None) -> None:
        cells = cells_read(formula, rows)[1]
        if (self._is_free[cells] & (self._choices.choice_of[cells] == 0)).any():
            self._note_inexact(rule)

    def _note_inexact(self, rule: Rule | None) -> None:
        self.inexact_rules.add(rule)
        self.is_exact &= rule is not None
