"""Takes out of a network what cannot matter: dominated modes, members and deadlines."""

from dataclasses import replace

import numpy as np

from mixanneal.analysis.schedule.schedule import ABSENT
from mixanneal.compiler.lowering.formulas import Integers, Mask
from mixanneal.compiler.lowering.rows import distinct_rows, starts_of, unroll
from mixanneal.heuristics.sequencing.network import ORIGIN, Network
from mixanneal.problem.declarations import NEVER

_MOST_COMPARISONS = 2**24
"""Of pairs of modes, or of a member and an arc. Beyond this, looking costs more than it is likely to save."""


def dominated_modes(network: Network) -> Mask:
    """Marks each mode that another on the same machines matches in work, cost, budgets and demands."""
    modes, uses, entries = network.modes, network.uses, network.budgets.entries
    task, count = modes.work.rows, len(modes.most)
    is_dominated = np.zeros(count, bool)
    own = network.own_choices[task]
    candidates = np.flatnonzero((own > 0) & ~network.has_dependents[own] & (modes.work.choices[task, 1] == 0))
    on_machine = uses.resource < network.machines
    if network.has_ties or np.bincount(uses.mode[on_machine]).max(initial=0) > 1:
        return is_dominated
    rows = np.zeros((2, count), np.int64)
    rows[:, uses.mode[on_machine]] = uses.amount[on_machine], network.changeover_costs.row[on_machine]
    alike = [column[candidates] for column in (task, network.machine, modes.pause, modes.avoid, *rows)]
    group = distinct_rows(alike, len(candidates))[1]
    candidates, first = candidates[np.argsort(group, kind="stable")], starts_of(group, 0)
    group, features = np.sort(group), 3 + len(network.capacities) + len(network.budgets.limit)
    if max((np.diff(first) ** 2).sum(), count) * features > _MOST_COMPARISONS:
        return is_dominated

    pick = network.own_picks
    demands = np.zeros((count, len(network.capacities)))
    np.add.at(
        demands,
        (uses.mode[~on_machine], uses.resource[~on_machine] - network.machines),
        uses.amount[~on_machine],
    )
    spending = np.zeros((len(network.pick_costs), len(network.budgets.limit)))
    np.add.at(spending, (entries.cell, entries.owner), entries.amount)
    most = np.where(modes.most == ABSENT, np.inf, modes.most) * (network.duration_cells[task] >= 0)
    needs = np.column_stack([modes.work.values, -most, network.pick_costs[pick], demands, spending[pick]])
    mode, other = (candidates[each] for each in unroll(first[group], np.diff(first)[group]))
    is_beaten = (needs[other] <= needs[mode]).all(axis=1)
    is_dominated[mode[is_beaten & ((needs[other] < needs[mode]).any(axis=1) | (other < mode))]] = True
    return is_dominated


def reduced(network: Network) -> Network:
    """Without the members and the terms that no schedule of earliest times can tell from nothing."""
    network = replace(
        network, terms=network.terms._replace(members=network.terms.members.take(~_followed(network)))
    )
    terms = network.terms
    curves, curve = terms.curves, terms.curve.values
    rises_from = np.where(curves.slope > 0, curves.begin, -ABSENT)
    knees = terms.curve._replace(values=np.minimum.reduceat(rises_from, curves.first[:-1])[curve]).least()
    latest = np.full(len(knees), ABSENT)
    np.maximum.at(latest, terms.members.target, terms.members.lag.most() + latest_end(network))
    has_levels = terms.curve._replace(values=curves.value[curves.first[curve]]).varies()
    is_kept = ((latest > knees) | has_levels) & ~_implied_deadlines(network)
    return replace(network, terms=terms.only(is_kept))


def latest_end(network: Network) -> int:
    """No task ends later if each starts as early as some order allows."""
    arcs, breaks = network.arcs, network.breaks[1]
    lags, is_inner = arcs.lag.most(), arcs.source != ORIGIN
    times = network.release, network.ready, lags[~is_inner], breaks[breaks < NEVER], network.reservations.end
    waits = np.zeros(network.count, np.int64)
    np.maximum.at(waits, arcs.target[is_inner], lags[is_inner])
    changeover = max((int(table.max(initial=0)) for table in network.changeovers.distinct_tables), default=0)
    first = max(int(each.max(initial=ABSENT)) for each in times)
    return first + int(network.modes.work.most().sum() + waits.sum()) + changeover * network.count


def _followed(network: Network) -> Mask:
    """Marks the members of terms that a successor's arc to the same term always outlasts."""
    members, arcs = network.terms.members, network.arcs.take(network.is_forward & network.arcs.from_end)
    arcs = arcs.take(np.argsort(arcs.source, kind="stable"))
    first, is_followed = starts_of(arcs.source, network.count + 1), np.zeros(len(members.source), bool)
    source = members.source % (network.count + 1)
    if np.diff(first)[source].sum() > _MOST_COMPARISONS or not len(source):
        return is_followed
    member, arc = unroll(first[source], np.diff(first)[source])
    keys = members.target * (network.count + 1) + source
    by_key, wanted = np.argsort(keys), members.target[member] * (network.count + 1) + arcs.target[arc]
    later = by_key[np.searchsorted(keys[by_key], wanted).clip(max=len(keys) - 1)]
    beyond = arcs.lag.least()[arc] + network.lengths(members, members.lag.least())[later]
    is_followed[member[(keys[later] == wanted) & (beyond > members.lag.most()[member])]] = True
    return is_followed


def _implied_deadlines(network: Network) -> Mask:
    """Marks the deadlines of single tasks that a successor's deadline implies."""
    terms, arcs, members = network.terms, network.arcs.take(network.is_forward), network.terms.members
    is_simple = terms.is_hard & ~terms.curve.varies()
    is_simple &= np.bincount(members.target, minlength=len(is_simple)) == 1
    if not is_simple.any():
        return np.asarray(is_simple)
    members = members.take(is_simple[members.target] & (members.source != ORIGIN) & ~members.lag.varies())
    members = members.take(members.lag.least() > ABSENT)
    overdue = members.lag.least() - deadlines_of(network, members.target)
    from_starts = np.full(network.count, ABSENT)
    np.maximum.at(
        from_starts, members.source, overdue + network.least_work[members.source] * members.from_end
    )
    from_ends, arcs = np.full(network.count, 2 * ABSENT), arcs.take(arcs.from_end)
    np.maximum.at(from_ends, arcs.source, arcs.lag.least() + network.tails(from_starts)[arcs.target])
    is_implied = np.zeros(len(is_simple), bool)
    is_implied[members.target[from_ends[members.source] > overdue]] = True
    return is_implied


def deadlines_of(network: Network, terms: Integers) -> Integers:
    """Of hard terms that have one curve each."""
    curves = network.terms.curves
    return np.asarray(curves.begin[curves.first[network.terms.curve.least()[terms]]])
