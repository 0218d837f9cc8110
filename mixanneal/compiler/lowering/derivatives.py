"""The derivative of each smooth operation along each operand.

Written by tools/derive.py; do not edit.

A recipe is a number, an operand (`a` or `b`), the operation's own `value`, or an operation on recipes.
"""

from typing import Any, TypeAlias

Recipe: TypeAlias = float | str | tuple[Any, ...]

DERIVATIVES: dict[str, tuple[Recipe, ...]] = {
    "neg": (-1.0,),
    "mul": ("b", "a"),
    "div": (("div", 1.0, "b"), ("div", ("mul", -1.0, "a"), ("square", "b"))),
    "square": (("mul", 2.0, "a"),),
    "pow": (("mul", "b", ("pow", "a", ("add", -1.0, "b"))), ("mul", "value", ("log", "a"))),
    "atan2": (
        ("div", "b", ("add", ("square", "a"), ("square", "b"))),
        ("div", ("mul", -1.0, "a"), ("add", ("square", "a"), ("square", "b"))),
    ),
    "log10": (("div", 1.0, ("mul", "a", 2.302585092994046)),),
    "log1p": (("div", 1.0, ("add", 1.0, "a")),),
    "expm1": (("exp", "a"),),
    "sqrt": (("div", 1.0, ("mul", 2.0, "value")),),
    "exp": ("value",),
    "log": (("div", 1.0, "a"),),
    "sin": (("cos", "a"),),
    "cos": (("mul", -1.0, ("sin", "a")),),
    "tan": (("add", 1.0, ("square", "value")),),
    "asin": (("div", 1.0, ("sqrt", ("add", 1.0, ("mul", -1.0, ("square", "a"))))),),
    "acos": (("div", -1.0, ("sqrt", ("add", 1.0, ("mul", -1.0, ("square", "a"))))),),
    "atan": (("div", 1.0, ("add", 1.0, ("square", "a"))),),
    "sinh": (("cosh", "a"),),
    "cosh": (("sinh", "a"),),
    "tanh": (("add", 1.0, ("mul", -1.0, ("square", "value"))),),
}
