"""A plain function that is called ahead, for a whole block of points at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mixanneal.kernel.core import Halt, Space
from mixanneal.kernel.evaluators import FunctionEvaluator, as_numbers
from mixanneal.runtime.search_problem import Caller, Point


class BlockEvaluator(FunctionEvaluator):
    """After `rank`, pricing a point of the block uses the answer that is already there."""

    def __init__(self, caller: Caller, space: Space, function: Callable[..., Any], *rest: Any) -> None:
        _, maximize, _, jacobian, _ = rest
        self._caller, self._sign, self._has_slopes = caller, -1 if maximize else 1, jacobian is True
        answers: dict[bytes, Any] = {}
        self._answers = answers

        def answered(x: Point, *args: Any) -> Any:
            key = x.tobytes()
            return answers[key] if key in answers else function(x, *args)

        super().__init__(space, answered, *rest)

    def rank(self, points: Point) -> tuple[list[int], Halt]:
        """The points that were called, best first, and what kept the others from it."""
        answers, halt = self._caller(points)
        self._answers.update(zip(map(np.ndarray.tobytes, points), answers, strict=False))
        return np.argsort([self._cost(answer) for answer in answers], kind="stable").tolist(), halt

    def forget(self) -> None:
        self._answers.clear()

    def _cost(self, answer: Any) -> float:
        """An answer of the wrong form is refused when its point is priced."""
        is_pair = self._has_slopes and isinstance(answer, tuple | list) and len(answer) == 2
        values = as_numbers(answer[0] if is_pair else answer, "fun")
        return self._sign * float(values[0]) if len(values) and np.isfinite(values[0]) else np.inf
