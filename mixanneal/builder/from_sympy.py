"""SymPy expressions as the builder's own. A symbol stands for the variable of the same name."""

import operator
from collections.abc import Callable
from functools import cache, partial, reduce
from typing import Any

import numpy as np
import sympy

from mixanneal.builder.elementwise import apply
from mixanneal.builder.term import Term
from mixanneal.problem.errors import ModelError
from mixanneal.problem.functions import FUNCTIONS

_FOLDS: dict[str, Callable[[Any, Any], Any]] = {
    "Add": operator.add, "Mul": operator.mul, "Pow": operator.pow, "Mod": operator.mod,
    "Min": np.minimum, "Max": np.maximum,
    "And": np.logical_and, "Or": np.logical_or, "Xor": np.logical_xor,
    "Implies": lambda premise, conclusion: np.logical_not(premise) | conclusion,
    "Equality": operator.eq, "Unequality": operator.ne, "StrictLessThan": operator.lt,
    "LessThan": operator.le, "GreaterThan": operator.ge, "StrictGreaterThan": operator.gt,
}  # fmt: skip
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{function.sympy: partial(apply, name) for name, function in FUNCTIONS.items() if function.sympy},
    "sign": np.sign,
    "Not": np.logical_not,
    "ITE": np.where,
}


def from_sympy(root: Any, named: Callable[[str], Term], lift: Callable[[Any], Term]) -> Term:
    @cache
    def convert(node: Any) -> Any:
        name = type(node).__name__
        if isinstance(node, sympy.MatrixBase):
            return lift([[convert(cell) for cell in row] for row in node.tolist()])
        if node.is_Indexed:
            subscripts = (int(at) if at.is_Integer else convert(at) for at in node.indices)
            return named(node.base.name)[tuple(subscripts)]
        if node.is_Symbol:
            return named(node.name)
        if node is sympy.true or node is sympy.false:
            return lift(bool(node))
        if node.is_Atom and node.is_real:
            return lift(int(node) if node.is_Integer else float(node))
        if node.is_Pow and node.exp == sympy.S.Half:
            return np.sqrt(convert(node.base))
        if name in _FOLDS:
            return reduce(_FOLDS[name], map(convert, node.args))
        if name in _FUNCTIONS:
            return _FUNCTIONS[name](*map(convert, node.args))
        if name == "Piecewise":
            value: Any = lift(np.nan)
            for branch, test in reversed(node.args):
                value = (
                    convert(branch) if test is sympy.true else np.where(convert(test), convert(branch), value)
                )
            return value
        if name in ("Sum", "Product") and all(end.is_Integer for end in node.limits[-1][1:]):
            *inner, (index, first, last) = node.limits
            body = node.func(node.function, *inner) if inner else node.function
            if last < first - 1:
                raise ModelError(f"the limits of {node} run backwards", hint="put the lower one first")
            terms = (convert(body.xreplace({index: sympy.Integer(at)})) for at in range(first, last + 1))
            return reduce(operator.add if name == "Sum" else operator.mul, terms, lift(int(name != "Sum")))
        raise ModelError(
            f"a model cannot use SymPy's {name}, as in {node}",
            hint="rewrite it with elementary functions, and give every symbol but the variables a number",
        )

    term: Term = convert(root.as_immutable() if isinstance(root, sympy.MatrixBase) else root)
    return term
