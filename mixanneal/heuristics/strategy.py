"""The one place that decides which searches the default method runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, cast

from mixanneal.heuristics.anneal.build import basic_moves
from mixanneal.heuristics.assembly import Assembly
from mixanneal.heuristics.blackbox import build as blackbox
from mixanneal.heuristics.points import Point
from mixanneal.heuristics.wide_bounds.build import in_windows
from mixanneal.kernel.anneal import Annealer, Chain, Neighbourhood, UserMove
from mixanneal.kernel.blackbox import CachedSearch
from mixanneal.kernel.core import Method, Run
from mixanneal.kernel.evaluators import CompiledEvaluator
from mixanneal.kernel.variations import Variation

if TYPE_CHECKING:
    from mixanneal.heuristics.pipeline import AnalysedProgram

USERS_MOVES = "users' moves"


@dataclass(frozen=True)
class Technique:
    """A folder of this package. Its `build.build(assembly)` adds what suits the model, if anything does."""

    folder: str
    unless: tuple[str, ...] = ()
    """It stays out if one of these earlier techniques has added a heuristic, or there are USERS_MOVES."""


TECHNIQUES = (
    Technique("scheduling"),
    Technique("makespan"),
    Technique("anneal", unless=("scheduling",)),  # scheduling has these moves, wrapped in its own
    Technique("delta"),
    Technique("repair"),
    Technique("regular"),
    Technique("ejection", unless=("regular",)),
    Technique("probing", unless=(USERS_MOVES,)),
    Technique("lns", unless=("probing", USERS_MOVES)),
    Technique("basin_hopping", unless=("lns",)),  # LNS adjusts the reals exactly
)
"""Each compiled model is offered to all of these, in this order."""


@dataclass(frozen=True)
class Strategy:
    """Builds one chain's search from the options of the default method."""

    variations: Sequence[Variation]
    polish: bool
    has_own_moves: bool
    """If not, the user has asked for an annealing of their own moves alone."""

    def search(self, run: Run, start: Point | None) -> Method:
        if not self.has_own_moves:
            chain = Chain(run)
            return Annealer(chain, self._users_moves(chain, []), start=start, polish=False, randomises=False)
        return in_windows(run, start, lambda first: self._search_in_window(run, first))

    def _search_in_window(self, run: Run, start: Point | None) -> Method:
        def annealer(own: Run) -> Method:
            return self._annealer(own, start)

        def portfolio(own: Run) -> Method:
            anneals = blackbox.needs_annealing(run.evaluator)
            return blackbox.search(own, start, self.polish, annealer if anneals else None)

        # Only the annealer takes users' moves, and they need the real evaluator rather than a cache.
        if self.variations or not blackbox.can_search(run.evaluator):
            return annealer(run)
        build = portfolio if blackbox.suits(run.evaluator) else annealer
        return CachedSearch(run, build) if blackbox.needs_cache(run.evaluator) else build(run)

    def _annealer(self, run: Run, start: Point | None) -> Annealer:
        chain = Chain(run)
        if not isinstance(run.evaluator, CompiledEvaluator):
            moves = basic_moves(chain)
            return Annealer(chain, moves + self._users_moves(chain, moves), start=start, polish=self.polish)

        assembly = Assembly(chain, cast("AnalysedProgram", run.evaluator.program), start, self.polish)
        present = {USERS_MOVES} if self.variations else set()
        for technique in TECHNIQUES:
            if present.isdisjoint(technique.unless):
                heuristics = len(assembly.heuristics)
                import_module(f"mixanneal.heuristics.{technique.folder}.build").build(assembly)
                present |= {technique.folder} if len(assembly.heuristics) > heuristics else set()
        moves = assembly.moves + self._users_moves(chain, assembly.moves)
        return Annealer(chain, moves, assembly.heuristics, start, self.polish, acceptance=assembly.acceptance)

    def _users_moves(self, chain: Chain, own: list[Neighbourhood]) -> list[Neighbourhood]:
        taken = {move.name for move in own}
        return [
            UserMove(chain, v, f"{v.name} (user)" if v.name in taken else v.name) for v in self.variations
        ]
