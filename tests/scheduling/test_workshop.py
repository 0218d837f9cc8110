import runpy
from itertools import pairwise
from pathlib import Path

PLANNER = Path(__file__).parents[2] / "examples" / "workshop" / "planner.py"


def test_a_day_in_the_workshop():
    """Each new plan keeps the work that has started, puts the rest later, and respects what has happened."""
    said = []
    plans = list(runpy.run_path(str(PLANNER))["a_day"](said.append, max_evaluations=20_000, seed=1))
    assert sum("weighted lateness" in line for line in said) == 3

    for (old, new), now in zip(pairwise(plans), (90, 200), strict=True):
        started = {step for step, booking in old.items() if booking.start < now}
        assert 0 < len(started) < len(old)
        assert all(new[step][:2] == old[step][:2] for step in started)
        assert all(booking.start >= now for step, booking in new.items() if step not in started)
    assert plans[1]["Khan paint"].end <= 220
    on_the_mill = [booking for booking in plans[2].values() if booking.machine == "new mill"]
    assert not any(200 <= booking.start < 330 or 200 < booking.end <= 330 for booking in on_the_mill)
