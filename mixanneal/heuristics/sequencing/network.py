"""The activity-on-node network that the sequencing searches work on: tasks, modes, arcs and costs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixanneal.analysis.arrays import Entries, Reals, joined
from mixanneal.analysis.schedule.faults import topological_order
from mixanneal.analysis.schedule.paths import longest_paths
from mixanneal.analysis.schedule.schedule import ABSENT, Reservations
from mixanneal.compiler.lowering.formulas import Integers, Mask, Numbers
from mixanneal.forking import cached_property
from mixanneal.heuristics.sequencing.choices import Choices, Table
from mixanneal.heuristics.sequencing.curves import Curves
from mixanneal.problem.records import record

ORIGIN = -1
"""In place of a task, for time 0."""
MOST_DEMANDS = 10**7
"""The most entries of a table by mode and resource."""


class Modes(NamedTuple):
    """A task has a mode for each combination of its choices. All columns follow the entries of `work`."""

    work: Table
    most: Integers
    """The most work, which is ABSENT if there is no limit. It differs from `work` for a free duration."""
    pause: Integers
    avoid: Integers
    """Rows of the breaks, or -1."""


class Uses(NamedTuple):
    """What each mode needs. Machines are numbered first, then pools."""

    mode: Integers
    resource: Integers
    amount: Integers


class Changeovers(NamedTuple):
    """Their times, or their costs."""

    tables: tuple[Numbers | None, ...]
    initial: Integers
    """These two by machine. The initial row is -1 if there is none."""
    row: Integers
    """By use."""

    @property
    def distinct_tables(self) -> list[Numbers]:
        """Machines often share one."""
        return list({id(table): table for table in self.tables if table is not None}.values())

    def any(self) -> bool:
        return any(table.any() for table in self.distinct_tables)

    def of_uses(self, kept: Mask | Integers) -> "Changeovers":
        return self._replace(row=self.row[kept])


class Arcs(NamedTuple):
    """The start or end of the target is no earlier than that of the source, plus the lag if there is one."""

    source: Integers
    from_end: Mask
    target: Integers
    to_end: Mask
    lag: Table

    @classmethod
    def joined(cls, parts: "list[Arcs]") -> "Arcs":
        source, from_end, target, to_end = (joined(np.asarray(part[k]) for part in parts) for k in range(4))
        return cls(source, from_end > 0, target, to_end > 0, Table.joined([part.lag for part in parts]))

    def take(self, kept: Mask | Integers) -> "Arcs":
        rows = np.arange(len(self.source))[kept]
        columns = self.source[rows], self.from_end[rows], self.target[rows], self.to_end[rows]
        return Arcs(*columns, self.lag.take(rows))


class Terms(NamedTuple):
    """Each costs its curve's value at the latest time that its members' arcs lead to."""

    curve: Table
    is_hard: Mask
    """Marks the deadlines. Their values are violations, in units of time."""
    members: Arcs
    """Their targets are terms."""
    curves: Curves

    @classmethod
    def joined(cls, parts: "list[Terms]") -> "Terms":
        tables, members, first_term, first_curve = [], [], 0, 0
        for part in parts:
            tables.append(part.curve._replace(values=part.curve.values + first_curve))
            members.append(part.members._replace(target=part.members.target + first_term))
            first_term, first_curve = first_term + len(part.is_hard), first_curve + len(part.curves.first) - 1
        is_hard, curves = joined((part.is_hard for part in parts), bool), [part.curves for part in parts]
        return cls(Table.joined(tables), is_hard, Arcs.joined(members), Curves.joined(curves))

    def with_deadlines(self, members: Arcs, deadlines: Integers) -> "Terms":
        """With a hard term for each deadline. The members' targets count from the first of those."""
        own, is_hard = Table.constant(np.arange(len(deadlines))), np.ones(len(deadlines), bool)
        return Terms.joined([self, Terms(own, is_hard, members, Curves.hinges(deadlines))])

    def only(self, is_kept: Mask) -> "Terms":
        members = self.members.take(is_kept[self.members.target])
        members = members._replace(target=(np.cumsum(is_kept) - 1)[members.target])
        return Terms(self.curve.take(np.flatnonzero(is_kept)), self.is_hard[is_kept], members, self.curves)


class Budgets(NamedTuple):
    """Linear constraints on the picks. The entries' owners are budgets, and their cells are picks."""

    entries: Entries
    limit: Reals


class Outputs(NamedTuple):
    """How the point's cells follow from the times: each is a task's start plus an offset."""

    cell: Integers
    task: Integers
    offset: Integers


