"""Lays a model's precedences and resources out as tables, and has its code keep those entries that vary."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mixanneal.analysis.arrays import joined
from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.monotonicity import Monotonicity, MonotonicityAnalysis
from mixanneal.analysis.schedule.costs import CostFinder
from mixanneal.analysis.schedule.disjunctions import DisjunctiveGraph
from mixanneal.analysis.schedule.faults import check_possible
from mixanneal.analysis.schedule.free_durations import duration_rules, with_duration_inputs
from mixanneal.analysis.schedule.requirements import (
    Disjunction,
    LoadLimit,
    Precedence,
    Remainder,
    Requirements,
    ResourceUse,
)
from mixanneal.analysis.schedule.reservations import ReservationFinder, VaryingResources
from mixanneal.analysis.schedule.schedule import (
    ABSENT,
    Arcs,
    Attributes,
    Reservations,
    Structure,
    Uses,
    declared,
)
from mixanneal.analysis.schedule.timing import TimeAnalysis
from mixanneal.compiler.lowering.expressions import Lowering
from mixanneal.compiler.lowering.formulas import (
    Formula,
    Integers,
    Known,
    Load,
    Store,
    defined_in,
    known,
    loads,
)
from mixanneal.compiler.lowering.generators import expand
from mixanneal.compiler.lowering.rows import Rows
from mixanneal.compiler.lowering.stages import CellStage
from mixanneal.compiler.rewrites.nodes import arithmetic, choose, conjuncts, minus, number
from mixanneal.problem.declarations import (
    NEVER,
    Calendar,
    Choice,
    Interval,
    Problem,
    Rule,
    Task,
    Times,
    Variable,
)
from mixanneal.problem.expressions import Apply, Clause, Compare, Expr, Filter, For, PreparedResource, Read
from mixanneal.problem.sets import Kind
from mixanneal.problem.variables.intervals import Integers as IntegerDomain


def find_structure(problem: Problem, lowering: Lowering, tolerance: float) -> Structure:
    """The precedences and resources of a problem. Raises ModelError if they show that no schedule exists."""
    structure = _Finder(problem, lowering, tolerance).structure()
    check_possible(structure)
    return structure


class _Finder:
    def __init__(self, problem: Problem, lowering: Lowering, tolerance: float) -> None:
        problem, self._longer_pays = with_duration_inputs(problem, tolerance)
        self._problem, self._lowering, self._tolerance = problem, lowering, tolerance
        milestones = _milestones(problem, tolerance)
        self._timing = TimeAnalysis(problem, milestones)
        self._requirements = Requirements(self._timing, tolerance)
        self._monotonicity = MonotonicityAnalysis(
            self._timing.reads_time, {*self._timing.starts, *self._timing.ends}, self._timing.durations
        )
        self._variables = (*(task.start for task in problem.tasks), *milestones)
        self._tasks = {task.start: task for task in problem.tasks}
        every_cell = np.arange(lowering.encoding.space.size)
        self._cells = joined([every_cell[lowering.encoding.cells(v)] for v in declared(self._variables)])
        self._task_at = np.full(len(every_cell), -1)
        self._task_at[self._cells] = np.arange(len(self._cells))

        self._attributes: dict[str, list[tuple[int, Formula]]] = {name: [] for name in Attributes._fields}
        self._arcs: list[Arcs] = []
        self._uses: list[Uses] = []
        self._changeovers: list[Integers | None] = []
        self._initial: dict[int, int] = {}
        self._reservations: list[Reservations] = []
        self._resource_rules: list[int] = []
        self._calendars: dict[Calendar, int] = {}
        self._graph = DisjunctiveGraph(lowering.encoding.space, lowering.point)
        self._waiting_pays = self._longer_pays

    def structure(self) -> Structure:
        for task in self._problem.tasks:
            self._add_tasks(task)
        for milestone in self._variables[len(self._tasks) :]:
            for name, value in (("work", 0), ("pause", ABSENT), ("avoid", ABSENT), ("most_work", ABSENT)):
                self._attributes[name].append((milestone.size, known(value)))
        rules = tuple(rule for rule in self._problem.rules if rule.weight is None)
        kept = self._add_rules(rules)
        attributes, stores = self._stored_attributes()
        source, from_end, target, rule, to_end = (joined([part[k] for part in self._arcs]) for k in range(5))
        costs = CostFinder(self._problem, self._timing, self._lowering, self._tasks_of, self._tolerance)
        return Structure(
            variables=self._variables,
            cells=self._cells,
            duration_cells=self._duration_cells(),
            arcs=Arcs(source, from_end.astype(bool), target, rule, to_end.astype(bool)),
            uses=Uses(*(joined([part[k] for part in self._uses]) for k in range(2))),
            changeovers=tuple(self._changeovers),
            initial=np.array([self._initial.get(k, -1) for k in range(len(self._changeovers))], np.int64),
            reservations=Reservations(*(joined([part[k] for part in self._reservations]) for k in range(4))),
            breaks=self._breaks(),
            attributes=attributes,
            stores=stores,
            rules=rules,
            resource_rules=np.array(self._resource_rules, np.int64),
            kept_rules=kept,
            timed_rules=frozenset(rule for rule in rules if self._timing.reads_time(rule.condition)),
            waiting_pays=self._waiting_pays or self._may_gain_by_waiting(),
            longer_pays=self._longer_pays,
            costs=costs.found(kept),
        )

    def _add_tasks(self, task: Task) -> None:
        loops = [For(index, axis) for index, axis in zip(task.end.indices, task.end.axes, strict=True)]
        rows, _ = self._rows(loops)
        values = {"work": task.work, "pause": self._row_of(task.pause), "avoid": self._row_of(task.avoid)}
        values["most_work"] = task.inputs().get("most", number(ABSENT))
        for name, value in values.items():
            self._add_attribute(name, value, rows)

    def _duration_cells(self) -> Integers:
        cells, coordinates = np.full(len(self._cells), -1), self._lowering.encoding.coordinates
        for task in self._problem.free_tasks:
            cells[self._task_at[coordinates(task.start)]] = coordinates(task.duration)
        return cells

    def _row_of(self, cell: Read | None) -> Expr:
        if cell is None:
            return number(ABSENT)
        assert isinstance(cell.array, Calendar)
        first = self._calendars.setdefault(cell.array, sum(known.size for known in self._calendars))
        return arithmetic("add", cell, number(first))

    def _breaks(self) -> Integers:
        width = max((calendar.begins.shape[1] for calendar in self._calendars), default=1)
        breaks = np.full((2, sum(calendar.size for calendar in self._calendars), width), NEVER)
        for calendar, first in self._calendars.items():
            breaks[:, first : first + calendar.size, : calendar.begins.shape[1]] = (
                calendar.begins,
                calendar.ends,
            )
        return breaks

    def _add_rules(self, rules: Sequence[Rule]) -> frozenset[Rule]:
        """Adds the rules' arcs and resources. Returns the rules that consist of nothing else."""
        uses: list[tuple[ResourceUse, int]] = []
        varying: list[tuple[VaryingResources, int]] = []
        finder = ReservationFinder(self._lowering.lower, self._tasks_of)
        calendar_rules = {name for task in self._problem.tasks for name in task.own_rules("pause", "avoid")}
        kept = duration_rules(self._problem) | {rule for rule in rules if rule.name in calendar_rules}
        for at, rule in enumerate(rules):
            if rule in kept:
                continue
            remainders = []
            for part in self._requirements.of(rule.clauses, rule.condition):
                if isinstance(part, ResourceUse):
                    uses.append((part, at))
                elif isinstance(part, LoadLimit):
                    try:
                        varying.append((finder.resources(part), at))
                    except Unsuitable:
                        remainders.append(Remainder(may_need_waiting=True))
                elif isinstance(part, Remainder):
                    remainders.append(part)
                elif not (
                    self._add_pairs(part, at) if isinstance(part, Disjunction) else self._add_arcs(part, at)
                ):
                    remainders.append(Remainder(may_need_waiting=True))
            if not remainders:
                kept.add(rule)
            elif any(remainder.may_need_waiting for remainder in remainders):
                self._waiting_pays |= Monotonicity.RISE in self._monotonicity.of(rule.condition)
        for machine in self._graph.machines():
            self._uses.append(Uses(machine.tasks, np.full(len(machine.tasks), len(self._resource_rules))))
            self._attributes["amount"].append((len(machine.tasks), machine.amount))
            self._resource_rules.append(machine.rule)
            self._changeovers.append(None)
        for use, at in sorted(uses, key=lambda found: found[0].capacity is not None):
            self._add_resources(use, at)
        for resources, at in varying:
            self._add_varying(resources, at)
        return frozenset(kept)

    def _add_arcs(self, precedence: Precedence, rule: int) -> bool:
        """Returns whether the precedence could be written as arcs."""
        earlier, lag, later = precedence.earlier, precedence.lag, precedence.later
        to_end = later.is_end and self._timing.is_elastic(later.start)
        if later.is_end and not to_end:
            if (duration := self._timing.duration(later.start)) is None:
                return False
            lag = minus(lag, duration)
        rows, guard = self._rows(precedence.clauses)
        targets = self._tasks_of(later.start, rows)
        sources = np.full(len(rows), -1) if earlier is None else self._tasks_of(earlier.start, rows)
        if (targets < 0).any() or (earlier is not None and (sources < 0).any()):
            return False
        if self._timing.is_elastic(later.start) and (sources == targets).any():
            return False  # The decoder drops an arc from a task to itself, and this one limits a duration.
        from_end = np.full(len(rows), earlier is not None and earlier.is_end)
        self._arcs.append(
            Arcs(sources, from_end, targets, np.full(len(rows), rule), np.full(len(rows), to_end))
        )
        self._add_attribute("lag", choose(guard, lag, number(ABSENT)), rows)
        return True

    def _add_pairs(self, disjunction: Disjunction, rule: int) -> bool:
        """Returns whether it says just that two tasks do not overlap, always or if two choices are equal."""
        rows, guard = self._rows(disjunction.clauses)
        with suppress(Unsuitable):
            tasks = self._in_turn(disjunction.first, rows)
            if np.array_equal(tasks[::-1], self._in_turn(disjunction.second, rows)):
                self._graph.add(tasks, self._equal_cells(guard, rows) if guard.varies else None, rule)
                return True
        return not len(rows)

    def _in_turn(self, precedence: Precedence, rows: Rows) -> tuple[Integers, Integers]:
        """The earlier and the later tasks. Raises Unsuitable unless one may start just as the other ends."""
        earlier, later, gap = precedence.earlier, precedence.later, precedence.lag
        assert earlier is not None
        if earlier.start.array not in self._tasks or later.is_end:
            raise Unsuitable
        if not earlier.is_end:
            if (duration := self._timing.duration(earlier.start)) is None:
                raise Unsuitable
            gap = minus(gap, duration)
        tasks = self._tasks_of(earlier.start, rows), self._tasks_of(later.start, rows)
        lowered = self._lowering.lower(gap, rows)
        if lowered.fallible or lowered.bounds.size or (np.minimum(*tasks) < 0).any() or not len(rows):
            raise Unsuitable
        return tasks

    def _equal_cells(self, guard: Expr, rows: Rows) -> tuple[Integers, Integers]:
        """The two cells of one variable that a guard wants to be equal. Any other guard is Unsuitable."""
        match conjuncts(guard):
            case [Compare(relations=("==",), operands=(left, right))] | [
                Apply(operator="not", operands=(Compare(relations=("!=",), operands=(left, right)),))
            ] if isinstance(left, Read) and isinstance(right, Read) and left.array is right.array:
                if isinstance(left.array, Variable) and type(left.array.domain) in (Choice, IntegerDomain):
                    read = [list(loads(self._lowering.lower(side, rows))) for side in (left, right)]
                    if all(len(own) == 1 and own[0].slab is None and not own[0].fallible for own in read):
                        first, second = (np.broadcast_to(own[0].watched, len(rows)) for own in read)
                        return first, second
        raise Unsuitable

    def _add_resources(self, use: ResourceUse, rule: int) -> None:
        owners, active = self._rows(use.clauses)
        for part in use.resource.parts:
            rows, guard = expand([Filter(active), *part.clauses], owners.roots(), self._lowering.lower)
            tasks = self._tasks_of(part.body.start, rows)
            rows = rows.take(np.flatnonzero(tasks >= 0))
            self._uses.append(Uses(tasks[tasks >= 0], rows.parent + len(self._resource_rules)))
            is_pool_of_one = use.capacity is None and use.resource.measure == "cumulative"
            amount = number(0) if is_pool_of_one else part.body.amount
            self._add_attribute("amount", choose(guard, amount, number(ABSENT)), rows)
        self._resource_rules += [rule] * len(owners)
        prepared = use.resource.initial if isinstance(use.resource, PreparedResource) else None
        if prepared and isinstance(initial := self._lowering.lower(prepared, owners), Known):
            rows_before = np.broadcast_to(np.where(defined_in(initial), initial.values, -1), len(owners))
            self._initial.update(enumerate(rows_before.tolist(), len(self._changeovers)))
        if use.capacity is None:
            self._changeovers += [use.resource.table] * len(owners)
        else:
            self._add_attribute("capacity", use.capacity, owners)

    def _add_varying(self, resources: VaryingResources, rule: int) -> None:
        first, reservations = len(self._resource_rules), resources.reservations
        for uses, amount in resources.uses:
            self._uses.append(uses._replace(resource=uses.resource + first))
            self._attributes["amount"].append((len(uses.task), amount))
        self._attributes["capacity"].append((resources.size, resources.capacity))
        self._reservations.append(reservations._replace(resource=reservations.resource + first))
        self._resource_rules += [rule] * resources.size

    def _add_attribute(self, name: str, value: Expr, rows: Rows) -> None:
        if self._timing.reads_time(value):
            # A duration that depends on a time is taken as it stands, and put right by waiting.
            self._waiting_pays = True
        self._attributes[name].append((len(rows), self._lowering.lower(value, rows)))

    def _stored_attributes(self) -> tuple[Attributes, tuple[tuple[int, Store], ...]]:
        sections, stores, place = [], [], 0
        for name, parts in self._attributes.items():
            values = []
            for size, formula in parts:
                values.append(np.full(size, ABSENT))
                if isinstance(formula, Known):
                    np.copyto(values[-1], formula.values, where=defined_in(formula))
                else:
                    stage = CellStage(size, formula, Store(name, size, formula.bounds))
                    stores.append((place, self._lowering.folds.add(stage)))
                place += size
            sections.append(joined(values))
        return Attributes(*sections), tuple(stores)

    def _may_gain_by_waiting(self) -> bool:
        monotonicity = self._monotonicity
        gains = [monotonicity.of(rule.condition) for rule in self._problem.rules if rule.weight is not None]
        gains += [
            monotonicity.of(o.value) if o.maximize else monotonicity.of(o.value).opposite
            for o in self._problem.objectives
        ]
        return any(Monotonicity.RISE in gain for gain in gains)

    def _rows(self, clauses: Sequence[Clause]) -> tuple[Rows, Expr]:
        return expand(clauses, Rows.single(), self._lowering.lower)

    def _tasks_of(self, start: Read, rows: Rows) -> Integers:
        """The task that each row names, or -1 if its subscripts are out of range."""
        load = self._lowering.lower(start, rows)
        cells = np.broadcast_to(load.watched if isinstance(load, Load) else -1, len(rows))
        return np.where(cells < 0, -1, self._task_at[cells])


def _milestones(problem: Problem, tolerance: float) -> list[Variable]:
    """An integer variable that is minimised, and only has to follow some times, is derived like a start."""
    match problem.objectives[0].value if problem.objectives and not problem.objectives[0].maximize else None:
        case Read(array=Variable(kind=Kind.INT, axes=(), domain=Interval(step=None)) as variable):
            timing = TimeAnalysis(problem, [variable])
            inputs = (own for task in problem.tasks for own in task.inputs().values())
            if isinstance(variable.domain, Times) or timing.reads_time(*inputs):
                return []
            plain, requirements = TimeAnalysis(problem, []), Requirements(timing, tolerance)
            rules = [rule for rule in problem.rules if plain.reads_time(rule.condition)]
            parts = [part for rule in rules for part in requirements.of(rule.clauses, rule.condition)]
            follows = any(isinstance(p, Precedence) and p.later.start.array is variable for p in parts)
            is_plain = Remainder(may_need_waiting=True) not in parts
            return [variable] if follows and is_plain else []
    return []
