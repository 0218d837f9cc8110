"""What the default method finds on functions and on models of reals, and with how many calls."""

from pathlib import Path

import numpy as np
import pytest

import mixanneal as ma

EXAMPLES = Path(__file__).parents[2] / "examples"
CENTRE = np.array([1.3, -2.1, 0.7, 3.3, -4.2])
TURN = np.linalg.qr(np.random.default_rng(1).normal(size=(5, 5)))[0]
SCALES = np.logspace(-4.5, 4.5, 5)


def bowl(x):
    return ((x - CENTRE) ** 2).sum()


def valley(x, centre=CENTRE):
    return (TURN @ (x - centre)) ** 2 @ np.logspace(0, 4, 5)


def rastrigin(z):
    return (z * z - 10 * np.cos(2 * np.pi * z) + 10).sum()


def himmelblau(point):
    x, y = point.tolist()
    return (x * x + y - 11) ** 2 + (x + y * y - 7) ** 2


def recording(function, calls):
    return lambda x: calls.append(tuple(x)) or function(x)


HARD_GROUND = {
    "plateau": (lambda x: min(16, bowl(x)), [(-10, 10)] * 5),
    "steps": (lambda x: (np.round(4 * TURN @ (x - CENTRE)) ** 2).sum(), [(-100, 100)] * 5),
    "undefined": (lambda x: bowl(x) if (abs(x - CENTRE - 1) < 3).all() else None, [(-10, 10)] * 5),
    "wide box": (lambda x: rastrigin(x - 1000 * CENTRE), [(-5e5, 5e5)] * 5),
    "scales": (lambda x: valley(x / SCALES), np.outer(SCALES, [-5, 5])),
    "scales that the box hides": (lambda x: valley(x / SCALES), [(-2e5, 2e5)] * 5),
    "kinks": (lambda x: abs(TURN @ (x - CENTRE)).max(), [(-5, 5)] * 5),
}


@pytest.mark.parametrize("ground", HARD_GROUND)
@pytest.mark.parametrize("seed", range(3))
def test_hard_ground_is_crossed(ground, seed):
    """Each defeats gradients, or fixed step sizes. Under 0.3% of the box is defined, or off the plateau."""
    result = ma.minimize(*HARD_GROUND[ground], seed=seed, target=1e-8, max_evaluations=20_000)
    assert result.stop == "target"


def test_independent_variables_are_searched_one_at_a_time():
    """Restarts or a covariance would need many times as long among these 10^20 minima."""
    shift = np.linspace(-3, 2, 20)
    result = ma.minimize(lambda x: rastrigin(x - shift), [(-5, 5)] * 20, seed=1, target=1e-8)
    assert result.stop == "target"
    assert result.nfev < 6000


@pytest.mark.parametrize("seed", range(3))
def test_coupled_whole_numbers_do_not_freeze(seed):
    """Almost anywhere on the valley's floor, a step of any one variable goes up."""
    centre = np.array([17, -31, 4, 22, 0.37])
    limits = {"seed": seed, "target": 1e-8, "max_evaluations": 40_000}
    result = ma.minimize(valley, [(-50, 50)] * 5, args=(centre,), integrality=[1, 1, 1, 1, 0], **limits)
    assert result.stop == "target"


def test_integer_himmelblau_is_solved_before_the_search_gives_up():
    """Points that are recalled must not use up its patience."""
    for seed in range(200):
        assert ma.minimize(himmelblau, [(-40, 40)] * 2, integrality=True, seed=seed, target=0).fun == 0


@pytest.mark.parametrize("size", [2, 5, 20])
def test_a_hundred_calls_beat_random_search(size):
    """On a rugged bowl, where one local search could use them all up in the nearest dip."""
    ratios = []
    for seed in range(15):
        rng = np.random.default_rng(seed)
        shift = rng.uniform(-20, 20, size)
        result = ma.minimize(
            lambda x, s: rastrigin(x - s), [(-30, 30)] * size, args=(shift,), seed=seed, max_evaluations=100
        )
        ratios.append(result.fun / min(map(rastrigin, rng.uniform(-30, 30, (100, size)) - shift)))
    assert np.median(ratios) < 0.5


