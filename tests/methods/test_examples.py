import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_portfolio_spreads_its_risk():
    """The least risky portfolio of all would put more than the cap on one asset."""
    names = runpy.run_path(EXAMPLES / "cvar_portfolio.py")
    result = names["result"]
    assert result.success
    assert max(names["risks"](result.x)) / result.fun == pytest.approx(0.225, abs=1e-5)


def test_the_rotation_recovers_the_shocks():
    """They are known, because the residuals were mixed from them."""
    correlations = runpy.run_path(EXAMPLES / "svar_rotation.py")["correlations"]
    assert abs(correlations).max(axis=1).min() > 0.95
