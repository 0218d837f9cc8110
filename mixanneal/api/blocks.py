"""The evaluator for ASA's `parallel`, which calls a plain function ahead for a whole block of points."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mixanneal.api.scipy_calls import value_part
from mixanneal.kernel.core import Halt, Space
from mixanneal.kernel.evaluators import FunctionEvaluator, as_numbers
from mixanneal.runtime.search_problem import Caller, Point


class BlockEvaluator(FunctionEvaluator):
    """After `rank`, evaluating a point of the block uses the stored answer."""

    def __init__(self, caller: Caller, space: Space, function: Callable[..., Any], *rest: Any) -> None:
        _, maximize, _, jacobian, _ = rest
        self._caller, self._sign, self._with_gradient = caller, -1 if maximize else 1, jacobian is True
        answers: dict[bytes, Any] = {}
        self._answers = answers

        def answered(x: Point, *args: Any) -> Any:
            key = x.tobytes()
            return answers[key] if key in answers else function(x, *args)

        super().__init__(space, answered, *rest)

    def rank(self, points: Point) -> tuple[list[int], Halt]:
        """Call the function at the points. Returns their indices, best first, and any limit that was hit."""
        answers, halt = self._caller(points)
        self._answers.update(zip(map(np.ndarray.tobytes, points), answers, strict=False))
        return np.argsort([self._cost(answer) for answer in answers], kind="stable").tolist(), halt

    def forget(self) -> None:
        self._answers.clear()

    def _cost(self, answer: Any) -> float:
        """The value to sort by. A malformed answer is refused later, when its point is evaluated."""
        values = as_numbers(value_part(answer, self._with_gradient), "fun")
        return self._sign * float(values[0]) if len(values) and np.isfinite(values[0]) else np.inf
