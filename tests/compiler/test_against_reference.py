import numpy as np
from compiled_walk import compiled, random_coordinates, strictly, walk
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from mixanneal.kernel.core import Probe
from random_models import models, random_point, random_real

import mixanneal as ma
from mixanneal.problem.reference.verdict import evaluate
from mixanneal.problem.values import public_values


@settings(max_examples=120, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(models(), st.integers(0, 2**32))
def test_compiled_values_follow_the_reference_through_any_moves(text, seed):
    """A stale term or an unsound bound shows only after some sequence of commits and reverts."""
    walk(*compiled(text), seed)


@settings(max_examples=40, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.integers(0, 2**32))
def test_compiled_reals_are_the_references_to_the_last_bit(seed):
    """A last digit decides a `floor` or a comparison on its edge, so each rule has its edge at a point."""
    declarations, value = random_real(seed)
    problem, program = compiled(f"{declarations}\nminimize {value}")
    rng = np.random.default_rng(seed)
    points = [random_coordinates(program.space, rng) for _ in range(8)]
    truths = [evaluate(problem, program.decode(point)).objectives[0] for point in points]
    listed = ", ".join(repr(float(truth or 0)) for truth in truths)
    _, program = compiled(
        f"{declarations}\nparam truth[8] = [{listed}]\nlet value = 1.0 * ({value})\n"
        "let on_edge[k in 0..<8] = value == truth[k]\nrequire [k in 0..<8]: on_edge[k]"
    )
    for k, (point, truth) in enumerate(zip(points, truths, strict=True)):
        violations = Probe(program.evaluator(), point).violations()
        if len(violations) == len(points):  # The data alone may have decided some rows.
            assert np.isnan(violations[k]) if truth is None else violations[k] == 0, value


@settings(max_examples=30, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(models(), st.integers(0, 2**32))
def test_a_solve_keeps_what_is_fixed_and_is_no_worse_than_its_start(text, seed):
    """A search presses against bounds and rules, and given values pass through the coordinates and back."""
    model, rng = ma.parse(text), np.random.default_rng(seed)
    start = public_values(model.problem, random_point(model.problem, rng))
    fixed = {name: value for name, value in start.items() if rng.random() < 0.3}
    with strictly():
        result = model.solve(seed=seed, max_evaluations=1000, start=start, fixed=fixed)
    np.testing.assert_equal({name: result[name] for name in fixed}, fixed)
    again, first = model.evaluate(result), model.evaluate(start)
    assert (again.feasible, again.objectives) == (result.feasible, result.objectives)
    if first.feasible:
        signs = [-1 if objective.maximize else 1 for objective in model.problem.objectives] or [1]
        found, begun = ([s * v for s, v in zip(signs, r.objectives, strict=False)] for r in (result, first))
        assert result.feasible
        assert found <= begun
