"""Conditions to violations: 0 where a condition holds, and otherwise a measure of how far off it is."""

import sys
from dataclasses import replace
from itertools import pairwise

from mixanneal.compiler.rewrites.nodes import (
    Excess,
    Joint,
    JointOver,
    Need,
    arithmetic,
    choose,
    compare,
    minus,
    negation,
    number,
    numeric_kind,
    substitute,
)
from mixanneal.problem.calls import Call
from mixanneal.problem.declarations import Choice, Let, Variable
from mixanneal.problem.expressions import (
    Aggregate,
    Apply,
    Compare,
    Conditional,
    Earlier,
    Expr,
    Read,
    Relation,
    Resource,
    walk,
)
from mixanneal.problem.records import record
from mixanneal.problem.sets import Kind

_OPPOSITE: dict[Relation, Relation] = {"<": ">=", "<=": ">", "==": "!=", "!=": "==", ">=": "<", ">": "<="}


@record()
class Slack:
    """The tolerances for comparisons of reals."""

    within: float
    """`<=` and `==` hold up to this difference."""
    apart: float
    """`!=` holds beyond this difference."""
    strictness: float = 0.0
    """`<` holds by more than this share of the sides' sizes."""
    lets_left: int = 2
    """How many more levels of boolean lets may be inlined to measure a violation."""

    @classmethod
    def exact(cls, tolerance: float) -> "Slack":
        return cls(tolerance, tolerance)

    @classmethod
    def cautious(cls, tolerance: float) -> "Slack":
        """Stricter than the reference evaluator, since a search ends on the edge and rounding may differ."""
        return cls(tolerance / 2, tolerance * 2, 1e-13)


def violation(condition: Expr, slack: Slack, wanted: bool = True) -> Expr:
    """How far a condition is from being as wanted. It is a BOOL where there is no measure."""
    match condition:
        case Apply(operator="not", operands=(operand,)):
            return violation(operand, slack, not wanted)
        case Apply(operator="implies", operands=(premise, conclusion)):
            parts = [violation(premise, slack, not wanted), violation(conclusion, slack, wanted)]
            return _joint(_need(not wanted), parts)
        case Apply(operator="and" | "or" as operator, operands=operands):
            return _joint(
                _need((operator == "and") == wanted), [violation(o, slack, wanted) for o in operands]
            )
        case Aggregate(reduction="all" | "any" as reduction, clauses=clauses, body=body):
            need, part = _need((reduction == "all") == wanted), violation(body, slack, wanted)
            return JointOver(_joint_kind(need, [part]), need, clauses, part)
        case Aggregate(reduction="all_different") if wanted:
            return Aggregate(Kind.INT, "all_different", condition.clauses, condition.body)
        case Apply(operator="all_different") if wanted:
            return Apply(Kind.INT, "all_different", condition.operands)
        case Resource() if wanted:
            return replace(condition, kind=Kind.INT)
        case Conditional(condition=test, then=then, otherwise=otherwise):
            return choose(test, violation(then, slack, wanted), violation(otherwise, slack, wanted))
        case Read(array=Let() as let) if slack.lets_left and _has_measure(let, condition):
            # The let still decides, and without tolerance. Its body only says how far off it is.
            body = substitute(let.body, dict(zip(let.indices, condition.subscripts, strict=True)))
            missed = violation(body, Slack(0.0, 0.0, lets_left=slack.lets_left - 1), wanted)
            return choose(condition if wanted else negation(condition), number(0), missed)
        case Compare():
            links = [(a, r if wanted else _OPPOSITE[r], b) for a, r, b in links_of(condition)]
            return _joint(_need(wanted), [_comparison(a, relation, b, slack) for a, relation, b in links])
    return negation(condition) if wanted else condition


