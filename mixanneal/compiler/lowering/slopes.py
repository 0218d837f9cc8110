"""The slopes of a formula along the real cells that it reads, by the chain rule from the top down."""

from collections import defaultdict

from mixanneal.compiler.lowering.derivatives import DERIVATIVES, Recipe
from mixanneal.compiler.lowering.formulas import (
    Formula,
    Known,
    Load,
    Loop,
    Operation,
    Select,
    is_literal,
    literal,
)
from mixanneal.compiler.lowering.operations import operate, select

_ZERO, _ONE = literal(0.0), literal(1.0)


def slopes_of(root: Formula) -> dict[Load | Loop, Formula]:
    """A slope is undefined where the formula has none, as for a square root at 0."""
    moving: dict[Formula, bool] = {}
    _find_moving(root, moving)
    received: dict[Formula, list[Formula]] = defaultdict(list, {root: [_ONE]})
    slopes: dict[Load | Loop, Formula] = {}
    for node in reversed(moving):
        if not moving[node] or not received[node]:
            continue
        slope = operate("add", *received[node]) if len(received[node]) > 1 else received[node][0]
        if isinstance(node, Load | Loop):
            slopes[node] = slope
        for position, part in enumerate(node.parts()):
            if moving[part] and (passed := _passed_down(node, position, slope)) is not None:
                received[part].append(passed)
    return slopes


def _find_moving(node: Formula, moving: dict[Formula, bool]) -> bool:
    """Whether a formula moves smoothly with some real cell. Parts are entered before their wholes."""
    if node not in moving:
        parts = [_find_moving(part, moving) for part in node.parts()]
        moving[node] = node.real and (isinstance(node, Load | Loop) or any(parts))
    return moving[node]


def _passed_down(node: Formula, position: int, slope: Formula) -> Formula | None:
    if isinstance(node, Select):
        sides = (slope, _ZERO) if position == 1 else (_ZERO, slope)
        return select(node.test, *sides) if position else None
    if not isinstance(node, Operation):
        return None
    first, last = node.operands[0], node.operands[-1]
    match node.name:
        case "add":
            return slope
        case "floordiv":
            return None
        case "abs":
            return select(operate("<", first, _ZERO), operate("neg", slope), slope)
        case "min" | "max":
            first_wins = operate("<=", first, last) if node.name == "min" else operate("<=", last, first)
            return select(first_wins, *((_ZERO, slope) if position else (slope, _ZERO)))
        case "mod":
            local = operate("neg", operate("floordiv", first, last)) if position else _ONE
        case _:
            local = _cooked(DERIVATIVES[node.name][position], {"a": first, "b": last, "value": node})
    product = local if is_literal(slope, 1) else operate("mul", slope, local)
    # A branch that is not taken passes down 0, whatever its own slope is.
    return select(slope, product, _ZERO) if local.fallible and not isinstance(slope, Known) else product


def _cooked(recipe: Recipe, ingredients: dict[str, Formula]) -> Formula:
    if isinstance(recipe, str):
        return ingredients[recipe]
    if isinstance(recipe, float):
        return literal(recipe)
    name, *operands = recipe
    return operate(name, *(_cooked(operand, ingredients) for operand in operands))
