"""Builds the search on the linear program: for reals that enter linearly, or if everything does."""

from mixanneal.heuristics.assembly import Assembly, movable_cells
from mixanneal.kernel.core import CellKind, Role

# A larger program is searched more slowly, until the annealing does better with the time.
_LARGEST_BASIS = 2000
"""Its inverse takes 32 MB."""
_LARGEST_DISCRETE_BASIS = 1200
_MOST_COLUMNS = 20_000
_FEW_REALS = 40
"""So few are quick to adjust by quadratic programming, which sees the whole model."""

# Its least and most share, where the annealing has 1. That is weak on reals which rules tie together.
_SHARES_WITH_REALS = (4, 19)
_DISCRETE_SHARES = (0.18, 1.5)
_SHARES_WITHOUT_OBJECTIVE = (1 / 3, 1 / 3)


def build(assembly: Assembly) -> None:
    chain, structure = assembly.chain, assembly.program.structure
    evaluator, kinds = chain.evaluator, chain.space.kinds()
    if structure is None or not evaluator.rule_count or evaluator.ranks > 1 or CellKind.PLACE in kinds:
        return
    reals = int((movable_cells(chain) & (kinds == CellKind.REAL)).sum())
    # A heuristic that is made for a model's choices beats a program with a column for each.
    has_better = CellKind.CHOICE in kinds and any(h.role == Role.RESTARTING for h in assembly.heuristics)
    if not (assembly.polish if reals else not has_better) or (program := structure.linear) is None:
        return
    shares: tuple[float, float]
    if reals:
        suits = program.is_exact or reals > _FEW_REALS
        shares, basis = _SHARES_WITH_REALS, _LARGEST_BASIS
    else:
        suits = program.is_exact and len(program.cell) <= min(
            _MOST_COLUMNS, 2 * int((program.cell >= 0).sum())
        )
        shares = _DISCRETE_SHARES if evaluator.ranks else _SHARES_WITHOUT_OBJECTIVE
        basis = _LARGEST_DISCRETE_BASIS
    if not suits:
        return
    from mixanneal.heuristics.lns.restriction import within
    from mixanneal.heuristics.lns.scaling import scaled
    from mixanneal.kernel.lns import MipLns

    program, basis = within(program, chain.space), min(basis, len(program.rows), len(program.costs))
    assembly.heuristics.append(MipLns(chain.run, program, scaled(program, chain.space), basis, shares))
