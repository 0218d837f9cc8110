from functools import partial

import pytest

import mixanneal as ma

solve = partial(ma.minimize, lambda x: x @ x, [(-50, 50)] * 2)


def test_finds_options_that_reach_the_target_sooner():
    """A single attempt scores the given options, which tuning can therefore never lose to."""
    tune = partial(ma.tune, solve, "asa", {"temperature_ratio_scale": (1e-12, 0.1)}, runs=3, target=1e-6)
    given, tuned = tune(attempts=1), tune(attempts=15)
    assert given.method == ma.ASA()
    assert tuned.score < 0.7 * given.score


def test_tunes_any_kind_of_option_by_any_score():
    """Settings that do not go together, such as t0 below t_min, are passed over."""
    ranges = {"nlimit": (1, 9), "t0": (0.01, 100), "dyn_rf": [True, False]}
    tuned = ma.tune(solve, ma.OptimSA(k=2), ranges, score=lambda result: result.nfev, runs=1, attempts=30)
    assert tuned.score < 20
    assert tuned.method.k == 2


@pytest.mark.parametrize(
    ("ranges", "arguments", "message"),
    [
        ({"steps": (1, 9)}, {}, "needs target="),
        ({"step": (1, 9)}, {"target": 0}, "did you mean 'steps'"),
        ({"steps": (9, 1)}, {"target": 0}, "run upwards"),
        ({"steps": 5}, {"target": 0}, "tuple or a list"),
        ({"sampler": ["tent", "lorenz"]}, {"target": 0}, "cannot be 'lorenz'"),
    ],
)
def test_bad_input_is_refused_before_any_run(ranges, arguments, message):
    """Tuning is slow, so a late error would be expensive."""
    with pytest.raises((TypeError, ValueError), match=message):
        ma.tune(None, "gsa", ranges, **arguments)
