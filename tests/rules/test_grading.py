"""Violations that say how far off a rule is."""

import mixanneal as ma


def test_a_rule_is_graded_through_a_yes_no_let():
    """As a bare yes or no, this is one point in 10^18 on a plateau."""
    model = ma.parse("""
        var k[3]: int in 0..1_000_000
        let right[i in 0..2] = k[i] == 123_456 * (i + 1)
        let done = all(right[i] for i in 0..2)
        require done
    """)
    assert model.solve(seed=1, max_evaluations=100_000)["k"].tolist() == [123_456, 246_912, 370_368]
