"""The linear constraints that presolve works on: they hold wherever the hard rules do."""

import numpy as np

from mixanneal.analysis.analysis import Analysis
from mixanneal.analysis.linear_constraints import LinearConstraints, stacked
from mixanneal.compiler.lowering.formulas import Known

_MOST_READS = 2**18
"""A family of rules that reads more cells is left out: the search finds the same bounds sooner."""


def linear_relaxation(analysis: Analysis) -> LinearConstraints:
    """The rules' constraints, in which each term that is not linear is replaced by its lower bound."""
    families, first = [], 0
    with np.errstate(all="ignore"):
        for rule in analysis.plan.rules:
            begin, end = np.searchsorted(analysis.incidence.rule, [first, first + rule.rows])
            if 0 < end - begin <= _MOST_READS or rule.rows == 1 or isinstance(rule.formula, Known):
                families += [family.relaxed() for family in analysis.constraints.of_rule(rule)]
            first += rule.rows
        return stacked(families)