def soft_cost(condition: Expr, weight: Expr, tolerance: float) -> Expr:
    """What a soft rule adds to the objective."""
    if isinstance(condition, Compare) and not {"==", "!="} & set(condition.relations):
        missed = arithmetic("add", *(_shortfall(*link, tolerance) for link in links_of(condition)))
    else:
        missed = violation(condition, replace(Slack.exact(tolerance), lets_left=0))
        if missed.kind is not Kind.BOOL:
            missed = compare(missed, "!=", number(0))
    return arithmetic("mul", weight, missed)


def links_of(chain: Compare) -> list[tuple[Expr, Relation, Expr]]:
    """The single comparisons of a chain such as `a <= b < c`."""
    pairs = zip(chain.relations, pairwise(chain.operands), strict=True)
    return [(left, relation, right) for relation, (left, right) in pairs]


def _need(every: bool) -> Need:
    return "every" if every else "some"


def _joint_kind(need: Need, parts: list[Expr]) -> Kind:
    return Kind.BOOL if need == "some" and all(p.kind is Kind.BOOL for p in parts) else numeric_kind(*parts)


def _joint(need: Need, parts: list[Expr]) -> Expr:
    return parts[0] if len(parts) == 1 else Joint(_joint_kind(need, parts), need, tuple(parts))


def _comparison(left: Expr, relation: Relation, right: Expr, slack: Slack) -> Expr:
    if relation in (">", ">="):
        left, relation, right = right, "<" if relation == ">" else "<=", left
    if numeric_kind(left, right) is Kind.REAL:
        return _real_comparison(left, relation, right, slack)
    has_distance = left.varies or right.varies
    if (
        not has_distance
        or relation == "!="
        or (relation == "==" and (_is_categorical(left) or _is_categorical(right)))
    ):
        return compare(left, _OPPOSITE[relation], right)
    over = Excess(Kind.REAL, left, right)
    if relation == "==":
        return arithmetic("add", over, Excess(Kind.REAL, right, left))
    return over if relation == "<=" else arithmetic("add", over, compare(left, ">=", right))


def _real_comparison(left: Expr, relation: Relation, right: Expr, slack: Slack) -> Expr:
    over = minus(left, right)
    if relation == "<":
        size = arithmetic("add", arithmetic("abs", left), arithmetic("abs", right))
        over = arithmetic("add", over, arithmetic("mul", number(slack.strictness), size))
        least = number(max(slack.within, sys.float_info.min))
        return choose(compare(over, ">=", number(0.0)), arithmetic("max", over, least), number(0.0))
    if relation == "!=":
        return compare(arithmetic("abs", over), "<=", number(slack.apart))
    return _beyond(over if relation == "<=" else arithmetic("abs", over), slack.within)


def _beyond(over: Expr, tolerance: float) -> Expr:
    return choose(compare(over, ">", number(float(tolerance))), over, number(0.0))


def _shortfall(left: Expr, relation: Relation, right: Expr, tolerance: float) -> Expr:
    if relation in (">", ">="):
        left, right = right, left
    strict = relation in ("<", ">")
    if numeric_kind(left, right) is Kind.REAL:
        return _beyond(minus(left, right), 0.0 if strict else tolerance)
    if not strict:
        return Excess(Kind.INT, left, right)
    over = arithmetic("add", left, arithmetic("neg", right), number(1))
    return choose(compare(left, ">=", right), over, number(0))


def _has_measure(let: Let, read: Read) -> bool:
    """Whether inlining a boolean let is possible, and would give a better violation than 0 or 1."""
    body = list(walk(let.body))
    if any(subscript.varies for subscript in read.subscripts) or any(
        isinstance(n, Earlier | Call) for n in body
    ):
        return False
    quantities = (
        node for node in body if isinstance(node, Read) and node.array.varies and not _is_categorical(node)
    )
    return any(isinstance(node, Aggregate) for node in body) or any(
        q.kind is not Kind.BOOL for q in quantities
    )


def _is_categorical(expr: Expr) -> bool:
    """Whether a value is categorical, so that a distance from it would mislead the search."""
    if isinstance(expr, Read) and isinstance(expr.array, Variable) and isinstance(expr.array.domain, Choice):
        return True
    return expr.kind is Kind.LABEL
