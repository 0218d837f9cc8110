"""Lowers a whole Problem to a Plan."""

from collections.abc import Iterable

import numpy as np

from mixanneal.compiler.encoding import Encoding
from mixanneal.compiler.lowering.expressions import Lowering
from mixanneal.compiler.lowering.folds import rows_that_count
from mixanneal.compiler.lowering.formulas import Formula, Known, Operation, Select, Store, take
from mixanneal.compiler.lowering.generators import expand
from mixanneal.compiler.lowering.moves import LoweredMove, lower_move
from mixanneal.compiler.lowering.operations import operate
from mixanneal.compiler.lowering.rows import Rows
from mixanneal.compiler.lowering.stages import Plan, RuleStage
from mixanneal.compiler.rewrites.grading import Slack, soft_cost, violation
from mixanneal.compiler.rewrites.nodes import JointOver, arithmetic, choose, number, numeric_kind
from mixanneal.problem.declarations import FixedProblem, Let, Objective, Problem, Rule
from mixanneal.problem.expressions import Aggregate, Read, clause_expressions, walk
from mixanneal.problem.moves import all_steps, expressions_of
from mixanneal.problem.sets import LARGEST_INT, Kind


class LoweredProblem:
    """A problem's rules, objectives and moves as formulas.

    An analysis may lower further expressions through `lowering` until it asks for the plan.
    """

    def __init__(self, problem: Problem, encoding: Encoding, tolerance: float, slack: Slack) -> None:
        if isinstance(problem, FixedProblem):
            encoding = encoding.with_fixed(problem.fixed)
        self.lowering = lowering = Lowering(encoding)
        for let in _lets_in_use(problem):
            lowering.lets.define(let)
        self._rules = [_rule_stage(rule, lowering, slack) for rule in problem.rules if rule.weight is None]
        self._objectives: list[Formula] = []
        self.factors: tuple[float, ...] = ()
        """For each objective: the model's value is this factor times the one that the plan minimises."""
        for objective, costs in objectives_with_soft_rules(problem, tolerance):
            factor, formula = _without_factor(_lowered_objective(objective, costs, lowering))
            falls_with_formula = (factor > 0) != objective.maximize
            self._objectives.append(formula if falls_with_formula else operate("neg", formula))
            self.factors += (factor if falls_with_formula else -factor,)
        self._moves = problem.moves

    def finish(self, also_kept: Iterable[Store] = ()) -> tuple[Plan, tuple[LoweredMove, ...]]:
        """The plan and the moves. Generated code keeps `also_kept` up to date, even if nothing reads them."""
        lowering = self.lowering
        stages = (*lowering.folds.stages, *(stage for stage in self._rules if stage.rows))
        moves = tuple(lower_move(move, lowering) for move in self._moves)
        kept = {store for move in moves for store in move.stores_read()}
        kept &= {stage.store for stage in lowering.folds.stages}
        kept.update(also_kept)
        plan = Plan(lowering.point, stages, tuple(self._objectives), frozenset(kept)).pruned()
        lowering.folds.stages.clear()  # the lowering refers to itself, and would keep large tables alive
        return plan, moves


def _lets_in_use(problem: Problem) -> list[Let]:
    roots = [objective.value for objective in problem.objectives]
    for rule in problem.rules:
        roots += [rule.condition, *clause_expressions(rule.clauses), *([rule.weight] if rule.weight else [])]
    for move in problem.moves:
        roots += [root for step in all_steps(move.steps) for root in expressions_of(step)]
    read = {node.array for node in walk(*roots) if isinstance(node, Read)}
    for let in reversed(problem.lets):
        if let in read:
            read.update(node.array for node in walk(let.body) if isinstance(node, Read))
    return [let for let in problem.lets if let in read]


def _rule_stage(rule: Rule, lowering: Lowering, slack: Slack) -> RuleStage:
    clauses, missed = rule.clauses, violation(rule.condition, slack)
    while isinstance(missed, JointOver) and missed.need == "every":  # so that each part has its own weight
        clauses, missed = (*clauses, *missed.clauses), missed.body
    rows, guard = expand(clauses, Rows.single(), lowering.lower)
    formula = lowering.lower(choose(guard, missed, number(0)), rows)
    kept = np.zeros(0, np.int64) if _is_never_broken(formula) else rows_that_count(formula, len(rows))
    if kept is not None:
        rows, formula = rows.take(kept), take(formula, kept)
    return RuleStage(len(rows), formula, rule, rows.columns)


def _is_never_broken(missed: Formula) -> bool:
    """Whether intervals show that a violation is always 0, as for a bound that cannot be reached."""
    match missed:
        case _ if missed.fallible:
            return False
        case Operation(name="add", operands=parts):
            return all(map(_is_never_broken, parts))
        case Select(test=Operation(name="<", operands=(tolerance, over)), otherwise=otherwise):
            if over.bounds.high <= tolerance.bounds.low:
                return _is_never_broken(otherwise)
    return missed.bounds.size == 0


def objectives_with_soft_rules(problem: Problem, tolerance: float) -> list[tuple[Objective, list[Aggregate]]]:
    """Each objective, with the total cost of each soft rule that counts towards it."""
    costs: list[Aggregate] = []
    for rule in problem.rules:
        if rule.weight is not None:
            cost = soft_cost(rule.condition, rule.weight, tolerance)
            costs.append(Aggregate(numeric_kind(cost), "sum", rule.clauses, cost))
    objectives = problem.objectives or ([Objective(number(0))] if costs else [])
    return [(each, costs if rank == len(objectives) else []) for rank, each in enumerate(objectives, 1)]


def _lowered_objective(objective: Objective, costs: list[Aggregate], lowering: Lowering) -> Formula:
    rows = Rows.single()  # It remembers what it has lowered, so nothing below is lowered twice.
    formula = lowering.lower(objective.value, rows)
    if not costs:
        return formula
    if numeric_kind(objective.value, *costs) is Kind.REAL:
        # Integers add up without drift, but a real objective has room for totals that they cannot hold.
        costs = [_in_reals(cost) if _may_overflow(lowering.lower(cost, rows)) else cost for cost in costs]
    signed = [arithmetic("neg", cost) if objective.maximize else cost for cost in costs]
    return lowering.lower(arithmetic("add", objective.value, *signed), rows)


def _may_overflow(total: Formula) -> bool:
    if total.real or not total.fallible:
        return False
    return isinstance(total, Known) or total.bounds.size >= LARGEST_INT


def _in_reals(total: Aggregate) -> Aggregate:
    return Aggregate(Kind.REAL, "sum", total.clauses, arithmetic("mul", total.body, number(1.0)))


def _without_factor(formula: Formula) -> tuple[float, Formula]:
    """Take constant factors off an objective, so that a change of its unit cannot alter the search.

    A factor stays if it can make the objective too large, and so undefined.
    """
    factor = 1.0
    while isinstance(formula, Operation) and not formula.checked:
        match formula.name, formula.operands:
            case "real", (inner,):
                scale = 1.0
            case "neg", (inner,):
                scale = -1.0
            case ("mul", (inner, Known() as data)) | ("mul", (Known() as data, inner)) if _is_scale(data):
                scale = data.bounds.low
            case "div", (inner, Known() as data) if _is_scale(data):
                scale = 1 / data.bounds.low
            case _:
                break
        if not 1e-100 < abs(factor * scale) < 1e100:
            break
        factor, formula = factor * scale, inner
    return factor, formula


def _is_scale(data: Known) -> bool:
    return not data.fallible and 1e-100 < data.bounds.size < 1e100
