"""Schedules that cannot exist, reported with the tasks that are to blame."""

import numpy as np

from mixanneal.analysis.schedule.schedule import ABSENT, Structure, declared
from mixanneal.compiler.lowering.formulas import Integers
from mixanneal.problem.cells import cell_name
from mixanneal.problem.errors import ModelError

_MOST_NAMED = 12


def check_possible(structure: Structure, least_work: Integers | None = None) -> None:
    """Raises ModelError for a cycle of precedences, or a demand above its capacity."""
    if least_work is None:
        least_work = structure.attributes.work.copy()
        for place, store in structure.stores:
            least_work[place : place + store.size] = store.bounds.low
    _check_cycles(structure, least_work.clip(0))
    _check_demands(structure, least_work)


def _check_cycles(structure: Structure, work: Integers) -> None:
    arcs, lag = structure.arcs, structure.attributes.lag
    certain = np.flatnonzero((lag > ABSENT) & (arcs.source >= 0) & ~arcs.to_end)
    source, target = arcs.source[certain], arcs.target[certain]
    length = lag[certain] + work[source] * arcs.from_end[certain]
    cycle = _positive_cycle(len(work), source, target, length)
    if cycle:
        names = [_name(structure, task) for task in source[cycle][:_MOST_NAMED]]
        names += ["..."] * (len(cycle) > _MOST_NAMED) + names[:1]
        rules = [structure.rules[at] for at in np.unique(arcs.rule[certain[cycle]])]
        raise ModelError(
            f"these tasks wait for each other in a cycle: {' -> '.join(names)}",
            rules[0].place,
            f"going round takes {length[cycle].sum()}; check {', '.join(repr(r.name) for r in rules)}",
        )


def _positive_cycle(tasks: int, source: Integers, target: Integers, length: Integers) -> list[int]:
    """The arcs of a cycle of positive length, in order, or none. This is the Bellman-Ford algorithm."""
    times, last_arc = np.zeros(tasks), np.full(tasks, -1)
    arcs = _arcs_near_cycles(tasks, source, target)
    while len(late := arcs[times[source[arcs]] + length[arcs] > times[target[arcs]]]):
        reached = times[source[late]] + length[late]
        np.maximum.at(times, target[late], reached)
        late = late[reached == times[target[late]]]
        last_arc[target[late]] = late
        ancestors = np.append(np.where(last_arc < 0, tasks, source[last_arc]), tasks)
        for _ in range(tasks.bit_length()):
            ancestors = ancestors[ancestors]
        if (first := ancestors.min()) < tasks:
            cycle = [int(last_arc[first])]
            while source[cycle[-1]] != first:
                cycle.append(int(last_arc[source[cycle[-1]]]))
            return cycle[::-1]
    return []


def _arcs_near_cycles(tasks: int, source: Integers, target: Integers) -> Integers:
    """The arcs out of the tasks that a topological sort cannot reach."""
    left = np.ones(tasks, bool)
    left[topological_order(tasks, source, target)] = False
    return np.flatnonzero(left[source])


def topological_order(tasks: int, source: Integers, target: Integers) -> Integers:
    """The tasks that no cycle leads to, each after the sources of its arcs."""
    waiting = np.bincount(target, minlength=tasks).tolist()
    successors: list[list[int]] = [[] for _ in range(tasks)]
    for earlier, later in zip(source.tolist(), target.tolist(), strict=True):
        successors[earlier].append(later)
    order = [task for task in range(tasks) if not waiting[task]]
    for task in order:
        for later in successors[task]:
            waiting[later] -= 1
            if not waiting[later]:
                order.append(later)
    return np.array(order, np.int64)


def _check_demands(structure: Structure, work: Integers) -> None:
    uses, demand = structure.uses, structure.attributes.amount
    capacity = np.append(np.full(structure.machines, ABSENT), structure.attributes.capacity)[uses.resource]
    excessive = np.flatnonzero((capacity > ABSENT) & (demand > capacity.clip(0)) & (work[uses.task] > 0))
    if len(excessive):
        resource = uses.resource[excessive[0]]
        excessive = excessive[uses.resource[excessive] == resource]
        needs = [f"{_name(structure, uses.task[use])} needs {demand[use]}" for use in excessive[:_MOST_NAMED]]
        rule = structure.rules[structure.resource_rules[resource]]
        raise ModelError(
            f"the capacity in '{rule.name}' is {capacity[excessive[0]]}, but {', '.join(needs)}"
            + ", ..." * (len(excessive) > _MOST_NAMED),
            rule.place,
            "raise the capacity or lower the demand, or make the task optional with an 'if'",
        )


def _name(structure: Structure, task: int) -> str:
    for variable in declared(structure.variables):
        if task < variable.size:
            break
        task -= variable.size
    return cell_name(variable.name, variable.axes, [int(at) for at in np.unravel_index(task, variable.shape)])
