from fractions import Fraction

import numpy as np
import pytest
from mixanneal.kernel.core import Block, CellKind, Probe, Space
from mixanneal.kernel.evaluators import FunctionEvaluator, Rule

SPACE = Space([Block("x", CellKind.REAL, 0, (2,))], [-5, -5], [5, 5])


def probe(function, point=(1, 2), **options):
    return Probe(FunctionEvaluator(SPACE, function, **options), point)


@pytest.mark.parametrize("returned", [None, np.nan, np.inf, -np.inf, 10**400, np.ma.masked, [None]])
def test_missing_values_are_undefined(returned):
    """An infinity must never pass for the best value."""
    assert probe(lambda x: returned).score()["undefined"] == 1


@pytest.mark.parametrize("returned", [3, 3.0, np.float32(3), np.array(3), np.array([[3.0]]), Fraction(3)])
def test_any_single_number_is_a_value(returned):
    """SciPy accepts these, so functions written for it return them."""
    assert probe(lambda x: returned, maximize=True).score()["objective"] == [-3]


@pytest.mark.parametrize("returned", [[1, 2], [], "3", 1j, {}])
def test_other_returns_are_named_as_the_fault(returned):
    """NumPy's own conversion errors do not say which function is wrong."""
    with pytest.raises((TypeError, ValueError), match="fun must return"):
        probe(lambda x: returned)


def test_the_function_may_spoil_its_argument():
    """The array is the function's own, not a view of the search's point."""
    state = probe(lambda x: x.fill(99) or 0.0)
    assert state.point().tolist() == [1, 2]


def test_revert_restores_the_point_and_its_violations():
    """Methods read violations after a refused move to adapt their weights."""
    state = probe(np.sum, rules=[Rule("both", lambda x: x, [2, -np.inf], [np.inf, 2 - 1e-7])])
    state.propose([0, 1], [3, 5])
    assert state.violations() == pytest.approx([0, 3])
    state.revert()
    assert state.point().tolist() == [1, 2]
    assert state.violations().tolist() == [1, 0]
    assert state.score()["broken"] == 1


def test_gradient_adds_the_pull_of_broken_rules():
    """The gradient must belong to the committed point, with the sign of the side that is missed."""
    rule = Rule("floor", lambda x: 3 * x[0], [4], [np.inf], lambda x: [3, 0])
    state = probe(lambda x, a: (a * x @ x, 2 * a * x), args=(2,), jacobian=True, rules=[rule])
    state.propose([0], [4])
    state.revert()
    assert state.gradient().tolist() == [4 - 3, 8]


def test_a_broken_rule_without_a_jacobian_leaves_no_gradient():
    """The objective's gradient alone would lead away from the rule."""
    assert probe(np.sum, jacobian=np.ones_like, rules=[Rule("cap", np.sum, [0], [1])]).gradient() is None
