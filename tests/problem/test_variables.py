"""What every kind of variable must answer. A new kind gets a line in DECLARATIONS."""

import pickle

import numpy as np
import pytest

import mixanneal as ma
from mixanneal.api.identity import identity_of
from mixanneal.problem.values import read_variable
from mixanneal.problem.variables.domain import Domain

DECLARATIONS = {
    "Reals": "var depth: real in 0..1",
    "LogReals": "var rate: real in 0.01..10 log",
    "SteppedReals": "var width: real in 0..1 step 0.1",
    "Integers": "var count: int in 1..9",
    "SteppedIntegers": "var even: int in 0..8 step 2",
    "Booleans": "var on: bool",
    "Choice": "var shift[3]: {early, late}",
    "Permutation": "var tour: permutation of {5, 7, 9}",
    "Times": "var job[2]: task(3) in 1..20",
}


@pytest.fixture(params=DECLARATIONS.values(), ids=DECLARATIONS)
def model(request):
    return ma.parse(request.param)


def kinds_below(base):
    for kind in base.__subclasses__():
        if hasattr(kind, "coordinate_kind"):
            yield kind.__qualname__
        yield from kinds_below(kind)


def test_every_kind_is_declared_here():
    """A kind that is left out would escape the tests below."""
    made = [type(ma.parse(text).problem.variables[0].domain).__qualname__ for text in DECLARATIONS.values()]
    assert made == list(DECLARATIONS)
    # Only presolve makes an Arrangement, and Durations are never alone: tests/scheduling/ has them.
    assert set(kinds_below(Domain)) == {*made, "Arrangement", "Durations"}


def test_a_completed_value_is_valid_in_all_three_forms(model):
    """The first point of every search goes this way, from cells to coordinates and to what users see."""
    [variable], labels = model.problem.variables, np.array(model.problem.labels, str)
    domain = variable.domain
    cells = domain.completed(read_variable(variable, None))
    np.testing.assert_array_equal(domain.round_trip(cells), cells, strict=True)
    given = domain.read(variable, domain.public_value(cells, labels))
    assert given.mask.all()
    np.testing.assert_array_equal(given.cells, cells, strict=True)


def test_the_bounds_of_the_coordinates_stand_for_the_extremes(model):
    """Otherwise the search would miss values, or leave the range that the compiler relies on."""
    [variable] = model.problem.variables
    lower, upper = map(variable.domain.decode, variable.domain.coordinate_bounds(variable.size))
    assert (lower.min(), upper.max()) == variable.domain.extremes()


def test_a_kind_survives_its_text_and_a_pickle(model):
    """Several kinds share a `__name__`, which must not make one of another."""
    domain = model.problem.variables[0].domain
    for again in (ma.parse(model.to_text()), pickle.loads(pickle.dumps(model))):
        other = again.problem.variables[0].domain
        assert (type(other), other.extremes()) == (type(domain), domain.extremes())


def test_the_digest_of_the_first_kinds_never_changes():
    """Checkpoints hold it. Renaming a domain's class or field would make them refuse their own models."""
    problem = ma.parse("\n".join(list(DECLARATIONS.values())[:9])).problem
    assert identity_of(problem).model == "87c2585c4da2cb1ee2e7ed98a1900a548efb8f52e9c048e91eb6ff60886ab41f"
