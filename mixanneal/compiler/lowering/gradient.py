"""Reverse-mode automatic differentiation of one formula, which gives formulas again.

The adjoint of a node is the derivative of the root with respect to it. `emit/gradient.py` carries the
adjoints on through loops and stages.
"""

import ast
import math
from collections import defaultdict
from collections.abc import Mapping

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
from mixanneal.problem.functions import FUNCTIONS

DERIVATIVES: Mapping[str, tuple[str, ...]] = {
    "neg": ("-1",),
    "mul": ("b", "a"),
    "div": ("1 / b", "-a / b**2"),
    "square": ("2 * a",),
    "pow": ("b * a**(b - 1)", "value * log(a)"),
    **{name: function.derivatives for name, function in FUNCTIONS.items() if function.derivatives},
}
"""The partial derivatives of each smooth operation, written as in the table of built-in functions."""

_OPERATORS = {ast.Add: "add", ast.Mult: "mul", ast.Div: "div", ast.Pow: "pow"}
_ZERO, _ONE = literal(0.0), literal(1.0)


def partial_derivatives(root: Formula) -> dict[Load | Loop, Formula]:
    """The derivative by each real load or loop. It is undefined where there is none, as for sqrt at 0."""
    active: dict[Formula, bool] = {}
    _find_active(root, active)
    received: dict[Formula, list[Formula]] = defaultdict(list, {root: [_ONE]})
    partials: dict[Load | Loop, Formula] = {}
    for node in reversed(active):
        if not active[node] or not received[node]:
            continue
        adjoint = operate("add", *received[node]) if len(received[node]) > 1 else received[node][0]
        if isinstance(node, Load | Loop):
            partials[node] = adjoint
        for position, part in enumerate(node.parts()):
            if active[part] and (passed := _passed_down(node, position, adjoint)) is not None:
                received[part].append(passed)
    return partials


def _find_active(node: Formula, active: dict[Formula, bool]) -> bool:
    """Whether a formula depends on a real cell through reals. Operands are recorded before their users."""
    if node not in active:
        parts = [_find_active(part, active) for part in node.parts()]
        active[node] = node.real and (isinstance(node, Load | Loop) or any(parts))
    return active[node]


def _passed_down(node: Formula, position: int, adjoint: Formula) -> Formula | None:
    """What the node's adjoint adds to that of one of its parts; None for nothing."""
    if isinstance(node, Select):
        sides = (adjoint, _ZERO) if position == 1 else (_ZERO, adjoint)
        return select(node.test, *sides) if position else None
    if not isinstance(node, Operation):
        return None
    first, last = node.operands[0], node.operands[-1]
    match node.name:
        case "add":
            return adjoint
        case "floordiv":
            return None
        case "abs":
            return select(operate("<", first, _ZERO), operate("neg", adjoint), adjoint)
        case "min" | "max":
            first_wins = operate("<=", first, last) if node.name == "min" else operate("<=", last, first)
            return select(first_wins, *((_ZERO, adjoint) if position else (adjoint, _ZERO)))
        case "mod":
            local = operate("neg", operate("floordiv", first, last)) if position else _ONE
        case _:
            syntax = ast.parse(DERIVATIVES[node.name][position], mode="eval").body
            local = _from_syntax(syntax, {"a": first, "b": last, "value": node})
    product = local if is_literal(adjoint, 1) else operate("mul", adjoint, local)
    # A branch that is not taken passes down 0, even where its own derivative is undefined.
    return select(adjoint, product, _ZERO) if local.fallible and not isinstance(adjoint, Known) else product


def _from_syntax(node: ast.expr, names: Mapping[str, Formula]) -> Formula:
    """A derivative as the tables write it, with the formulas that its names stand for."""
    match node:
        case ast.Name(id="pi"):
            return literal(math.pi)
        case ast.Name(id=name):
            return names[name]
        case ast.Constant(value=int(number) | float(number)):
            return literal(float(number))
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return operate("neg", _from_syntax(operand, names))
        case ast.BinOp(left=left, op=ast.Sub(), right=right):
            return operate("add", _from_syntax(left, names), operate("neg", _from_syntax(right, names)))
        case ast.BinOp(left=left, op=symbol, right=right):
            return operate(_OPERATORS[type(symbol)], _from_syntax(left, names), _from_syntax(right, names))
        case ast.Call(func=ast.Name(id=name), args=arguments):
            return operate(name, *(_from_syntax(argument, names) for argument in arguments))
    raise NotImplementedError(f"a derivative cannot hold {ast.unparse(node)}")
