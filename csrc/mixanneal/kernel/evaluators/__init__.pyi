from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from typing import Any, Literal, NamedTuple

import numpy as np
from mixanneal.kernel.core import Evaluator, Space
from numpy.typing import NDArray

class CompiledEvaluator(Evaluator):
    @property
    def program(self) -> Any: ...
    def __init__(
        self,
        space: Space,
        ranks: int,
        rule_starts: Sequence[int],
        addresses: Sequence[int],
        layout: object,
        program: object,
    ) -> None: ...

class Form(IntEnum):
    INTEGER_NUMBER = 0
    REAL_NUMBER = 1
    VARYING_ARRAY = 2
    FIXED_ARRAY = 3

def fingerprint(cells: NDArray[Any]) -> int: ...

class CallingEvaluator(CompiledEvaluator):
    def __init__(self, links: Sequence[object], *arguments: object) -> None: ...

class Rule(NamedTuple):
    name: str
    function: Callable[[NDArray[np.float64]], Any]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    jacobian: Callable[[NDArray[np.float64]], Any] | None = None

def as_numbers(returned: object, name: str) -> NDArray[np.float64]: ...

class FunctionEvaluator(Evaluator):
    def __init__(
        self,
        space: Space,
        function: Callable[..., Any],
        args: Iterable[Any] = (),
        maximize: bool = False,
        rules: Iterable[Rule] = (),
        jacobian: Callable[..., Any] | Literal[True] | None = None,
        tolerance: float = 1e-6,
    ) -> None: ...

ADDRESSES: dict[str, int]
"""The sweeps `f(count, starts, ends, amounts, order, table, width)`. `order` has room for twice the count."""
