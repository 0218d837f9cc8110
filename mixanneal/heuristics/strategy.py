"""The one place that decides which searches the default method runs, and which moves the others get.

It also keeps the reason for each decision, which a result shows as its `strategy`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, cast

import numpy as np

from mixanneal.analysis.errors import Unsuitable
from mixanneal.heuristics.anneal.build import basic_moves
from mixanneal.heuristics.assembly import FEW_REALS, Assembly, share_of_reals
from mixanneal.heuristics.blackbox import build as blackbox
from mixanneal.heuristics.points import Point
from mixanneal.heuristics.wide_bounds.build import in_windows
from mixanneal.kernel.anneal import Annealer, Chain, Neighbourhood, UserMove
from mixanneal.kernel.blackbox import CachedSearch
from mixanneal.kernel.core import CellKind, Evaluator, Heuristic, Method, Role, Run, Space
from mixanneal.kernel.evaluators import CompiledEvaluator
from mixanneal.kernel.variations import Variation
from mixanneal.problem.strategy import StrategyEntry

if TYPE_CHECKING:
    from mixanneal.heuristics.pipeline import AnalysedProgram


@dataclass(frozen=True)
class Technique:
    """A folder of this package. Its `build.build(assembly)` adds what suits the model, and says what it took.

    If nothing suits, that raises Unsuitable with the reason.
    """

    folder: str
    name: str
    has_moves: bool = False


TECHNIQUES = (
    Technique("domains", "domains from rules on one cell", has_moves=True),
    Technique("scheduling", "activity list", has_moves=True),
    Technique("sequencing", "sequencing search"),
    Technique("anneal", "general moves", has_moves=True),
    Technique("delta", "delta evaluation", has_moves=True),
    Technique("repair", "repair chains", has_moves=True),
    Technique("regular", "row automata", has_moves=True),
    Technique("ejection", "ejection chains"),
    Technique("probing", "objective probing"),
    Technique("lns", "large neighbourhood search"),
    Technique("basin_hopping", "basin hopping"),
)
"""Each compiled model is offered to all of these, in this order."""

_PORTFOLIO, _WINDOWS = "derivative-free portfolio", "trust regions"
_STEPS_OF_AUTO = ("step", "nudge", "jump", "several")
"""The general moves with a law of steps of their own, which a published method replaces by its law."""


@dataclass(frozen=True)
class Strategy:
    """Builds one chain's search from the options of the default method."""

    variations: Sequence[Variation]
    polish: bool
    has_own_moves: bool
    """If not, the user has asked for an annealing of their own moves alone."""
    _entries: dict[StrategyEntry, None] = field(default_factory=dict)
    """An ordered set, which grows if the search is built again in another window."""

    def search(self, run: Run, start: Point | None) -> Method:
        def of_part(own: Run, cells: slice) -> Method:
            return self._search_of_part(own, None if start is None else start[cells])

        if hasattr(run.evaluator, "runs"):
            from mixanneal.kernel.decomposition import PartsSearch

            method: Method = PartsSearch(run, of_part)
        else:
            method = self._search_of_part(run, start)
        method.strategy = self._entries
        return method

    def _search_of_part(self, run: Run, start: Point | None) -> Method:
        if not self.has_own_moves:
            chain = Chain(run)
            self._pass_over("the option 'moves' leaves out the method's own", _PORTFOLIO, _WINDOWS)
            return Annealer(chain, self._users_moves(chain, []), start=start, polish=False, randomises=False)
        method, wide = in_windows(run, start, lambda first: self._search_in_window(run, first))
        self._note(_WINDOWS, wide and f"on {wide:,} cells with very wide bounds", "no bounds are very wide")
        return method

    def _search_in_window(self, run: Run, start: Point | None) -> Method:
        def annealer(own: Run) -> Method:
            return self._annealer(own, start)

        def portfolio(own: Run) -> Method:
            anneals = blackbox.needs_annealing(run.evaluator)
            return blackbox.search(own, start, self.polish, annealer if anneals else None)

        # Only the annealer takes users' moves, and they need the real evaluator rather than a cache.
        if any(variation.run is run for variation in self.variations):
            objection: str | None = "it cannot take the user's moves"
        else:
            objection = blackbox.objection(run.evaluator)
        suits = objection is None and blackbox.suits(run.evaluator)
        build = portfolio if suits else annealer
        is_cached = objection is None and blackbox.needs_cache(run.evaluator)
        method = CachedSearch(run, build) if is_cached else build(run)
        self._note(_PORTFOLIO, suits and "on the whole objective", objection or "most cells are discrete")
        if suits or is_cached:
            self._pass_over(f"the objective is {'searched as a black box' if suits else 'behind a cache'}")
        return method

    def _annealer(self, run: Run, start: Point | None) -> Annealer:
        chain = Chain(run)
        if not isinstance(run.evaluator, CompiledEvaluator):
            moves = basic_moves(chain)
            self._note("general moves", "on all cells", "")
            self._pass_over("the objective is a black box to it")
            return Annealer(chain, moves + self._users_moves(chain, moves), start=start, polish=self.polish)

        program = cast("AnalysedProgram", run.evaluator.program)
        if 0 < (share := share_of_reals(chain.space)) <= FEW_REALS:
            chain.weight_of_reals = share**2
        assembly = Assembly(chain, program, start, self.polish, partial(basic_moves, chain))
        self._entries.update(dict.fromkeys(_assembled(assembly)))
        return Annealer(
            chain,
            assembly.moves + self._users_moves(chain, assembly.moves),
            assembly.heuristics,
            start,
            self.polish,
            acceptance=assembly.acceptance,
        )

    def _users_moves(self, chain: Chain, own: list[Neighbourhood]) -> list[Neighbourhood]:
        taken = {move.name for move in own}
        return [
            UserMove(chain, v, f"{v.name} (user)" if v.name in taken else v.name)
            for v in self.variations
            if v.run is chain.run
        ]

    def _note(self, name: str, scope: str | int, reason: str) -> None:
        entry = StrategyEntry(name, True, scope=str(scope)) if scope else StrategyEntry(name, False, reason)
        self._entries[entry] = None

    def _pass_over(self, reason: str, *others: str) -> None:
        for name in (*(technique.name for technique in TECHNIQUES), *others):
            self._note(name, "", reason)


