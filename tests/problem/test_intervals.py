"""Generated code omits checks on the word of these intervals, so they must hold every result."""

import itertools
import math
import operator

import numpy as np
import pytest

import mixanneal as ma
from mixanneal.problem.functions import FUNCTIONS, value_or_nan
from mixanneal.problem.interval_analysis import IntervalAnalysis
from mixanneal.problem.intervals import Interval, of_operation
from mixanneal.problem.sets import LARGEST_INT, Kind

REAL_ENDS = (-1e308, -800.0, -2.5, -1.0, -1e-300, 0.0, 0.5, 1.0, 3.5, 800.0, 1e308)
INTEGER_ENDS = (-LARGEST_INT, -7, -1, 0, 1, 2, 70, LARGEST_INT)


def operands(ends, count):
    """Every choice of so many intervals, each with the points to try in it."""
    real = isinstance(ends[0], float)
    each = [
        (Interval(low, high, real), [end for end in ends if low <= end <= high])
        for low, high in itertools.combinations_with_replacement(ends, 2)
    ]
    return (zip(*choice, strict=True) for choice in itertools.product(each, repeat=count))


def assert_holds(interval, value, context):
    is_defined = math.isfinite(value) if interval.real else abs(value) <= LARGEST_INT
    assert interval.low <= value <= interval.high if is_defined else interval.fallible, context


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_functions_domain_range_and_monotonicity_are_true(name):
    function = FUNCTIONS[name]
    for intervals, points in operands(REAL_ENDS, function.arity):
        result = of_operation(name, intervals)
        inner = [np.linspace(max(i.low, -9), min(i.high, 9), 7).clip(*i).tolist() for i in intervals]
        for point in (*itertools.product(*points), *zip(*inner, strict=True)):
            assert_holds(result, value_or_nan(function.python, *point), (intervals, point))


def integer_power(base, exponent):
    return math.nan if exponent < 0 else base ** min(exponent, 64 + exponent % 2)


@pytest.mark.parametrize("name", ["add", "mul", "floordiv", "mod", "pow"])
def test_an_integer_operation_stays_in_its_interval(name):
    python = integer_power if name == "pow" else getattr(operator, name)
    for intervals, points in operands(INTEGER_ENDS, 2):
        result = of_operation(name, intervals)
        for left, right in itertools.product(*points):
            value = math.nan if right == 0 and name in ("floordiv", "mod") else python(left, right)
            assert_holds(result, value, (intervals, left, right))


@pytest.mark.parametrize(
    ("exponent", "kind"),
    [("floor(x)", Kind.INT), ("floor(sqrt(x))", Kind.INT), ("floor(log10(x))", Kind.REAL)],
)
def test_a_power_keeps_the_kind_that_it_has_always_had(exponent, kind):
    """With a tighter interval the last would be an integer, and so undefined from 10^19 on."""
    model = ma.parse(f"var x: real in 1..1e30\nminimize 10^{exponent}")
    assert model.problem.objectives[0].value.kind is kind


def test_a_new_analysis_looks_into_lets():
    """It once took a let that it had not been told of for 0."""
    problem = ma.parse("var x: 1..4\nlet y = 3 - 2 * x\nminimize y").problem
    assert tuple(IntervalAnalysis().bounds(problem.objectives[0].value)) == (-5, 1)
