"""A compiled model as the search sees it, and the reference evaluator's verdict on what that finds."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mixanneal.api import move_values
from mixanneal.api.given import FirstPoint
from mixanneal.api.identity import identity_of
from mixanneal.api.presolve import conflict, narrowed
from mixanneal.api.result import Result
from mixanneal.api.verdicts import Disagreement, check_agreement, judge, may_round
from mixanneal.forking import cached_property
from mixanneal.heuristics.points import completed
from mixanneal.kernel.core import Evaluator, Run
from mixanneal.kernel.variations import CompiledVariation, Variation
from mixanneal.methods.base import MethodOptions
from mixanneal.problem.declarations import Cells, FixedProblem, Interval, Problem
from mixanneal.problem.values import public_values, read_values
from mixanneal.runtime.result import Effort, Stop
from mixanneal.runtime.search_problem import Identity, Point, SearchProblem
from mixanneal.runtime.settings import Settings
from mixanneal.runtime.variations import blaming

if TYPE_CHECKING:
    from mixanneal.heuristics.presolved import Presolve, PresolvedProgram
    from mixanneal.kernel.core import Score

logger = logging.getLogger("mixanneal")


def fixed_problem(problem: Problem, fixed: Mapping[str, Cells]) -> Problem:
    """The problem with some cells replaced by constants, or the problem itself if there are none."""
    parts = {field.name: getattr(problem, field.name) for field in fields(problem)}
    return FixedProblem(**parts, fixed=fixed) if fixed else problem


class CompiledModel(SearchProblem[Result]):
    fallback_search: tuple[MethodOptions, Settings] | None = None
    """The method and settings for `fallback.alternatives`. None in worker processes, which make no results.
    """
    has_disagreed = False
    """Whether rounding has made the reference evaluator contradict the compiled code in this solve."""
    _best_returned: Result | None = None

    def __init__(
        self,
        problem: Problem,
        program: "PresolvedProgram",
        first: FirstPoint,
        unsearched: Callable[[], Result],
        tolerance: float,
        judging_seconds: float,
    ) -> None:
        self.factors = program.factors
        self.calls_python = any(not link.adapter for link in program.links)
        self.declared_moves = tuple(move.name for move in problem.moves)
        self.strategy = program.entries
        self._given_space, self.space, self.start = narrowed(program, *first.in_kernel_terms(program))
        self._problem, self._program, self._first_point = problem, program, first
        self._unsearched, self._tolerance, self._judging_seconds = unsearched, tolerance, judging_seconds

    def __reduce__(self) -> tuple[Any, ...]:
        return _recompiled, (self._problem, self._first_point, self._tolerance, self._program.presolve)

    def evaluator(self) -> Evaluator:
        return self._program.evaluator(self.space)

    def result(self, point: Point, score: "Score", effort: Effort) -> Result:
        """The reference evaluator's result for the point, or for a better one where rounding misled us."""
        effort = self._with_path_decoded(effort)
        cells = self._cells(point)
        result = judge(self._problem, cells, self._tolerance, effort, self._program.answers(score))
        others = []
        if self._problem.externs:  # They need not give the same answer twice, so agreement is not checked.
            if result.feasible or score["undefined"]:
                return result
        else:
            if not self._confirms(result, score) and self.fallback_search:
                others += self._fallback(point, *self.fallback_search)
            if exact := self._first_point.with_start(cells):
                others.append(result)
                result = judge(self._problem, exact, self._tolerance, effort)
        # Rounding, or the search's tighter tolerance, can hide from it that the start was better.
        if self._first_point.is_whole or self.has_disagreed:
            others.append(self._unsearched())
        if self.has_disagreed and self._best_returned:
            others.append(self._best_returned)
        result = self._best_returned = replace(min([result, *others], key=self._result_key), **vars(effort))
        return result if result.feasible else replace(result, conflict=self._conflict)

    def with_confirmed_stop(self, result: Result, target: Sequence[float]) -> Result:
        """Withdraw `Stop.TARGET` if only a point that the reference did not confirm has met the target."""
        if result.stop is not Stop.TARGET or not self.has_disagreed:
            return result
        aimed = replace(result, feasible=True, objectives=(*target, *result.objectives[len(target) :]))
        has_met = self._result_key(result) <= self._result_key(aimed)
        return result if has_met else replace(result, stop=Stop.CONVERGED)

    def _cells(self, point: Point) -> dict[str, Cells]:
        return self._first_point.with_fixed(self._program.decode(point))

    def _confirms(self, result: Result, score: "Score") -> bool:
        # A defined variable may then lie beyond its bounds, and the result has it within them.
        if score["broken"] and self._program.reformulation.steps:
            return True
        try:
            check_agreement(self._problem, result, score, self.factors)
        except Disagreement as disagreement:
            if not may_round(self._problem):
                raise
            logger.info("%s; judging other points", disagreement.args[0])
            self.has_disagreed = True
            return False
        return True

    def _fallback(self, point: Point, method: MethodOptions, settings: Settings) -> list[Result]:
        from mixanneal.api.fallback import alternatives

        def verdict(other: Point) -> Result:
            return judge(self._problem, self._cells(other), self._tolerance, Effort())

        return alternatives(self, point, method, settings, verdict, self._result_key)

    @cached_property
    def _conflict(self) -> tuple[str, ...]:
        return conflict(self._problem, self._program, self._given_space)

    def identity(self) -> Identity:
        return identity_of(self._problem)

    def plain_values(self, point: Point) -> dict[str, Any]:
        values = public_values(self._problem, self._cells(point))
        plain = {
            name: np.asarray(value["start"] if isinstance(value, dict) else value).tolist()
            for name, value in values.items()
        }
        for name in (task.start.name for task in self._problem.free_tasks):
            plain[name] = {"start": plain[name], "end": np.asarray(values[name]["end"]).tolist()}
        return plain

    def point_of(self, values: dict[str, Any]) -> Point:
        given = read_values(self._problem, values, "the checkpoint", complete=True)
        point = self._program.encode(given)
        return completed(point, self.space, 0) if self._program.reformulation.steps else point

    def verdict_on(self, values: dict[str, Any]) -> tuple[bool, list[float]] | None:
        if not self._program.reformulation.steps:
            return None
        given = read_values(self._problem, values, "the checkpoint", complete=True)
        result = judge(
            self._problem, {name: each.cells for name, each in given.items()}, self._tolerance, Effort()
        )
        return result.feasible, [] if None in result.objectives else [
            float(each or 0) for each in result.objectives
        ]

    def declared_move(self, name: str, run: Run) -> Variation:
        runs = getattr(run.evaluator, "runs", [run])
        for part, program, own in zip(self._program.parts, self._program.programs, runs, strict=True):
            for number, move in enumerate(part.problem.moves):
                if move.name == name:
                    return CompiledVariation(
                        own, name, blaming(name, move.place), program.move_address(number)
                    )
        raise KeyError(name)

    # With a move in Python, the model is as it is written, and so is one program.

    def for_move(self, point: Point, steps: Point) -> tuple[Any, Any]:
        return move_values.for_move(self._problem, self._program.programs[0], point, steps)

    def from_move(self, returned: Any, point: Point) -> Point | str:
        return move_values.from_move(self._problem, self._program.programs[0], returned, point)

    def result_seconds(self) -> float:
        return self._judging_seconds

    def _with_path_decoded(self, effort: Effort) -> Effort:
        """Turn the trace's x and y from the kernel's coordinates into values. Only intervals have a path."""
        if "x" not in effort.trace:
            return effort
        trace = dict(effort.trace)
        path = np.column_stack([trace.pop("x"), trace.pop("y")])
        if self._program.is_as_written and all(
            isinstance(v.domain, Interval) for v in self._problem.variables
        ):
            trace["x"], trace["y"] = self._program.programs[0].encoding.decode_each(path).T
        return replace(effort, trace=trace)

    def _result_key(self, result: Result) -> tuple[float, ...]:
        """The sort key of a judged result: feasible ones by their objectives, then the others as ties."""
        if not result.feasible:
            return (1,)
        ranks = zip(self.factors, result.objectives, strict=True)
        return (0, *((value or 0) * (1 if factor > 0 else -1) for factor, value in ranks))


def _recompiled(problem: Problem, first: FirstPoint, tolerance: float, presolve: "Presolve") -> CompiledModel:
    """Unpickle a CompiledModel by compiling it again, since machine code suits only its own processor."""
    from mixanneal.heuristics.presolved import presolved

    unsearched = partial(judge, problem, first.cells, tolerance, Effort())
    program = presolved(fixed_problem(problem, first.rounded_fixed()), tolerance, presolve)
    return CompiledModel(problem, program, first, unsearched, tolerance, 0.0)
