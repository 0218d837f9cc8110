import pytest
from elastic_schedules import ElasticCase
from small_schedules import Case

import mixanneal as ma


def check(seed, evaluations=30_000):
    case = Case.drawn(seed)
    result = ma.parse(case.text, case.data).solve(max_evaluations=evaluations, seed=seed, fixed=case.fixed)
    found = result.objectives if result.feasible else None
    if case.windows or found:
        assert found == case.optimum(horizon=result.objective), (case.features, case.objective)
    else:
        assert {"pin", "maximum lag"} & case.features, (
            "without a deadline, nothing else can rule all plans out"
        )


@pytest.mark.parametrize("seed", range(24))
def test_finds_the_optimum_that_enumeration_finds(seed):
    """Derived times must miss no schedule, whatever mix of calendars, changeovers and lags there is."""
    check(seed)


@pytest.mark.parametrize("seed", range(16))
def test_negative_zero_and_huge_numbers_change_nothing(seed):
    """A search that takes 0 or a negative time for "none" misses the optimum, or leaves its arrays."""
    case = Case.extreme(seed)
    result = ma.parse(case.text, case.shifted_data).solve(max_evaluations=30_000, seed=seed, fixed=case.fixed)
    assert (result.objectives if result.feasible else None) == case.optimum(horizon=None)


@pytest.mark.parametrize("seed", range(24))
def test_derived_durations_miss_no_schedule(seed):
    """Free durations, initial setups and a capacity per hour, in any mix with all the rest."""
    case = ElasticCase.drawn(seed)
    result = ma.parse(case.text, case.data).solve(max_evaluations=30_000, seed=seed, fixed=case.fixed)
    assert (result.objectives if result.feasible else None) == case.optimum(horizon=None), case.features
