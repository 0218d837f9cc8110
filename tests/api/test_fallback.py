"""What a solve returns where the reference evaluator does not confirm the search's best point."""

from dataclasses import replace

import pytest
from compiled_walk import strictly

import mixanneal as ma
from mixanneal.api.verdicts import Disagreement
from mixanneal.compiler.encoding import Encoding
from mixanneal.heuristics import pipeline

EDGE = "var x[3]: {domain}\nlet fits = sum(x) * 0.5 {relation} 3\nrequire fits\nmaximize sum(x)"


@pytest.fixture
def miscompiled(monkeypatch):
    """Gives a model whose machine code is that of another text, as if they rounded differently."""

    def model(stated, compiled):
        right = ma.parse(stated)
        wrong = pipeline.compile_problem(ma.parse(compiled).problem)
        wrong = replace(wrong, encoding=Encoding(right.problem.variables))
        monkeypatch.setattr(pipeline, "compile_problem", lambda *_: wrong)
        return right

    return model


def on_an_edge(miscompiled, domain):
    return miscompiled(*(EDGE.format(domain=domain, relation=relation) for relation in ("<", "<=")))


@pytest.mark.parametrize(("domain", "best"), [("0..9", 5), ("real in 0..2", pytest.approx(6, abs=1e-9))])
def test_a_refused_point_gives_way_to_its_best_neighbour(miscompiled, domain, best):
    result = on_an_edge(miscompiled, domain).solve(seed=1, max_evaluations=3000)
    assert (result.feasible, result.objective, result.stop) == (True, best, "max_evaluations")


def test_an_earlier_best_serves_where_no_neighbour_does(miscompiled):
    text = "var x[9]: 0..9\nrequire sum(x) * 0.5 <= {}\nmaximize sum(x)"
    model = miscompiled(text.format(30), text.format(40))
    result = model.solve(seed=1, max_evaluations=3000, start={"x": {0: 0, 1: 0, 2: 0}})
    assert result.feasible
    assert result.objective > 0


def test_a_swap_mends_a_permutation(miscompiled):
    text = (
        "var p: permutation of 0..5\nlet s = sum(p[k] * k for k in 0..5)\nrequire s / 2 {} 27.5\nmaximize s"
    )
    assert (
        miscompiled(text.format("<"), text.format("<=")).solve(seed=1, max_evaluations=3000).objective == 54
    )


def test_callbacks_and_resumed_checkpoints_get_accepted_points_too(miscompiled, tmp_path):
    model, seen = on_an_edge(miscompiled, "0..9"), []
    for _ in range(2):
        result = model.solve(
            seed=1, max_evaluations=3000, callback=seen.append, checkpoint=tmp_path / "saved"
        )
        assert result.objective == seen[-1].objective == 5
        assert seen[-1].feasible


def test_a_target_that_only_the_refused_point_meets_is_not_reported_as_met(miscompiled):
    model = on_an_edge(miscompiled, "0..9")
    assert [model.solve(seed=1, target=target).stop for target in (5, 6)] == ["target", "converged"]


def test_the_sign_of_a_zero_may_part_the_evaluators():
    """The objective is the reference's, whichever zero the compiled `min` has picked."""
    model = ma.parse("var r: real in -1..1 step 1\nminimize atan2(-max(r * 0, -r * 0, 0), -1)")
    result = model.solve(seed=1)
    assert result.objective == model.evaluate(result).objective


def test_the_property_tests_still_see_a_disagreement(miscompiled):
    """The fallback would otherwise hide a fault of the compiler from them."""
    with strictly(), pytest.raises(Disagreement):
        on_an_edge(miscompiled, "0..9").solve(seed=1, max_evaluations=3000)
