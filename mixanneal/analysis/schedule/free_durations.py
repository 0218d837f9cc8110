"""Decides how free durations are searched.

One is *derived*, as the least that the precedences allow, unless a longer one can pay. It is then an input
like a mode, if data bounds it and no other task bounds its end. Any other is still derived, and a move
stretches it.
"""

from collections.abc import Iterator
from dataclasses import replace

from mixanneal.analysis.monotonicity import Monotonicity, MonotonicityAnalysis
from mixanneal.analysis.schedule.requirements import (
    Disjunction,
    LoadLimit,
    Precedence,
    Remainder,
    Requirement,
    Requirements,
)
from mixanneal.analysis.schedule.schedule import declared
from mixanneal.analysis.schedule.timing import TimeAnalysis
from mixanneal.analysis.sources import Sources, arrays_read, rule_names
from mixanneal.problem.declarations import Array, FreeTask, Problem, Rule, Task
from mixanneal.problem.expressions import Expr, Read
from mixanneal.problem.interval_analysis import IntervalAnalysis
from mixanneal.problem.sets import Kind


def duration_rules(problem: Problem) -> set[Rule]:
    """The rules that keep free durations between their least and their most."""
    own = {member.name for task in problem.free_tasks for member in declared([task.duration])}
    return {rule for rule in problem.rules if own.issuperset(rule_names(rule))} if own else set()


def with_duration_inputs(problem: Problem, tolerance: float) -> tuple[Problem, bool]:
    """The problem with plain tasks where durations are inputs; and whether a longer derived one can pay."""
    if not problem.free_tasks:
        return problem, False
    requirements, own = Requirements(TimeAnalysis(problem, []), tolerance), duration_rules(problem)
    unkept, followers = [], set()
    for rule in problem.rules:
        if rule.weight is None and rule not in own:
            parts = list(requirements.of(rule.clauses, rule.condition))
            arcs = (part for part in parts if isinstance(part, Precedence) and part.earlier)
            followers |= {arc.later.start.array for arc in arcs if arc.later.is_end}
            if any(map(_may_need_length, parts)):
                unkept.append(rule)
    wanted = Sources(problem).of(*_gaining_from_length(problem, unkept))
    longer = {task for task in problem.free_tasks if not wanted.isdisjoint(declared([task.duration]))}
    inputs = {task: _as_input(task) for task in longer if _is_bounded(task) and task.start not in followers}
    tasks = tuple(inputs.get(task, task) if isinstance(task, FreeTask) else task for task in problem.tasks)
    return replace(problem, tasks=tasks), len(inputs) < len(longer)


def _may_need_length(part: Requirement) -> bool:
    """Whether a part of a rule may ask for longer durations than the arcs do."""
    if isinstance(part, LoadLimit):
        return any(IntervalAnalysis(tight=True).bounds(demand.amount).low < 0 for demand in part.demands)
    return isinstance(part, Disjunction) or part == Remainder(may_need_waiting=True)


def _gaining_from_length(problem: Problem, unkept: list[Rule]) -> Iterator[Expr]:
    """The expressions that may get better as free durations grow while all starts stay."""
    lengthened: set[Array] = {task.duration for task in problem.free_tasks}
    for let in problem.lets:
        if not lengthened.isdisjoint(arrays_read(let.body)):
            lengthened.add(let)
    monotonicity = MonotonicityAnalysis(lambda *exprs: not lengthened.isdisjoint(arrays_read(*exprs)), ())
    calendar_rules = {name for task in problem.tasks for name in task.own_rules("avoid")}
    for rule in (*unkept, *(rule for rule in problem.rules if rule.weight is not None)):
        if rule.name not in calendar_rules and Monotonicity.RISE in monotonicity.of(rule.condition):
            yield rule.condition
    for goal in problem.objectives:
        if (Monotonicity.RISE if goal.maximize else Monotonicity.FALL) in monotonicity.of(goal.value):
            yield goal.value
    for task in problem.tasks:
        yield from task.inputs().values()


def _is_bounded(task: FreeTask) -> bool:
    """Whether the bounds of its variable say all about a task's duration."""
    return task.pause is None and task.most is not None and not (task.work.varies or task.most.varies)


def _as_input(task: FreeTask) -> Task:
    work = Read(Kind.INT, task.duration, task.end.indices)
    return Task(task.start, task.end, task.duration, work, None, task.avoid, task.deadline)