def _assembled(assembly: Assembly) -> list[StrategyEntry]:
    entries = []
    for technique in TECHNIQUES:
        try:
            if not (assembly.wants_heuristics or technique.has_moves):
                raise Unsuitable("a published method takes only moves")
            scope = import_module(f"mixanneal.heuristics.{technique.folder}.build").build(assembly)
            entries.append(StrategyEntry(technique.name, True, scope=scope))
        except Unsuitable as unsuitable:
            entries.append(StrategyEntry(technique.name, False, str(unsuitable)))
    return entries


def has_hard_rules(evaluator: Evaluator) -> bool:
    """A compiled model's count of rules also includes the caps of objective probing."""
    if isinstance(evaluator, CompiledEvaluator):
        return any(stage.rows for stage in evaluator.program.plan.rules)
    return evaluator.rule_count > 0


def needs_model_moves(evaluator: Evaluator) -> bool:
    """Whether there is a permutation or a task, whose cells cannot be moved one by one."""
    has_tasks = isinstance(evaluator, CompiledEvaluator) and evaluator.program.schedule is not None
    return has_tasks or CellKind.PLACE in evaluator.space.kinds()[np.less(*evaluator.space.bounds())]


def model_moves(
    chain: Chain, own_moves: Callable[[Space], list[Neighbourhood]], start: Point | None
) -> tuple[list[Neighbourhood], Heuristic | None, list[StrategyEntry]]:
    """A published method's own moves with the techniques', what builds its first point, and the strategy."""

    def general_moves(space: Space) -> list[Neighbourhood]:
        return own_moves(space) + [m for m in basic_moves(chain, space) if m.name not in _STEPS_OF_AUTO]

    if not isinstance(chain.evaluator, CompiledEvaluator):
        return general_moves(chain.space), None, []
    program = cast("AnalysedProgram", chain.evaluator.program)
    assembly = Assembly(chain, program, start, False, general_moves, wants_heuristics=False)
    entries = _assembled(assembly)
    return (
        assembly.moves,
        next((h for h in assembly.heuristics if h.role == Role.CONSTRUCTING), None),
        entries,
    )


def entries_of(method: Method, name: str) -> list[StrategyEntry]:
    """What was noted as a chain was built. A technique without an entry had no part in that method."""
    noted = list(method.strategy or ())
    names = [technique.name for technique in TECHNIQUES] + [_PORTFOLIO, _WINDOWS]
    unused = [StrategyEntry(each, False, f"{name} makes its own trials here") for each in names]
    return sorted([*noted, *unused], key=lambda entry: names.index(entry.name))
