"""The shared analyses, on their own: linear constraints, dependencies and tabulation."""

from itertools import product

import numpy as np
import pytest

import mixanneal as ma
from mixanneal.analysis.dependencies import MANY_CELLS, NO_CELL
from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.linear_constraints import stacked
from mixanneal.heuristics.pipeline import compile_problem
from mixanneal.problem.reference.verdict import evaluate

HEAD = "var x[4]: int in 1..3\n"
POINTS = [np.array(values) for values in product(range(1, 4), repeat=4)]


def analysed(text):
    problem = ma.parse(HEAD + text).problem
    return problem, compile_problem(problem).structure.analysis


def left_sides(constraints, point):
    linear, table, count = constraints.linear, constraints.tabulated, len(constraints)
    sums = constraints.constant + np.bincount(linear.owner, linear.amount * point[linear.cell], count)
    return sums + np.bincount(table.owner, table.amount * (point[table.cell] == table.value), count)


@pytest.mark.parametrize(
    "rule",
    [
        "require 5 <= sum(x) <= 8",
        "require 0.5 * x[0] + x[1]^2 == 4.5",
        "require all_different(x[i] for i in 0..2)",
        "require [v in 1..3]: count(x[i] == v for i in 0..3) >= 1",
        "forbid [i in 0..3]: x[i] == 2",
    ],
)
def test_linear_constraints_hold_just_where_the_rule_does(rule):
    """Presolve, deltas, rows and the linear program all rely on this one reading."""
    problem, analysis = analysed(rule)
    [stage], [tabulator] = analysis.plan.rules, analysis.tabulators
    families = analysis.constraints.of_rule(stage)
    assert analysis.constraints.of_rule(stage) is families
    constraints = stacked(families)
    tabulated = constraints.over(tabulator)
    assert not constraints.rest
    for point in POINTS:
        sums = left_sides(constraints, point)
        assert (sums <= 1e-9).all() == evaluate(problem, {"x": point}).feasible
        assert left_sides(tabulated, point - 1) == pytest.approx(sums)


def test_a_term_that_is_not_linear_stays_in_the_rest():
    """The other terms of its rule must still be understood."""
    _, analysis = analysed("require x[0] * x[1] + x[2] <= 3")
    [family] = analysis.constraints.of_rule(analysis.plan.rules[0])
    assert (family.linear.cell.tolist(), len(family.rest)) == ([2], 1)
    assert family.relaxed().constant.tolist() == [-2]


def test_constraints_on_other_cells_do_not_suit_a_tabulator():
    """Its consumer would index its tables with them."""
    _, analysis = analysed("var y: real in 0..1\nrequire x[0] + y <= 2")
    [family] = analysis.constraints.of_rule(analysis.plan.rules[0])
    with pytest.raises(Unsuitable):
        family.over(analysis.tabulators[0])


def test_a_recurrence_spoils_only_the_rows_that_read_it():
    """A schedule's modes are found through the rows that depend on one cell."""
    _, analysis = analysed("""
        let total[i in 0..3] = x[i] + (total[i - 1] if i > 0 else 0)
        require [i in 0..3]: (x[2] if i == 0 else x[0] + x[1] if i == 1 else total[3] if i == 2 else 0) <= 2
    """)
    sole = analysis.dependencies.sole_cells(analysis.plan.rules[0])
    assert sole.tolist() == [2, MANY_CELLS, MANY_CELLS, NO_CELL]
    assert not len(analysis.incidence.rule)


def test_tables_by_class_agree_with_tables_by_value():
    """Classes only make a table smaller."""
    _, analysis = analysed("forbid [i in 0..2]: x[i] > 1 and x[i + 1] > 1")
    [rule], [tabulator] = analysis.plan.rules, analysis.tabulators
    by_value = tabulator.by_value(rule.formula, rule.rows, range(2, 3))
    by_class = tabulator.by_class(rule.formula, rule.rows)
    assert by_class.scopes.tolist() == [[0, 1], [1, 2], [2, 3]]
    assert np.array_equal(by_class.tables[:, *np.ix_(by_class.classes, by_class.classes)], by_value.tables)
