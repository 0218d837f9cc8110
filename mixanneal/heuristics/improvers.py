"""Which search, if any, takes turns with the default method's annealing."""

from collections.abc import Callable

import numpy as np

from mixanneal.heuristics.rule_moves import rule_moves
from mixanneal.kernel.anneal import Chain, Improver, Neighbourhood
from mixanneal.kernel.core import CellKind
from mixanneal.kernel.evaluators import CompiledEvaluator
from mixanneal.kernel.lns import MipLns
from mixanneal.kernel.probing import ObjectiveProbing

_LARGEST_BASIS = 2000
"""Its inverse takes 32 MB."""
_LARGEST_WHOLE_BASIS = 1200
_MOST_COLUMNS = 20_000
_FEW_REALS = 40
"""So few are quick to adjust by quadratic programming, which sees the whole model."""
_SHARES_WITH_REALS, _SHARES_WITHOUT = (0.8, 0.95), (0.15, 0.6)
_SHARES_WITHOUT_OBJECTIVE = (0.25, 0.25)


def squeeze(chain: Chain, plain_moves: Callable[[Chain], list[Neighbourhood]]) -> Improver | None:
    evaluator = chain.evaluator
    if not isinstance(evaluator, CompiledEvaluator) or (caps := evaluator.program.caps) is None:
        return None
    own = Chain(chain.run)
    return ObjectiveProbing(chain, own, [*plain_moves(own), *rule_moves(own, caps.incidence)], caps)


def diving(chain: Chain, polish: bool, has_rival: bool) -> Improver | None:
    """For reals that enter linearly, and for discrete models in which everything does."""
    evaluator, kinds = chain.evaluator, chain.space.kinds()
    if not isinstance(evaluator, CompiledEvaluator) or not evaluator.rule_count or evaluator.ranks > 1:
        return None
    lower, upper = chain.space.bounds()
    reals = np.count_nonzero((kinds == CellKind.REAL) & (lower < upper))
    # A rival that is made for a model's choices beats a program with a column for each.
    is_wanted = polish if reals else not (has_rival and CellKind.CHOICE in kinds)
    structure = evaluator.program.structure
    if not is_wanted or CellKind.PLACE in kinds or structure is None or (program := structure.linear) is None:
        return None
    if reals:
        suits = program.is_exact or reals > _FEW_REALS
        shares, basis = _SHARES_WITH_REALS, _LARGEST_BASIS
    else:
        columns = len(program.cell)
        suits = program.is_exact and columns <= min(_MOST_COLUMNS, 2 * int((program.cell >= 0).sum()))
        shares, basis = (
            _SHARES_WITHOUT if evaluator.ranks else _SHARES_WITHOUT_OBJECTIVE,
            _LARGEST_WHOLE_BASIS,
        )
    if not suits:
        return None

    from mixanneal.heuristics.lns.scaling import scaled, within

    program, basis = within(program, chain.space), min(basis, len(program.rows), len(program.costs))
    return MipLns(chain, program, scaled(program, chain.space), basis, shares)
