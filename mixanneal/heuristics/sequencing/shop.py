"""Prepares a network for the search on its disjunctive graph."""

from typing import NamedTuple

import numpy as np

from mixanneal.analysis.schedule.schedule import ABSENT
from mixanneal.compiler.lowering.formulas import Integers, Numbers
from mixanneal.compiler.lowering.rows import distinct_rows, starts_of
from mixanneal.heuristics.sequencing.layout import structs, words
from mixanneal.heuristics.sequencing.network import ORIGIN, Arcs, Network
from mixanneal.heuristics.sequencing.objective import Objective
from mixanneal.problem.declarations import LATEST_TIME

# The first and the last temperature. Hotter leaves deeper valleys, and takes longer to settle.
# For a makespan they are in typical times, where no task has a choice of machine and where all have.
_WITH_PRECEDENCES = np.array([[0.42, 0.11], [0.2, 0.03]])
_WITHOUT_PRECEDENCES = np.array([[0.05, 0.008], [0.065, 0.022]])
# For other terms they are in those terms' unit.
_SUMS_WITH_PRECEDENCES = np.array([1, 0.07])
_SUMS_WITHOUT_PRECEDENCES = np.array([0.2, 0.006])
_LONGEST_COOLINGS = (25_000, 150_000)
"""In trials per task, with precedences and without. Beyond that, several coolings find more than one."""
_LEAST = np.array([0.75, 0.15])
"""For a makespan, in units of the greatest common divisor of the times."""

# Shares of the moves.
_REASSIGNING = 0.3
_REASSIGNING_WITHOUT_PRECEDENCES = 0.6
"""Those that change a pick, where every task has a choice of machine. Other picks get a fifth of that."""
_FOR_DEADLINES = 0.2
_OFF_THE_PATH = 0.02
"""The least that start off the makespan's critical path: if there are deadlines, or any other costs."""
_TO_BLOCK_ENDS = 0.6
"""With changeovers, a move within a block can shorten it too."""

_NEAR = 20
"""Successors for each task. Fewer waste less time on hopeless moves, and miss more good ones."""
_MOST_FOR_NEAR = 3000
"""Tasks on one machine. Finding the near ones takes time in their square."""
_SMALL_SHARE = 0.02
"""Of the objective's unit. Costs above it must not be outweighed by the machines' loads for long."""
_MOST_FOR_TABU = 0.3
"""Tabu search moves only on the makespan's critical path, so the other terms may have at most this share."""


class ShopLayout(NamedTuple):
    """The classes from Shop to ShopSearch in kernel/sequencing explain the fields that have no text here."""

    inward: Numbers
    outward: Numbers
    arc_links: Numbers
    finals: Numbers
    first_term: Numbers
    next_term: Numbers
    near: Numbers
    savings: Numbers
    earliest: int
    has_setups: bool
    is_plain: bool
    """Whether only a makespan counts, and the estimates of moves are close enough to decide alone."""
    is_independent: bool
    """Whether there is no precedence, so that each machine has times of its own."""
    evens_out: bool
    """Whether such machines are only to finish together as early as they can."""
    fades_load: bool
    suits_tabu: bool
    shared_machines: int
    least_load: float
    temperatures: tuple[float, ...]
    terms_unit: float
    longest_cooling: float
    move_shares: tuple[float, float, float]


