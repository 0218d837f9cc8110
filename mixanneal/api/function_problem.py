"""A plain Python function as the search sees it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from mixanneal.api.blocks import BlockEvaluator
from mixanneal.api.scipy_forms import read_point
from mixanneal.kernel.core import CellKind, Evaluator, Probe, Space
from mixanneal.kernel.evaluators import FunctionEvaluator, Rule
from mixanneal.problem.violation import Violation
from mixanneal.runtime.digests import digest_of_numbers, digest_of_structure
from mixanneal.runtime.result import Effort
from mixanneal.runtime.search_problem import Caller, Identity, Point, ResultT, SearchProblem
from mixanneal.runtime.worker import is_feasible

if TYPE_CHECKING:
    from mixanneal.kernel.core import Score
    from mixanneal.report.findings import Landscape


@dataclass(kw_only=True)
class FunctionProblem(SearchProblem[ResultT]):
    make_result: Callable[..., ResultT]
    function: Callable[..., Any]
    args: tuple[Any, ...]
    jacobian: Callable[..., Any] | Literal[True] | None
    space: Space
    rules: list[Rule]
    tolerance: float
    factors: tuple[float, ...]
    start: Point | None = None
    caller: Caller | None = None
    calls_python = is_plain_function = True

    def evaluator(self) -> Evaluator:
        kind = FunctionEvaluator if self.caller is None else partial(BlockEvaluator, self.caller)
        maximize = self.factors[0] < 0
        return kind(self.space, self.function, self.args, maximize, self.rules, self.jacobian, self.tolerance)

    def call(self, point: Point) -> Any:
        return self.function(point.copy(), *self.args)

    def in_blocks(self, caller: Caller) -> Self:
        return replace(self, caller=caller)

    def result(self, point: Point, score: "Score", effort: Effort) -> ResultT:
        violations = self._violations(point) if score["broken"] or score["undefined"] else []
        defined = score["undefined"] <= sum(violation.amount is None for violation in violations)
        return self.make_result(
            **vars(effort),
            _subject=self,
            feasible=is_feasible(score),
            objectives=(self.factors[0] * score["objective"][0] if defined else None,),
            values={"x": point.copy()},
            violations=tuple(violations if defined else [Violation("fun", (), None), *violations]),
        )

    def landscape(self) -> "Landscape | None":
        from mixanneal.report.findings import Landscape, Span

        if self.space.size != 2:
            return None
        evaluator = self.evaluator()

        def height(x: float, y: float) -> tuple[float | None, bool]:
            score = Probe(evaluator, np.array([x, y])).score()
            return None if score["undefined"] else self.objectives(score)[0], not score["broken"]

        spans = map(Span, *self.space.bounds(), self.space.kinds() != CellKind.REAL)
        return Landscape(tuple(spans), height, is_cheap=False)

    def identity(self) -> Identity:
        limits = [limit for rule in self.rules for limit in (rule.lower, rule.upper)]
        box = np.concatenate(
            [*self.space.bounds(), self.space.kinds() == CellKind.REAL, self.factors, *limits]
        )
        arrays = [argument for argument in self.args if isinstance(argument, np.ndarray)]
        return Identity(digest_of_numbers([], [box]), digest_of_structure(arrays), is_complete=False)

    def plain_values(self, point: Point) -> dict[str, Any]:
        return {"x": point.tolist()}

    def point_of(self, values: dict[str, Any]) -> Point:
        return read_point("x", values["x"], self.space)

    def _violations(self, point: Point) -> list[Violation]:
        """The broken constraints. The function is not called again, as that would exceed the budget."""
        rules_alone = FunctionEvaluator(self.space, len, rules=self.rules, tolerance=self.tolerance)
        amounts = Probe(rules_alone, point).violations().tolist()
        instances = [
            (rule.name, (k,) if len(rule.lower) > 1 else ())
            for rule in self.rules
            for k in range(len(rule.lower))
        ]
        return [
            Violation(name, index, None if math.isnan(amount) else amount)
            for (name, index), amount in zip(instances, amounts, strict=True)
            if amount != 0
        ]