@pytest.mark.parametrize(("size", "top"), [(6, 9), (40, 1), (120, 1)], ids=["few", "more", "annealed"])
def test_no_discrete_point_is_evaluated_twice(size, top):
    """Nor may the points that are recalled count against the budget."""
    calls = []
    values = np.sin(np.arange(size))
    result = ma.minimize(
        recording(lambda x: values @ x, calls),
        [(0, top)] * size,
        integrality=True,
        constraints={"type": "ineq", "fun": lambda x: size / 4 - x.sum()},
        seed=1,
        max_evaluations=2500,
    )
    assert len(set(calls)) == len(calls) == result.nfev == 2500
    assert result.success
    assert result.fun == values @ result.x


@pytest.mark.parametrize("function", [himmelblau, lambda x: None], ids=["defined", "undefined"])
def test_the_search_ends_once_every_point_is_known(function):
    """Recalled points bring no limit nearer, so it would otherwise never end."""
    calls = []
    bounds = [(-9, 9), (0, 20)]
    result = ma.minimize(recording(function, calls), bounds, integrality=True, seed=1, max_evaluations=1e9)
    assert (result.stop, len(calls), len(set(calls))) == ("converged", 19 * 21, 19 * 21)


def test_a_start_is_evaluated_first_and_improved_where_it_lies():
    """No search from elsewhere would find this well."""
    calls, start = [], CENTRE + 0.01
    well = recording(lambda x: min(bowl(x), 0.01), calls)
    result = ma.minimize(well, [(-50, 50)] * 5, x0=start, seed=1, max_evaluations=300)
    assert calls[0] == tuple(start)
    assert result.fun < 1e-10


def test_the_first_point_is_random():
    """A start at the centre or the origin would flatter every benchmark that has its optimum there."""
    firsts = [ma.minimize(bowl, [(-5, 5)] * 5, seed=seed, max_evaluations=1).x for seed in range(40)]
    assert np.std(firsts) == pytest.approx(10 / 12**0.5, rel=0.15)


def test_fixed_cells_and_bounds_are_kept():
    calls = []
    bounds = [(-5, 1), (2, 2), (-5, 5), (4, 9), (-5, 5)]
    result = ma.minimize(
        recording(bowl, calls), bounds, integrality=[0, 0, 1, 1, 0], seed=1, max_evaluations=2000
    )
    assert result.x == pytest.approx([1, 2, 1, 4, -4.2])
    assert np.array_equal(calls, np.clip(calls, *np.transpose(bounds)))
    assert not (np.array(calls)[:, 2:4] % 1).any()


def test_a_choice_among_reals_is_searched():
    """Only one member has a low minimum, and its neighbours in the set give no hint of it."""
    model = ma.parse("""
        var c: 0..<12
        var x[3]: real in -20..20
        minimize sum((x[i] - (7 * c + i) % 12)^2 for i in 0..2) + (5 * c + 1) % 12
    """)
    result = model.solve(seed=1, max_evaluations=20_000)
    assert (result["c"], result.objective) == (7, pytest.approx(0, abs=1e-9))
    assert result.details["moves"]["hops"]["tried"] > 0


@pytest.mark.parametrize(
    ("name", "size", "target", "budget"),
    [("rastrigin", 30, 1e-8, 10_000), ("rastrigin", 1000, 1e-8, 400_000), ("thomson", 12, 49.16525306, 2000)],
)
def test_models_of_reals_are_solved_in_few_evaluations(name, size, target, budget):
    model = ma.load(EXAMPLES / f"{name}.anneal", {"n": size})
    assert model.solve(seed=1, target=target, max_evaluations=budget).stop == "target"
