"""The whole way from text to result, against trying every point."""

import pytest
from hypothesis import given, settings
from random_models import all_points, models

import mixanneal as ma
from mixanneal.problem.reference.verdict import evaluate


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(models(tiny=True))
def test_tiny_models_reach_their_enumerated_optimum(text):
    """A point that no move reaches, or that is evaluated wrongly, shows as a worse result."""
    model = ma.parse(text)
    problem = model.problem
    verdicts = [evaluate(problem, point) for point in all_points(problem)]
    reachable = [verdict.objectives for verdict in verdicts if verdict.feasible]
    signs = [-1 if objective.maximize else 1 for objective in problem.objectives] or [1]

    result = model.solve(max_evaluations=20_000, seed=1)

    assert result.feasible == bool(reachable)
    if reachable:
        # The search ranks points in doubles, so it cannot tell apart integers beyond 2^53.
        best = min(reachable, key=lambda values: [s * float(v) for s, v in zip(signs, values, strict=False)])
        assert result.objectives == pytest.approx(best, rel=1e-9, abs=1e-9)
    else:
        assert result.violations
