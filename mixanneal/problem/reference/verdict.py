"""Evaluates one point: its objectives, and the rules that it violates."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from mixanneal.problem import limits
from mixanneal.problem.calls import Call
from mixanneal.problem.cells import DTYPES
from mixanneal.problem.declarations import Cells, Let, Objective, Problem, Rule, RuleGroup
from mixanneal.problem.expressions import Compare, Const, Expr, For
from mixanneal.problem.grouping.families import grouped
from mixanneal.problem.records import record
from mixanneal.problem.reference.calls import Ask
from mixanneal.problem.reference.columns import Column
from mixanneal.problem.reference.conditions import amounts, shortfalls, tolerant
from mixanneal.problem.reference.families import fill
from mixanneal.problem.reference.interpreter import Interpreter, links
from mixanneal.problem.reference.loops import Frame, passes_through
from mixanneal.problem.reference.reductions import rounded_sum
from mixanneal.problem.reference.sides import failing_sides
from mixanneal.problem.sets import LARGEST_INT, Kind
from mixanneal.problem.violation import Violation, source_line

Number: TypeAlias = int | float


@record(slots=True)
class Evaluation:
    objectives: tuple[Number | None, ...]
    """By rank, with the costs of soft rules in the last; None where undefined."""
    violations: tuple[Violation, ...]
    """All that makes the point infeasible: broken hard rules, and whatever is undefined."""
    penalties: tuple[Violation, ...]
    """The missed soft rules that cost something."""

    @property
    def feasible(self) -> bool:
        return not self.violations


@limits.exhaustion_reported()
def evaluate(
    problem: Problem, values: Mapping[str, Cells], tolerance: float = 1e-6, ask: Ask = Call.made
) -> Evaluation:
    """Evaluate a point, given as the cells of every variable. They must lie in their domains."""
    families = grouped(problem)
    verdict = _PointEvaluator(families, values, tolerance, ask).verdict()
    if len(families.rules) == len(problem.rules) or not (verdict.violations or verdict.penalties):
        return verdict
    # Grouping merged rules, so put the violations back in the order in which the user wrote them.
    order = {rule.name: at for at, rule in enumerate(problem.rules)}
    violations, penalties = (
        tuple(sorted(missed, key=lambda each: order.get(each.rule, len(order))))
        for missed in (verdict.violations, verdict.penalties)
    )
    return Evaluation(verdict.objectives, violations, penalties)


def task_ends(problem: Problem, values: Mapping[str, Cells], ask: Ask = Call.made) -> dict[str, Cells]:
    """When each task ends, by name. One whose duration is undefined ends as it starts."""
    if not problem.tasks:
        return {}
    arrays = at_point(
        problem, values, problem.lets[: problem.lets.index(problem.tasks[-1].end) + 1], ask
    ).arrays
    ends = {}
    for task in problem.tasks:
        start, end = arrays[task.start], arrays[task.end]
        ends[task.start.name] = np.where(end.defined, end.values, start.values).reshape(task.start.shape)
    return ends


def at_point(problem: Problem, values: Mapping[str, Cells], lets: Sequence[Let], ask: Ask) -> Interpreter:
    """An interpreter that knows the variables' values, and those of the lets given."""
    interpreter = Interpreter(ask)
    for variable in problem.variables:
        cells: Cells = np.asarray(values[variable.name], DTYPES[variable.kind]).reshape(variable.size)
        interpreter.arrays[variable] = Column.known(cells)
    for let in lets:
        interpreter.arrays[let] = fill(interpreter, let.body, let.indices, let.axes)
    return interpreter


