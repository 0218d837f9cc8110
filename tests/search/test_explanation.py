"""What a result says about the rules that its point misses."""

import pytest

import mixanneal as ma

_DECLARATIONS = "var x: int in -9..9\nvar c: {red, green}\nvar on: bool\n"


def scored(statements):
    return ma.parse(_DECLARATIONS + statements).evaluate({"x": 3, "c": "red", "on": True})


@pytest.mark.parametrize(
    ("statement", "sides"),
    [
        ("require 2 * x <= 1", (6, "<=", 1)),
        ("forbid x > 1", (3, "<=", 1)),
        ("require 0 <= x <= 2", (3, "<=", 2)),
        ("require x >= 4 and x <= 2", (3, ">=", 4)),
        ("require x > 0 implies c == green", ("red", "==", "green")),
        ("require all(x >= i for i in 0..9)", (3, ">=", 4)),
        ("require x / 2 == 1 if on else x == 0", (1.5, "==", 1)),
        ("forbid on", None),
        ("require 1 / (x - 3) > 0", None),
    ],
)
def test_sides_are_those_of_the_comparison_that_fails(statement, sides):
    """A comparison that holds, or one of a branch not taken, would send the reader the wrong way."""
    assert scored(statement).violations[0].sides == sides


def test_rules_of_one_shape_keep_their_own_lines():
    """They are evaluated as one family."""
    result = scored("".join(f"require x >= {bound}\n" for bound in range(10)))
    assert [each.source.split(":", 1)[1] for each in result.violations] == [
        f"{4 + bound}: require x >= {bound}" for bound in range(4, 10)
    ]


def test_a_rule_broken_often_does_not_hide_the_others():
    """The summary is cut short rule by rule."""
    text = repr(scored("require many[i in 4..40]: x >= i\nrequire one: c == green"))
    assert "many[4]: 1 (wants 3 >= 4)" in text
    assert "and 27 more" in text
    assert "one: 1 (wants red == green)" in text
    assert ":5: require one: c == green" in text


def test_the_objective_is_split_by_soft_rule():
    """The parts add up to what the soft rules cost."""
    result = scored("prefer low[i in 0..2] weight 10: x <= i\nprefer off weight 7: not on\nminimize x")
    assert (result.costs, result.objective) == ({"low": 60, "off": 7}, 70)
    assert "which cost 67:\n  low: 60 in 3 instances\n    low[0]: 30 (wants 3 <= 0)" in repr(result)
