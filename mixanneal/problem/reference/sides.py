"""The values on both sides of the comparison that makes a rule fail."""

from collections.abc import Sequence

import numpy as np

from mixanneal.problem.expressions import Aggregate, Apply, Compare, Conditional, Expr
from mixanneal.problem.reference.interpreter import Interpreter
from mixanneal.problem.reference.loops import Frame, passes_through
from mixanneal.problem.sets import Kind
from mixanneal.problem.violation import Sides, Value


def failing_sides(
    interpreter: Interpreter, condition: Expr, frame: Frame, labels: Sequence[str]
) -> dict[int, Sides]:
    """For each row in which a condition from `tolerant` is false, the comparison to blame.

    Of comparisons that must all hold it is the first that fails. Of alternatives it is the last, which in an
    `implies` is the conclusion.
    """

    def within(part: Expr, outer: Frame, rows: np.ndarray) -> dict[int, Sides]:
        found = failing_sides(interpreter, part, outer.take(rows), labels) if len(rows) else {}
        return {int(rows[row]): sides for row, sides in found.items()}

    missed = np.flatnonzero(interpreter.evaluate(condition, frame).where(False))
    result: dict[int, Sides] = {}
    match condition:
        case Compare(relations=(relation,)):
            left, right = (_values(interpreter, side, frame, missed, labels) for side in condition.operands)
            return {row: (a, relation, b) for row, a, b in zip(missed.tolist(), left, right, strict=True)}
        case Apply(operator="and"):
            for part in condition.operands:  # each only where it is reached, since it may call a function
                if len(missed):
                    result |= within(part, frame, missed)
                    missed = missed[interpreter.evaluate(part, frame.take(missed)).where(True)]
        case Apply(operator="or"):
            for part in condition.operands:
                result |= within(part, frame, missed)
        case Conditional():
            chosen = interpreter.evaluate(condition.condition, frame).values[missed]
            result = within(condition.then, frame, missed[chosen])
            result |= within(condition.otherwise, frame, missed[~chosen])
        case Aggregate(reduction="all") if len(missed):
            for passes in passes_through(condition.clauses, frame.take(missed), interpreter.evaluate):
                found = within(condition.body, passes.frame, np.flatnonzero(passes.defined))
                for row in sorted(found):
                    result.setdefault(int(missed[passes.owners[row]]), found[row])
    return result


def _values(
    interpreter: Interpreter, side: Expr, frame: Frame, rows: np.ndarray, labels: Sequence[str]
) -> list[Value]:
    values = interpreter.evaluate(side, frame).values[rows].tolist()
    return [labels[code] for code in values] if side.kind is Kind.LABEL else values
