"""Faults that the data alone reveals."""

from dataclasses import replace

import numpy as np
import pytest

from mixanneal.language.reading import read_model
from mixanneal.problem.errors import ModelError
from mixanneal.problem.expressions import Apply
from mixanneal.problem.reference.constants import check_constants, count_instances
from mixanneal.problem.reference.verdict import evaluate

DECLARATIONS = "set I = 0..<4\nparam a[I]: int = [1, 2, 0, 3]\nvar x[I]: int in 0..3\n"


def read(statements):
    return read_model(f"{DECLARATIONS}{statements}\nminimize x[0]\n", "model.anneal")


@pytest.mark.parametrize(
    ("statement", "cause", "marked"),
    [
        ("require x[4] > 0", "the subscript 4 is out of range for 'x'", "4"),
        ("require r[i in I]: x[i - 1] > 0", "the subscript -1 is out of range for 'x' when i = 0", "i - 1"),
        ("require r[i in I]: x[i] > 0 and x[i + 1] > 0", "when i = 3", "i + 1"),
        ("require r[i in I]: (i < 3 or x[i] > 0) and x[i + 1] > 0", "when i = 3", "i + 1"),
        ("require sum(x[i + j] for i in I for j in 0..i if x[i] > 0) > 0", "when i = 2, j = 2", "i + j"),
        ("require any(x[i + 1] > 0 for i in I)", "when i = 3", "i + 1"),
        ("prefer r[i in I] weight a[i + 1]: x[i] > 0", "for 'a' when i = 3", "i + 1"),
        ("let b[i in I] = a[a[i] + 1]", "the subscript 4 is out of range for 'a' when i = 3", "a[i] + 1"),
        ("let f[i in I] = x[i] + f[i - 1]", "when i = 0", "i - 1"),
        ("let f[i in I] = x[i] + f[i]", "reads itself when i = 0", "f[i]"),
        ("let f[i in I] = f[i + 1] if i < 3 else 0", "reads a later cell when i = 0", "f[i + 1]"),
        ("require r[i in I if 6 // a[i] > 2]: x[i] > 0", "filter is undefined when i = 2", "6 // a[i] > 2"),
        ("require r[i in I, j in 0..6 // a[i]]: x[i] > j", "range is undefined when i = 2", "6 // a[i]"),
        ("let b = sum(1 for i in 0..10^15)", "would make about", "i"),
    ],
)
def test_a_fault_names_its_place_and_indices(statement, cause, marked):
    """Left to the search, these would only show as a model without a feasible point."""
    with pytest.raises(ModelError, match=cause) as caught:
        read(statement)
    place = caught.value.place
    assert place.text[place.column - 1 :][: place.length] == marked
    assert caught.value.hint


@pytest.mark.parametrize(
    ("rule", "instances"),
    [
        ("r[i in I if i < 3]: x[i + 1] > 0", 3),
        ("r[i in I]: i == 3 or x[i + 1] > 0", 4),
        ("r[i in I]: x[i] > 0 and i < 3 implies x[i + 1] > 0", 4),
        ("r[i in I]: (x[i + 1] if not (x[i] > 0 or i == 3) else 0) > 0", 4),
        ("r[i in I]: i < 3 < x[i + 1] + 2", 4),
        ("r[i in I if i < 3 if x[i] > 0]: x[i + 1] > 0", 3),
        ("r: any(i == 3 or x[i] > 2 for i in 0..9)", 1),
        ("r[i in I, j in 0..<i]: x[i - j - 1] > x[x[i] + 9]", 6),
        ("r[i in 0..<0]: x[9] > 0", 0),
    ],
)
def test_what_the_data_guards_is_no_fault(rule, instances):
    """A guard counts also where it is mixed with conditions on variables."""
    [checked] = read(f"require {rule}").rules
    assert count_instances(checked) == instances


def test_a_shared_node_is_visited_once():
    """A value that a Python loop uses twice in each pass would otherwise take 2^50 visits."""
    problem = read("")
    [objective] = problem.objectives
    value = objective.value
    for _ in range(50):
        value = Apply(value.kind, "add", (value, value))
    problem = replace(problem, objectives=(replace(objective, value=value),))
    check_constants(problem)
    assert evaluate(problem, {"x": np.full(4, 3)}).objectives == (3 * 2**50,)
