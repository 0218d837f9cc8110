from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mixanneal.kernel.evaluator import Evaluator
from mixanneal.kernel.space import Space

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
