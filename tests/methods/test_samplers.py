"""Each method's trials against its published law, seen from outside through the points that it asks for."""

import math

import numpy as np
import pytest
from scipy import stats

import mixanneal as ma

DRAWS = 3000
LEVEL = 1e-3


def jumps(method, size=1, half_width=1e9, draws=DRAWS):
    """Trials from the origin, which the search never leaves because nothing else is allowed."""
    seen = []

    def origin_alone(x):
        seen.append(x)
        return None if x.any() else 0.0

    bounds = [(-half_width, half_width)] * size
    ma.minimize(origin_alone, bounds, np.zeros(size), method=method, seed=1, max_evaluations=draws + 1)
    return np.array(seen[1:])


def one_step_of_gsa(**options):
    return ma.GSA(steps=1, trials_per_step=DRAWS, local_search=False, **options)


@pytest.mark.parametrize(("visiting", "constant"), [(2.62, 5.157609), (2.7, 8.075009)])
def test_gsa_jumps_follow_gensa(visiting, constant):
    """A slip in the constant's six factors would only show as a slower search."""
    first, second = np.random.default_rng(0).normal(size=(2, 20 * DRAWS))
    expected = (
        constant * 0.5 ** (1 / (3 - visiting)) * first / abs(second) ** ((visiting - 1) / (3 - visiting))
    )
    drawn = jumps(one_step_of_gsa(visiting=visiting, temperature=0.5))[:, 0]
    assert stats.ks_2samp(drawn.clip(-1e5, 1e5), expected.clip(-1e5, 1e5)).pvalue > LEVEL


@pytest.mark.parametrize(("visiting", "law"), [(1, stats.norm(scale=2)), (2, stats.cauchy(scale=8))])
def test_gsa_has_its_classical_limits(visiting, law):
    """The general formula divides by zero at 1."""
    assert (
        stats.kstest(jumps(one_step_of_gsa(visiting=visiting, temperature=8))[:, 0], law.cdf).pvalue > LEVEL
    )


def test_gsa_wraps_long_jumps_evenly():
    """Clipping instead would pile hot trials on the faces, and rounding on a few points of a tiny box."""
    drawn = jumps(one_step_of_gsa(), half_width=1e-9)[:, 0]
    assert stats.kstest(drawn, stats.uniform(-1e-9, 2e-9).cdf).pvalue > LEVEL


@pytest.mark.parametrize(("variant", "power"), [("exact", 1), ("doubled", 2)])
def test_tsallis_jumps_are_multivariate_t(variant, power):
    """Only one scale shared by all coordinates makes the squared length an F variate."""
    method = ma.Tsallis(variant=variant, visiting=2.2, temperature=1e-6, trials_per_step=DRAWS)
    scale = (1e-6 ** (1 / 0.8) / math.sqrt(0.8)) ** power
    drawn = jumps(method, size=3, half_width=0.5) / scale
    assert stats.kstest((drawn**2).mean(axis=1), stats.f(3, 0.8 / 1.2).cdf).pvalue > LEVEL
    assert stats.kstest(drawn[:, 1], stats.t(0.8 / 1.2).cdf).pvalue > LEVEL


@pytest.mark.parametrize(
    ("variant", "law"),
    [
        ("classical", stats.norm(scale=math.sqrt(1e-6 / math.log(2) / 2))),
        ("fast", stats.cauchy(scale=1e-6 / 2)),
    ],
)
def test_tsallis_special_cases(variant, law):
    """Both have schedules of their own, which differ from the general one's limits."""
    drawn = jumps(ma.Tsallis(variant=variant, temperature=1e-6, trials_per_step=DRAWS), half_width=0.5)
    assert stats.kstest(drawn[:, 0], law.cdf).pvalue > LEVEL


