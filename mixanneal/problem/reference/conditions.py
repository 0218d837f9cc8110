"""Conditions of rules: the tolerance for reals, and the amount by which one is violated."""

import numpy as np

from mixanneal.problem.calls import has_calls
from mixanneal.problem.declarations import Cells
from mixanneal.problem.expressions import Aggregate, Apply, Compare, Conditional, Expr, Relation, Resource
from mixanneal.problem.reference.interpreter import Interpreter, Tolerant, links
from mixanneal.problem.reference.loops import Frame, passes_through
from mixanneal.problem.reference.resources import measured
from mixanneal.problem.sets import Kind

_OPPOSITES: dict[Relation, Relation] = {"<": ">=", "<=": ">", "==": "!=", "!=": "==", ">=": "<", ">": "<="}


def tolerant(condition: Expr, tolerance: float, negated: bool = False) -> Expr:
    """The condition with negations pushed inwards, and the comparisons so reached made tolerant."""

    def inner(part: Expr, flip: bool = False) -> Expr:
        return tolerant(part, tolerance, negated != flip)

    def joined(every: bool, *parts: Expr) -> Expr:
        return Apply(Kind.BOOL, "and" if every != negated else "or", parts)

    match condition:
        case Apply(operator="not", operands=(operand,)):
            return inner(operand, flip=True)
        case Apply(operator="and" | "or"):
            return joined(condition.operator == "and", *map(inner, condition.operands))
        case Apply(operator="implies", operands=(premise, conclusion)):
            return joined(False, inner(premise, flip=True), inner(conclusion))
        case Compare(relations=(relation,)):
            relation = _OPPOSITES[relation] if negated else relation
            return Tolerant(Kind.BOOL, (relation,), condition.operands, tolerance)
        case Compare():
            return joined(True, *map(inner, links(condition)))
        case Conditional():
            return Conditional(
                Kind.BOOL, condition.condition, inner(condition.then), inner(condition.otherwise)
            )
        case Aggregate(reduction="any" | "all"):
            every = (condition.reduction == "all") != negated
            return Aggregate(Kind.BOOL, "all" if every else "any", condition.clauses, inner(condition.body))
    return Apply(Kind.BOOL, "not", (condition,)) if negated else condition


def amounts(interpreter: Interpreter, condition: Expr, frame: Frame) -> Cells:
    """By how much each row misses a tolerant condition; 0 where it holds or is undefined."""
    result = np.zeros(frame.size)
    missed = np.flatnonzero(interpreter.evaluate(condition, frame).where(False))
    if len(missed):
        with np.errstate(over="ignore"):
            result[missed] = _amounts_missed(interpreter, condition, frame.take(missed))
    return result


def shortfalls(interpreter: Interpreter, comparison: Compare, frame: Frame) -> Cells:
    """How far a comparison is from holding, in rows that miss it. Integers stay exact, as Python ints."""
    left, right = (interpreter.evaluate(side, frame).values for side in comparison.operands)
    if any(side.kind is Kind.REAL for side in comparison.operands):
        with np.errstate(over="ignore"):
            return np.asarray(np.abs(left - right))
    strict = comparison.relations[0] in ("<", ">")
    return np.asarray(np.abs(left.astype(object) - right.astype(object)) + strict)


def _amounts_missed(interpreter: Interpreter, condition: Expr, frame: Frame) -> Cells:
    result: Cells = np.ones(frame.size)
    match condition:
        case Compare(relations=(relation,)) if relation != "!=":
            if condition.operands[0].kind is not Kind.LABEL:
                result = shortfalls(interpreter, condition, frame)
        case Apply(operator="and") if has_calls(condition):  # a function is not called past a part that fails
            result[:] = 0
            rows = np.arange(frame.size)
            for operand in condition.operands:
                if len(rows):
                    rest = frame.take(rows)
                    result[rows] += amounts(interpreter, operand, rest)
                    rows = rows[interpreter.evaluate(operand, rest).where(True)]
        case Apply(operator="and" | "or"):
            parts = [amounts(interpreter, operand, frame) for operand in condition.operands]
            result = np.sum(parts, axis=0) if condition.operator == "and" else np.min(parts, axis=0)
        case Resource():
            result = measured(condition, frame, interpreter.evaluate).values
        case Conditional():
            chosen = interpreter.evaluate(condition.condition, frame).values
            for rows, branch in ((chosen, condition.then), (~chosen, condition.otherwise)):
                if rows.any():
                    result[rows] = amounts(interpreter, branch, frame.take(np.flatnonzero(rows)))
        case Aggregate(reduction="any" | "all"):
            combine, nothing = (np.add, 0.0) if condition.reduction == "all" else (np.fmin, np.nan)
            result[:] = nothing
            for passes in passes_through(condition.clauses, frame, interpreter.evaluate):
                terms = amounts(interpreter, condition.body, passes.frame)
                combine.at(result, passes.owners, np.where(passes.defined, terms, 0))
            result[np.isnan(result)] = 1
    return result
