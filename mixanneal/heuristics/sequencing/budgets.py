"""Reads the hard rules on a schedule's choices as linear constraints on their picks."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mixanneal.analysis.analysis import Analysis
from mixanneal.analysis.arrays import Entries, Reals, joined, totals, unrolled
from mixanneal.analysis.cell_ranges import MOST_ENTRIES
from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.inlining import inlined
from mixanneal.analysis.linear_constraints import LinearConstraints
from mixanneal.analysis.schedule.costs import INLINING
from mixanneal.analysis.schedule.schedule import Schedule
from mixanneal.compiler.lowering.formulas import Formula, Mask
from mixanneal.heuristics.sequencing.choices import Choices, cells_read
from mixanneal.heuristics.sequencing.network import Budgets


class ChoiceRules(NamedTuple):
    budgets: Budgets
    is_forbidden: Mask
    """Marks the picks that break a rule whatever the others are."""
    is_known: Mask
    """Marks the instances of all hard rules that these two stand for, or that nothing can change."""


class ByPick(NamedTuple):
    """Some sums, each a constant plus the entries of the picks that are taken."""

    entries: Entries
    constant: Reals
    is_known: Mask
    """Marks the sums that read no other free cell, and have no term in two choices."""


def choice_rules(schedule: Schedule, analysis: Analysis, choices: Choices, is_free: Mask) -> ChoiceRules:
    is_known = np.zeros(len(schedule.rule_cells), bool)
    parts: list[Entries] = []
    limits: list[Reals] = []
    is_forbidden = np.zeros(choices.first_pick[-1], bool)
    for rule in analysis.plan.rules:
        if rule.rule in schedule.kept_rules or rule.rule in schedule.timed_rules:
            continue
        instances = analysis.constraints.instances(rule)
        if not analysis.dependencies.cells_behind([rule])[choices.cells].any():
            cells = schedule.rule_cells[instances]
            is_known[instances] = (cells >= 0) & ~is_free[cells]
            continue
        is_known[instances] = True
        for family in analysis.constraints.of_rule(rule):
            entries, constant, is_linear = _by_pick(family, analysis, choices, is_free)
            is_known[family.instance[~is_linear]] = False
            entries, limit = entries.take(is_linear[entries.owner]), family.tolerance / 2 - constant
            entries, is_over, can_bind = _presolved(entries, limit, choices)
            is_forbidden[entries.cell[is_over]] = True
            entries = entries.take(can_bind[entries.owner] & ~is_over & (entries.amount != 0))
            number = sum(map(len, limits)) + np.cumsum(can_bind) - 1
            parts.append(Entries(number[entries.owner], entries.cell, entries.value, entries.amount))
            limits.append(limit[can_bind])
    return ChoiceRules(Budgets(Entries.joined(parts), joined(limits, np.float64)), is_forbidden, is_known)


def terms_by_pick(formula: Formula, rows: int, choices: Choices, is_free: Mask) -> ByPick:
    """Each row of an inlined formula as a sum of its own. What is undefined is infinite."""
    table = choices.table(formula, rows, np.inf).simplified()
    row, cell = cells_read(formula, rows)
    is_known = table.choices[:, 1] == 0
    is_known[row[is_free[cell] & (choices.choice_of[cell] == 0)]] = False
    owner, choice = table.rows, table.choices[table.rows, 0]
    pick = choices.first_pick[choice] + np.arange(len(owner)) - table.first[owner]
    entries = Entries(owner, pick, np.zeros_like(pick), 1.0 * table.values)
    constant = np.where(table.choices[:, 0] == 0, table.least(), 0.0)
    return ByPick(entries.take(is_known[owner] & (choice > 0)), constant, is_known)


def _by_pick(family: LinearConstraints, analysis: Analysis, choices: Choices, is_free: Mask) -> ByPick:
    constant, is_known, parts = family.constant.copy(), np.ones(len(family), bool), []
    for entries, is_table in ((family.linear, False), (family.tabulated, True)):
        is_chosen = choices.choice_of[entries.cell] > 0
        is_known[entries.owner[is_free[entries.cell] & ~is_chosen]] = False
        held = choices.point[entries.cell]
        factor = ~is_chosen * (held == entries.value if is_table else held)
        constant += totals(entries.owner, entries.amount * factor, len(family))
        entries = entries.take(is_chosen)
        entry, pick, value = choices.settings(entries.cell)
        amount = entries.amount[entry] * (value == entries.value[entry] if is_table else value)
        parts.append(Entries(entries.owner[entry], pick, np.zeros_like(pick), amount).take(amount != 0))
    for terms in family.rest:
        with suppress(Unsuitable):
            formula = inlined(terms.formula, analysis.stages, INLINING)
            entries, own, is_simple = terms_by_pick(formula, len(terms.owner), choices, is_free)
            is_known[terms.owner[~is_simple]] = False
            constant += totals(terms.owner, _weighted(own, terms.weight), len(family))
            amount = _weighted(entries.amount, terms.weight[entries.owner])
            parts.append(Entries(terms.owner[entries.owner], entries.cell, entries.value, amount))
            continue
        is_known[terms.owner] = False
    return ByPick(Entries.joined(parts).merged(), constant, is_known)


def _weighted(amounts: Reals, weights: Reals) -> Reals:
    """What is undefined stays infinite, and positive."""
    return np.where(np.isinf(amounts), np.inf, np.nan_to_num(amounts, posinf=0) * weights)


def _presolved(entries: Entries, limit: Reals, choices: Choices) -> tuple[Entries, Mask, Mask]:
    """The entries, with one for every pick of their choices; those that exceed their limit whatever else is
    picked; and the limits that the others can exceed.
    """
    keys, group = np.unique(
        entries.owner * len(choices.sizes) + choices.owners[entries.cell], return_inverse=True
    )
    owner, choice = np.divmod(keys, len(choices.sizes))
    first = np.cumsum(choices.sizes[choice]) - choices.sizes[choice]
    every, pick = unrolled(choices.first_pick[choice], choices.first_pick[choice + 1], MOST_ENTRIES)
    amount = totals(
        first[group] + entries.cell - choices.first_pick[choice[group]], entries.amount, len(pick)
    )

    least = np.nan_to_num(np.minimum.reduceat(amount, first), posinf=0)
    is_over = amount - least[every] + totals(owner, least, len(limit))[owner[every]] > limit[owner[every]]
    highest = totals(owner, np.maximum.reduceat(np.where(is_over, least[every], amount), first), len(limit))
    can_bind = (highest > limit) & (np.bincount(owner, minlength=len(limit)) > 0)
    return Entries(owner[every], pick, np.zeros_like(pick), amount), is_over, can_bind
