"""Writes mixanneal/compiler/lowering/derivatives.py: `python tools/derive.py && ruff format`.

SymPy differentiates every smooth operation here, once, because importing it takes longer than
compiling and solving most models.
"""

from functools import reduce
from pathlib import Path

import sympy

a, b, value = sympy.symbols("a b value", real=True)

FUNCTIONS = "sqrt exp log sin cos tan asin acos atan sinh cosh tanh"
OPERATIONS = {
    "neg": -a,
    "mul": a * b,
    "div": a / b,
    "square": a**2,
    "pow": a**b,
    "atan2": sympy.atan2(a, b),
    "log10": sympy.log(a, 10),
    "log1p": sympy.log(1 + a),
    "expm1": sympy.exp(a) - 1,
    **{name: getattr(sympy, name)(a) for name in FUNCTIONS.split()},
}

HEAD = '''"""The derivative of each smooth operation along each operand.

Written by tools/derive.py; do not edit.

A recipe is a number, an operand (`a` or `b`), the operation's own `value`, or an operation on recipes.
"""

from typing import Any, TypeAlias

Recipe: TypeAlias = float | str | tuple[Any, ...]

DERIVATIVES: dict[str, tuple[Recipe, ...]] = '''


def recipe(expression, whole):
    if expression == whole:
        return "value"
    if expression.is_number:
        return float(expression)
    if expression.is_Symbol:
        return expression.name
    numerator, denominator = sympy.fraction(expression)
    if denominator != 1:
        return ("div", recipe(numerator, whole), recipe(denominator, whole))
    parts = [recipe(argument, whole) for argument in expression.args]
    if expression.is_Pow and parts[1] in (2.0, 0.5):
        return ("square" if parts[1] == 2.0 else "sqrt", parts[0])
    name = type(expression).__name__.lower()
    return reduce(lambda left, right: (name, left, right), parts) if len(parts) > 1 else (name, *parts)


def derivatives():
    """`powsimp` turns b * a**b / a, which is undefined at 0, into b * a**(b - 1)."""
    return {
        name: tuple(recipe(sympy.powsimp(whole.diff(x)), whole) for x in (a, b) if whole.has(x))
        for name, whole in OPERATIONS.items()
    }


if __name__ == "__main__":
    target = Path(__file__).parent.parent / "mixanneal" / "compiler" / "lowering" / "derivatives.py"
    target.write_text(f"{HEAD}{derivatives()!r}\n")