def shop_layout(network: Network, objective: Objective, stretch: float) -> ShopLayout:
    """The tasks must be in topological order. `stretch` is the wall-clock time per unit of open time."""
    terms, work = network.terms, network.modes.work
    is_independent = bool((network.arcs.source == ORIGIN).all())
    has_setups = network.changeovers.any() or network.changeover_costs.any()
    is_makespan = objective.weight > 0 and not objective.has_other_costs
    has_budgets = len(network.budgets.limit) > 0
    is_plain = is_makespan and len(terms.is_hard) == 1
    is_plain &= not (network.has_calendars or has_budgets or _has_varying_links(network))
    evens_out = is_independent and is_makespan and _waits_for_all_alike(network)

    flexible, choosing = (
        work._replace(values=network.machine).varies().mean(),
        (network.own_choices > 0).mean(),
    )
    times = np.concatenate([work.values, *(table.ravel() for table in network.changeovers.distinct_tables)])
    grain = max(1, int(np.gcd.reduce(times)))
    heats = (1 - flexible, flexible) @ (_WITHOUT_PRECEDENCES if is_independent else _WITH_PRECEDENCES)
    of_makespan = objective.weight * np.maximum(
        heats * objective.typical, _LEAST * grain / (3 if evens_out else 1)
    )
    of_terms = _SUMS_WITHOUT_PRECEDENCES if is_independent else _SUMS_WITH_PRECEDENCES
    off_path = max(
        objective.terms_share, _FOR_DEADLINES * terms.is_hard.any(), _OFF_THE_PATH * (not is_plain)
    )
    reassigning = _REASSIGNING_WITHOUT_PRECEDENCES if is_independent else _REASSIGNING
    shared = max(1, int(np.count_nonzero(np.bincount(network.machine + 1)[1:] > 1)))
    return ShopLayout(
        *_links(network, objective),
        *_terms_by_task(network, objective),
        near=_near(network) if is_independent and not flexible else np.zeros((0, 0), np.int32),
        savings=_savings(network),
        earliest=int(network.heads.min()),
        has_setups=has_setups,
        is_plain=is_plain,
        is_independent=is_independent,
        evens_out=evens_out,
        fades_load=has_budgets or _has_large_other_costs(network, objective),
        suits_tabu=not (is_independent or flexible) and objective.terms_share <= _MOST_FOR_TABU,
        shared_machines=shared,
        least_load=max(grain, int(network.least_work.sum())) / shared,
        temperatures=tuple(stretch * np.append(of_makespan, of_terms)),
        terms_unit=objective.terms_unit,
        longest_cooling=np.inf if is_plain else _LONGEST_COOLINGS[is_independent],
        move_shares=(
            reassigning * (0.8 * flexible + 0.2 * choosing),
            0 if is_independent else 1 - off_path,
            _TO_BLOCK_ENDS if has_setups else 1,
        ),
    )


def _has_large_other_costs(network: Network, objective: Objective) -> bool:
    """Small ones are left to the quench at the end of a round."""
    spreads = network.pick_costs - network.least_pick_costs[network.choices.owners]
    share = max(objective.terms_share, float(spreads.max()) / objective.unit)
    return share > _SMALL_SHARE or network.changeover_costs.any()


def _has_varying_links(network: Network) -> bool:
    """Links run from ends, so that of an arc from a start varies with the work."""
    arcs = Arcs.joined([network.arcs, network.terms.members])
    from_start = arcs.source[~arcs.from_end & (arcs.source != ORIGIN)]
    return bool(arcs.lag.choices.any() or network.modes.work.choices[from_start].any())


def _waits_for_all_alike(network: Network) -> bool:
    """Whether the makespan is the last end of all tasks. A machine's last task then decides its part."""
    members = network.terms.members
    members = members.take((members.target == 0) & (members.source != ORIGIN))
    return bool(
        len(members.source) == network.count and members.from_end.all() and not np.ptp(members.lag.values)
    )


def _links(network: Network, objective: Objective) -> tuple[Numbers, Numbers, Numbers, Numbers]:
    """Each task gets a link from the source and one to the sink, unless its arcs make that needless."""
    count, arcs, members = network.count, network.arcs, network.terms.members
    least, numbers = network.lengths(arcs, arcs.lag.least()), np.arange(len(arcs.source))
    is_inner = arcs.source != ORIGIN
    is_released = np.ones(count, bool)
    is_released[
        arcs.target[np.append(network.heads, 0)[arcs.source] + least >= network.release[arcs.target]]
    ] = False
    released = np.flatnonzero(is_released)
    inward, inward_places = _linked(
        count,
        np.append(arcs.target, released),
        np.append(arcs.source % (count + 1), np.full_like(released, count)),
        np.append(np.zeros_like(numbers), network.release[released]),
    )

    final = np.flatnonzero((members.target == 0) & (members.source != ORIGIN) & (objective.weight > 0))
    leads_on = np.zeros(count, bool)
    leads_on[arcs.source[is_inner & (least > ABSENT)]] = True
    leads_on[members.source[final[members.lag.least()[final] > ABSENT]]] = True
    # A task that the makespan does not wait for must still lead to it, by a link that is too short to matter.
    loose, delivery = np.flatnonzero(~leads_on), -4 * LATEST_TIME if objective.weight else 0
    sources = np.concatenate([arcs.source[is_inner], members.source[final], loose])
    targets = np.append(arcs.target[is_inner], np.full(len(final) + len(loose), count))
    outward, places = _linked(count, sources, targets, np.full(len(sources), delivery))

    arc_links = np.full((len(numbers) + len(members.source), 2), -1)
    arc_links[numbers, 0] = inward_places[: len(numbers)]
    arc_links[np.append(numbers[is_inner], len(numbers) + final), 1] = places[: len(places) - len(loose)]
    return inward, outward, words(arc_links), words(sources, places)[targets == count]


