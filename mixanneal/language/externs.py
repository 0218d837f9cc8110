"""Binds the names in `extern` statements to the functions that the host supplies."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from mixanneal.language import syntax
from mixanneal.problem.errors import ModelError, did_you_mean
from mixanneal.problem.externs import Extern
from mixanneal.problem.operations import Operations
from mixanneal.problem.sets import Kind

Functions: TypeAlias = Mapping[str, Callable[..., Any]]

_KINDS = {kind.value: kind for kind in (Kind.REAL, Kind.INT, Kind.BOOL)}


def declare_externs(statement: syntax.Externs, functions: Functions, operations: Operations) -> None:
    result = statement.result
    if result is not None and result.text not in _KINDS:
        raise ModelError(f"a function cannot return '{result.text}'", result.place, "write real, int or bool")
    for name in statement.names:
        if name.text in operations.externs:
            raise ModelError(f"'{name.text}' is declared twice", name.place, "remove one of them")
        try:
            function = functions[name.text]
        except KeyError:
            nearest = did_you_mean(name.text, map(str, functions))
            hint = nearest or f'pass functions={{"{name.text}": ...}}, or --functions FILE.py'
            raise ModelError(f"no function is given for '{name.text}'", name.place, hint) from None
        kind = _KINDS[result.text] if result else Kind.REAL
        operations.externs[name.text] = Extern(name.text, kind, function, name.place)