@record(eq=False)
class Network:
    outputs: Outputs
    duration_cells: Integers
    """By task, or -1."""
    release: Integers
    choices: Choices
    pick_costs: Reals
    budgets: Budgets
    modes: Modes
    uses: Uses
    arcs: Arcs
    terms: Terms
    changeovers: Changeovers
    changeover_costs: Changeovers
    ready: Integers
    """For each machine, when it is first free, or ABSENT."""
    capacities: Integers
    """Of the pools."""
    reservations: Reservations
    breaks: Integers

    @property
    def count(self) -> int:
        return len(self.release)

    @property
    def machines(self) -> int:
        return len(self.ready)

    @property
    def has_calendars(self) -> bool:
        return bool((np.maximum(self.modes.pause, self.modes.avoid) >= 0).any())

    @cached_property
    def least_work(self) -> Integers:
        return self.modes.work.least()

    @cached_property
    def own_choices(self) -> Integers:
        """For each task, the choice that decides it alone, or else 0."""
        first = self.modes.work.choices[:, 0]
        return np.asarray(first * ~self.choices.is_shared[first])

    @cached_property
    def own_picks(self) -> Integers:
        """For each mode, the pick of its task's own choice, numbered through all choices."""
        work, choices = self.modes.work, self.choices
        own = self.own_choices[work.rows]
        return np.asarray(
            choices.first_pick[own] + (np.arange(len(own)) - work.first[work.rows]) % choices.sizes[own]
        )

    @property
    def has_dependents(self) -> Mask:
        """Marks the choices that a lag or a term depends on."""
        is_read = np.zeros(len(self.choices.sizes), bool)
        for table in (self.arcs.lag, self.terms.members.lag, self.terms.curve):
            is_read[table.choices] = True
        return is_read

    @property
    def least_pick_costs(self) -> Reals:
        return np.minimum.reduceat(self.pick_costs, self.choices.first_pick[:-1])

    @cached_property
    def pauses(self) -> Mask:
        """Marks the tasks that may pause."""
        return np.asarray(self.modes.work._replace(values=self.modes.pause).most() >= 0)

    @cached_property
    def machine(self) -> Integers:
        """For each mode, its machine or one of them; -1 if it needs none."""
        machine, on_machine = np.full(len(self.modes.most), -1), self.uses.resource < self.machines
        machine[self.uses.mode[on_machine]] = self.uses.resource[on_machine]
        return machine

    def lengths(self, arcs: Arcs, lags: Integers) -> Integers:
        """From start to start, at the least work. Nothing is known of one that leads to a loose end."""
        work, is_loose = self.least_work, self.pauses | (self.duration_cells >= 0)
        target = arcs.target * arcs.to_end
        lengths = lags + work[arcs.source] * (arcs.from_end & (arcs.source != ORIGIN))
        taken = self.modes.work.most()[target] * arcs.to_end
        return np.where((lags == ABSENT) | (arcs.to_end & is_loose[target]), ABSENT, lengths - taken)

    @cached_property
    def is_forward(self) -> Mask:
        """Marks the arcs between tasks that keep the target from starting first, whenever they apply.

        Of two that tie starts together, it marks one.
        """
        arcs = self.arcs
        lags = arcs.lag._replace(values=np.where(arcs.lag.values > ABSENT, arcs.lag.values, -ABSENT)).least()
        lengths, is_inner = self.lengths(arcs, lags), arcs.source != ORIGIN
        pairs = arcs.source * self.count + arcs.target
        is_opposed = np.isin(arcs.target * self.count + arcs.source, pairs[is_inner & (lengths >= 0)])
        is_backward = is_opposed & (lengths == 0) & ~arcs.from_end
        has_mate = np.isin(arcs.target * self.count + arcs.source, pairs[is_inner & is_backward])
        is_backward &= ~has_mate | (arcs.source > arcs.target)
        return np.asarray(is_inner & (lengths >= 0) & ~is_backward)

    @property
    def has_ties(self) -> bool:
        return bool(((self.arcs.source != ORIGIN) & ~self.is_forward).any())

    @cached_property
    def topological_order(self) -> Integers:
        """Along the forward arcs. It lacks the tasks that a cycle leads to, whatever its lags."""
        return topological_order(
            self.count, self.arcs.source[self.is_forward], self.arcs.target[self.is_forward]
        )

    @cached_property
    def heads(self) -> Integers:
        """No task starts earlier."""
        arcs, first = self.arcs, self.release.copy()
        lengths = self.lengths(arcs, arcs.lag.least())
        np.maximum.at(first, arcs.target[arcs.source == ORIGIN], lengths[arcs.source == ORIGIN])
        inner = self.is_forward
        return longest_paths(first, arcs.source[inner], arcs.target[inner], lengths[inner])

    def tails(self, from_starts: Integers) -> Integers:
        """The longest path from each task's start, where that without any arc is given."""
        arcs, inner = self.arcs, self.is_forward
        lengths = self.lengths(arcs, arcs.lag.least())[inner]
        return longest_paths(from_starts, arcs.target[inner], arcs.source[inner], lengths)

    @cached_property
    def term_heads(self) -> Integers:
        """No term's time is earlier."""
        members, times = self.terms.members, np.full(len(self.terms.is_hard), ABSENT)
        lengths = self.lengths(members, members.lag.least())
        starts = np.append(self.heads, 0)[members.source]
        np.maximum.at(times, members.target, np.where(lengths > ABSENT, starts + lengths, ABSENT))
        return times

    def of(self, tasks: Integers) -> "Network":
        """With these tasks in this order. No arc or member may name another."""
        number, modes = np.full(self.count + 1, ORIGIN), self.modes.work.entries_of(tasks)
        number[tasks] = np.arange(len(tasks))
        mode_number = np.full(len(self.modes.most), -1)
        mode_number[modes] = np.arange(len(modes))
        used = np.flatnonzero(mode_number[self.uses.mode] >= 0)
        used = used[np.argsort(mode_number[self.uses.mode[used]], kind="stable")]
        cell, task, offset = (column[number[self.outputs.task] >= 0] for column in self.outputs)
        members = self.terms.members
        return replace(
            self,
            outputs=Outputs(cell, number[task], offset),
            duration_cells=self.duration_cells[tasks],
            release=self.release[tasks],
            modes=Modes(self.modes.work.take(tasks), *(column[modes] for column in self.modes[1:])),
            uses=Uses(mode_number[self.uses.mode[used]], self.uses.resource[used], self.uses.amount[used]),
            arcs=self.arcs._replace(source=number[self.arcs.source], target=number[self.arcs.target]),
            terms=self.terms._replace(members=members._replace(source=number[members.source])),
            changeovers=self.changeovers.of_uses(used),
            changeover_costs=self.changeover_costs.of_uses(used),
        )
