"""Which search, if any, takes turns with the default method's annealing."""

from collections.abc import Callable

import numpy as np

from mixanneal.kernel.auto.chain import Chain
from mixanneal.kernel.auto.improver import Improver
from mixanneal.kernel.auto.neighbourhood import Neighbourhood
from mixanneal.kernel.compiled import CompiledEvaluator
from mixanneal.kernel.linear.diving import Diving
from mixanneal.kernel.rules.squeeze import Squeeze
from mixanneal.kernel.space import CellKind
from mixanneal.search.methods.rule_moves import rule_moves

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
    if not isinstance(evaluator, CompiledEvaluator) or (dials := evaluator.program.dials) is None:
        return None
    own = Chain(chain.run)
    return Squeeze(chain, own, [*plain_moves(own), *rule_moves(own, dials.incidence)], dials)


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

    from mixanneal.search.methods.linear_units import scaled, within

    program, basis = within(program, chain.space), min(basis, len(program.rows), len(program.costs))
    return Diving(chain, program, scaled(program, chain.space), basis, shares)