def _linked(count: int, own: Integers, other: Integers, lag: Integers) -> tuple[Numbers, Integers]:
    """The kernel's Links, and the place of each among them."""
    order = np.argsort(own, kind="stable")
    is_later = np.diff(own[order], prepend=-1) == 0
    places, more, at = np.zeros((3, len(own)), np.int64)
    places[order] = np.where(is_later, count + np.cumsum(is_later) - 1, own[order])
    more[order], at[places] = np.roll(places[order] * is_later, -1), np.arange(len(own))
    return structs(lag=lag[at], rest=words(other[at], more[at])), places


def _savings(network: Network) -> Numbers:
    """What each mode's pick saves over that of its task's quickest mode on the same machine."""
    work, choices, picks = network.modes.work, network.choices, network.own_picks
    own, modes = network.own_choices[work.rows], network.modes
    first_alike = np.arange(len(picks)) - picks + choices.first_pick[own]
    group = distinct_rows([first_alike, network.machine, modes.pause, modes.avoid], len(picks))[1]
    quickest = np.lexsort((work.values, group))[starts_of(group, 0)[group]]
    has_merits = network.has_dependents
    has_merits[choices.owners[network.budgets.entries.cell]] = True
    savings = network.pick_costs[picks[quickest]] - network.pick_costs[picks]
    return np.where((savings > 0) & (work.values > work.values[quickest]) & ~has_merits[own], savings, np.inf)


def _near(network: Network) -> Numbers:
    """For each task, others on its machine to which it changes over quickest, or else cheapest."""
    changeovers = network.changeovers if network.changeovers.any() else network.changeover_costs
    work, uses = network.modes.work, network.uses
    near = np.repeat(np.arange(network.count, dtype=np.int32)[:, None], _NEAR * changeovers.any(), axis=1)
    for machine, table in enumerate(changeovers.tables):
        own = np.flatnonzero((uses.resource == machine) & (uses.mode == work.first[work.rows[uses.mode]]))
        if table is None or not 1 < len(own) <= _MOST_FOR_NEAR:
            continue
        gaps = 1.0 * table[changeovers.row[own, None], changeovers.row[own] % table.shape[1]]
        # What every changeover to a task costs alike makes none of them better. Ties are broken at random.
        gaps += 1e-6 * np.random.default_rng(0).random(gaps.shape) * np.abs(gaps).max() - gaps.mean(axis=0)
        np.fill_diagonal(gaps, np.inf)
        tasks = work.rows[uses.mode[own]]
        near[tasks] = tasks[np.argsort(gaps)[:, np.arange(_NEAR) * min(_NEAR, len(own) - 1) // _NEAR]]
    return near


def _terms_by_task(network: Network, objective: Objective) -> tuple[Numbers, Numbers]:
    """Lists of the terms that have one member: each task's first, and each term's next."""
    members, count = network.terms.members, len(network.terms.is_hard)
    is_own = np.bincount(members.target, minlength=count)[members.target] == 1
    is_own &= (members.source != ORIGIN) & (members.target >= (objective.weight > 0))
    first, following = [-1] * network.count, [-1] * count
    for task, term in zip(members.source[is_own].tolist(), members.target[is_own].tolist(), strict=True):
        following[term], first[task] = first[task], term
    return np.array(first, np.int32), np.array(following, np.int32)