@pytest.mark.parametrize(("rf", "reach"), [(2, 2), (50, 5)])
def test_optim_sa_steps_are_uniform_within_the_bounds(rf, reach):
    """A step that leaves the box is drawn again, not clipped."""
    drawn = jumps(ma.OptimSA(rf=rf, nlimit=DRAWS, resolution=0), half_width=5)[:, 0]
    assert stats.kstest(drawn, stats.uniform(-reach, 2 * reach).cdf).pvalue > LEVEL


def test_asa_jumps_follow_ingber():
    """The density is 1 / (|z| + T), cut off at the bounds."""
    method = ma.ASA(
        initial_parameter_temperature=1e-3,
        temperature_ratio_scale=1 - 1e-9,
        initial_cost_temperature=1,
        limit_invalid_generated_states=0,
    )

    def cdf(z):
        return 0.5 + np.sign(z) * np.log1p(abs(z) / 1e-3) / np.log1p(0.5 / 1e-3) / 2

    assert stats.kstest(jumps(method, half_width=0.5)[:, 0], cdf).pvalue > LEVEL


@pytest.mark.parametrize(
    ("name", "next_value"),
    [
        ("logistic", lambda g: 4 * g * (1 - g)),
        ("sine", lambda g: np.sin(np.pi * g)),
        ("tent", lambda g: 1.9999 * np.minimum(g, 1 - g)),
        ("reciprocal_sine", lambda g: (np.sin(2 / (2 * g - 1)) + 1) / 2),
    ],
)
def test_chaotic_orbits_follow_their_map_and_do_not_collapse(name, next_value):
    """In doubles a true tent map dies within 54 steps."""
    orbit = jumps(ma.Chaos(map=name, first_wave_trials=DRAWS), half_width=0.5)[:, 0] + 0.5
    assert orbit[1:] == pytest.approx(next_value(orbit[:-1]), abs=1e-5)
    assert len(set(orbit)) == DRAWS


@pytest.mark.parametrize(
    ("sampler", "law"), [("logistic", stats.arcsine(-1, 2)), ("tent", stats.uniform(-1, 2))]
)
def test_a_chaotic_sampler_gives_steps_its_own_density(sampler, law):
    """The option must reach the proposals."""
    drawn = jumps(ma.OptimSA(nlimit=DRAWS, resolution=0, sampler=sampler))[:, 0]
    assert stats.kstest(drawn, law.cdf).pvalue > LEVEL


@pytest.mark.parametrize(
    ("method", "chance"),
    [
        (one_step_of_gsa(temperature=10), 0.858374),
        (one_step_of_gsa(temperature=5), 0),
        (one_step_of_gsa(temperature=2, acceptance=1), math.exp(-0.5)),
        (ma.Tsallis(steps=1, trials_per_step=DRAWS, temperature=5, boltzmann=2), 0.858374),
        (ma.OptimSA(t0=4, k=0.5, nlimit=DRAWS, ac_acc=0), math.exp(-0.5)),
        (ma.ASA(), math.exp(-0.5)),
        (ma.ASA(acceptance="threshold"), 1),
        (ma.ASA(acceptance="asymptotic", asymp_exp_param=0.5), 0.75**2),
        (ma.ASA(acceptance="asymptotic", asymp_exp_param=-5), math.exp(-0.5)),
    ],
    ids=repr,
)
def test_a_rise_of_one_is_accepted_with_the_published_chance(method, chance):
    """On one bit, each trial flips it; the share that is kept tells how often the rise was taken."""
    if isinstance(method, ma.ASA):
        method = method.with_options(
            {"temperature_ratio_scale": 1 - 1e-9, "initial_cost_temperature": 2, "reanneal_cost": "off"}
            | {"maximum_cost_repeat": 0}
        )
    seen = []
    ma.minimize(
        lambda x: seen.append(x[0]) or x[0],
        [(0, 1)],
        [0],
        (),
        True,
        (),
        method,
        seed=1,
        max_evaluations=DRAWS,
    )
    rises, descents = seen.count(1), seen[1:].count(0)
    assert descents / rises == pytest.approx(chance, abs=0.035)
