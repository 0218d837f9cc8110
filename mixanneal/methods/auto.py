"""The options of the default method. heuristics/strategy.py decides what it runs."""

from collections.abc import Sequence
from dataclasses import dataclass

from mixanneal.heuristics.points import Point
from mixanneal.heuristics.strategy import Strategy
from mixanneal.kernel.core import Method, Run
from mixanneal.kernel.variations import Variation
from mixanneal.methods.base import MethodOptions
from mixanneal.methods.moves import Moves


@dataclass(frozen=True, kw_only=True)
class Auto(MethodOptions):
    """Annealing that finds its own temperatures, rule weights and mix of moves.

    On functions, and on models of reals, it shares the budget with other searches.

    Args:
        moves: Your own variation functions, or names of the model's moves; "auto" stands for its own.
        polish: Whether a local search refines the reals.
    """

    name = "auto"
    cooperates = True

    polish: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.polish, bool):
            raise TypeError(f"polish must be true or false, got {self.polish!r}")

    def users_moves(self, declared: Sequence[str]) -> Moves:
        """The method's own name stands for its own moves."""
        return declared if self.moves is None else [move for move in self.moves if move != self.name]

    def build(self, run: Run, start: Point | None, variations: Sequence[Variation]) -> Method:
        has_own_moves = self.moves is None or self.name in self.moves
        return Strategy(variations, self.polish, has_own_moves).search(run, start)
