"""Every entry in the table of built-in functions, through everything that reads the table."""

import itertools
import math
import re
from pathlib import Path

import numpy as np
import pytest
import sympy
from compiled_walk import compiled
from mixanneal.kernel.core import Probe

import mixanneal as ma
from mixanneal.problem.functions import FUNCTIONS, value_or_nan
from mixanneal.problem.reference.verdict import evaluate

POINTS = (-1e9, -800.0, -2.5, -1.0, -0.3, 0.0, 1e-300, 0.5, 1.0, 1.5, 7.25, 800.0, 1e9)


@pytest.fixture(params=FUNCTIONS)
def function(request):
    return FUNCTIONS[request.param]


def model_text(function):
    arguments = ", ".join(f"x[{k}]" for k in range(function.arity))
    return f"var x[{function.arity}]: real in -1e9..1e9\nminimize {function.name}({arguments})"


def test_both_evaluators_give_pythons_value_to_the_last_bit(function):
    """Python has its own code for a few functions of the C library, such as `lgamma`."""
    problem, program = compiled(model_text(function))
    for point in itertools.product(POINTS, repeat=function.arity):
        expected = value_or_nan(function.python, *point)
        expected = expected if math.isfinite(expected) else None
        score = Probe(program.evaluator(), list(point)).score()
        assert evaluate(problem, {"x": np.array(point)}).objectives == (expected,), point
        assert (None if score["undefined"] else score["objective"][0]) == expected, point


def test_numpy_and_sympy_build_the_model_that_the_language_does(function):
    expected = ma.parse(model_text(function)).to_text()
    for library, name in ((np, function.numpy), (sympy, function.sympy)):
        if name:
            model = ma.Model()
            x = model.real("x", -1e9, 1e9, shape=function.arity)
            cells = x if library is np else sympy.IndexedBase("x")
            model.minimize(getattr(library, name)(*(cells[k] for k in range(function.arity))))
            assert model.to_text() == expected


def test_the_manual_lists_it(function):
    """A new function must be added to the table of functions in docs/language.md."""
    manual = (Path(__file__).parents[2] / "docs" / "language.md").read_text(encoding="utf-8")
    assert function.name in " ".join(re.findall(r"^\| `([\w ]+)` \|", manual, re.MULTILINE)).split()