class _PointEvaluator:
    def __init__(self, problem: Problem, values: Mapping[str, Cells], tolerance: float, ask: Ask) -> None:
        self._problem = problem
        self._tolerance = tolerance
        self._interpreter = at_point(problem, values, problem.lets, ask)

    def verdict(self) -> Evaluation:
        violations: list[Violation] = []
        soft: list[Violation] = []
        for rule in self._problem.rules:
            (violations if rule.weight is None else soft).extend(self._missed(rule))
        violations += [missed for missed in soft if missed.amount is None]
        penalties = tuple(missed for missed in soft if missed.amount is not None)

        soft_rules = [rule for rule in self._problem.rules if rule.weight is not None]
        objectives = self._problem.objectives or ((Objective(Const(Kind.INT, 0)),) if soft_rules else ())
        totals: list[Number | None] = []
        for rank, objective in enumerate(objectives, 1):
            last = rank == len(objectives)
            if last and len(penalties) < len(soft):
                totals.append(None)
                continue
            real = last and any(map(_costs_are_real, soft_rules))
            totals.append(self._total(objective, penalties if last else (), real))
            if totals[-1] is None:
                unnamed = "objective" if len(objectives) == 1 else f"objective {rank}"
                source = source_line(objective.place)
                violations.append(Violation(objective.name or unnamed, (), None, source=source))
        return Evaluation(tuple(totals), tuple(violations), penalties)

    def _total(self, objective: Objective, penalties: Sequence[Violation], real: bool) -> Number | None:
        value = self._interpreter.evaluate(objective.value, Frame())
        if not value.defined[0]:
            return None
        sign = -1 if objective.maximize else 1
        terms = [value.values[0].item(), *(sign * (penalty.amount or 0) for penalty in penalties)]
        return _if_representable(
            rounded_sum(terms) if real or objective.value.kind is Kind.REAL else sum(terms)
        )

    def _missed(self, rule: Rule) -> Iterator[Violation]:
        condition = tolerant(rule.condition, self._tolerance)
        for passes in passes_through(rule.clauses, Frame(), self._interpreter.evaluate):
            frame = passes.frame
            holds = self._interpreter.evaluate(condition, frame)
            defined = holds.defined & passes.defined
            missed = ~holds.values
            if rule.weight is not None:
                for needed in (rule.weight, *(side for link in _graded(rule) for side in link.operands)):
                    defined &= self._interpreter.evaluate(needed, frame).defined
                missed &= self._interpreter.evaluate(rule.weight, frame).values != 0
            rows = np.flatnonzero(missed | ~defined)
            if not len(rows):
                continue
            frame = frame.take(rows)
            if rule.weight is None:
                sizes = amounts(self._interpreter, condition, frame).tolist()
            else:
                sizes = self._costs(rule, rule.weight, frame)
            sides = failing_sides(self._interpreter, condition, frame, self._problem.labels)
            for row, (index, known) in enumerate(zip(self._indices(rule, frame), defined[rows], strict=True)):
                name, place = rule.name, rule.place
                if isinstance(rule, RuleGroup):
                    name, place, index = rule.names[int(index[0])], rule.places[int(index[0])], index[1:]
                amount = sizes[row] if known else None
                yield Violation(name, index, amount, sides.get(row), source_line(place))

    def _costs(self, rule: Rule, weight: Expr, frame: Frame) -> list[Number | None]:
        graded = _graded(rule)
        shortfall = np.full(frame.size, 0 if graded else 1, object)
        for link in graded:
            holds = self._interpreter.evaluate(tolerant(link, self._tolerance), frame)
            rows = np.flatnonzero(holds.where(False))
            if len(rows):
                shortfall[rows] += shortfalls(self._interpreter, link, frame.take(rows))
        number = float if _costs_are_real(rule) else int
        weights = self._interpreter.evaluate(weight, frame).values.tolist()
        return [
            None if _if_representable(size) is None else _if_representable(number(each) * number(size))
            for each, size in zip(weights, shortfall, strict=True)
        ]

    def _indices(self, rule: Rule, frame: Frame) -> list[tuple[int | float | str, ...]]:
        columns = [frame.shown(c.index, self._problem.labels) for c in rule.clauses if isinstance(c, For)]
        return list(zip(*columns, strict=True)) if columns else [()] * frame.size


def _graded(rule: Rule) -> list[Compare]:
    """The inequalities whose shortfalls a soft rule pays for; none if it costs just its weight."""
    condition = rule.condition
    if isinstance(condition, Compare) and not {"==", "!="} & set(condition.relations):
        return links(condition)
    return []


def _costs_are_real(rule: Rule) -> bool:
    factors = (rule.weight, *(side for link in _graded(rule) for side in link.operands))
    return any(factor is not None and factor.kind is Kind.REAL for factor in factors)


def _if_representable(number: Number) -> Number | None:
    """The number, or None if it is too large for its kind."""
    fits = math.isfinite(number) if isinstance(number, float) else abs(number) <= LARGEST_INT
    return number if fits else None
