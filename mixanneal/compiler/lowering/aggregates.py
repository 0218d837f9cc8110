"""Every aggregate of the language in terms of three folds: sum, min and product."""

from collections.abc import Sequence

import numpy as np

from mixanneal.compiler.lowering.arrays import every_cell, read_store
from mixanneal.compiler.lowering.buckets import bucketed_sum
from mixanneal.compiler.lowering.folds import Folds, Groups
from mixanneal.compiler.lowering.formulas import Formula, Known, known, literal, take, undefined
from mixanneal.compiler.lowering.generators import Lower, expand
from mixanneal.compiler.lowering.operations import (
    is_defined,
    logical_not,
    only_if,
    operate,
    or_else,
    select,
    shifted,
)
from mixanneal.compiler.lowering.rows import Rows, unroll
from mixanneal.compiler.rewrites.nodes import JointOver, Need, choose, free_indices, negation, number
from mixanneal.problem import limits
from mixanneal.problem.expressions import Aggregate, Clause, Expr
from mixanneal.problem.records import record
from mixanneal.problem.sets import Kind

_MOST_COUNTERS_PER_TERM = 16
"""Beyond this, `all_different` compares pairs, which is slower per move but needs no counters."""


def lower_aggregate(node: Aggregate | JointOver, rows: Rows, lower: Lower, folds: Folds) -> Formula:
    """Rows that agree on the indices that the aggregate reads share one result."""
    owners, which = rows.distinct(free_indices(node))
    formula = _Generator(node.clauses, owners, len(rows), lower, folds).reduce(node)
    return formula if which is None else take(formula, which)


@record()
class _Generator:
    """The clauses of one aggregate, under the rows that each own one result."""

    clauses: Sequence[Clause]
    owners: Rows
    readers: int
    lower: Lower
    folds: Folds

    def reduce(self, node: Aggregate | JointOver) -> Formula:
        body = node.body
        match node.need if isinstance(node, JointOver) else node.reduction:
            case "sum" | "count":
                return self._sum(body)
            case "prod":
                term, _, groups = self._terms(body, skipped=1)
                return self.folds.product(term, groups)
            case "min":
                return self.folds.least(*self._terms(body), undefined(real=False))
            case "max":
                term, guard, groups = self._terms(body)
                return operate("neg", self.folds.least(operate("neg", term), guard, groups, undefined(False)))
            case "any":
                return operate("!=", self._joint("every", body), literal(0))
            case "all":
                return logical_not(self._joint("every", negation(body)))
            case "some" if body.kind is Kind.BOOL:
                return logical_not(self._joint("every", negation(body)))
            case "every" | "some" as need:
                return self._joint(need, body)
            case "all_different":
                clashes = self._clashes(body)
                return logical_not(clashes) if node.kind is Kind.BOOL else clashes

    def _terms(self, body: Expr, skipped: int = 0) -> tuple[Formula, Formula, Groups]:
        """The term, which is `skipped` where the guard is false; the guard; and their groups."""
        rows, guard = expand(self.clauses, self.owners, self.lower)
        term = self.lower(choose(guard, body, number(skipped)), rows)
        return term, self.lower(guard, rows), Groups(rows.parent, len(self.owners), self.readers)

    def _sum(self, body: Expr) -> Formula:
        total = bucketed_sum(self.clauses, body, self.owners, self.lower, self.folds)
        if total is None:
            term, _, groups = self._terms(body)
            total = self.folds.total(term, groups)
        return total

    def _joint(self, need: Need, body: Expr) -> Formula:
        """The violation of a generator of conditions, of which every one or some one must hold."""
        if need == "every" and not (total := self._sum(body)).fallible:
            return total
        one = literal(1)
        term, guard, groups = self._terms(body, skipped=int(need == "some"))
        if need == "every":
            result, decides = self.folds.total(or_else(term, one), groups), term
        else:
            result = self.folds.least(or_else(term, one), or_else(guard, one), groups, one)
            decides = logical_not(term)
        if not term.fallible:
            return result
        # `any` and `all` stop at the first term that decides or is undefined. Term k gets the key 2k if it
        # is undefined and 2k + 1 otherwise, so the least key among those terms tells which came first.
        key = operate("add", known(2 * np.arange(len(groups.owner))), is_defined(term))
        first = self.folds.least(key, or_else(decides, one), groups, one)
        return only_if(operate("mod", first, literal(2)), result)

    def _clashes(self, body: Expr) -> Formula:
        """The violation of `all_different`: by a counter per value if the range is narrow, else by pairs."""
        value, guard, groups = self._terms(body)
        terms, width = len(groups.owner), 0 if value.real else int(value.bounds.high - value.bounds.low) + 1
        countable = not value.real and groups.count * width <= _MOST_COUNTERS_PER_TERM * terms
        if countable and not isinstance(value, Known) and not self.folds.reads_unfinished(value):
            present = select(value, guard, guard) if value.fallible else guard
            bucket = or_else(shifted(value, -int(value.bounds.low)), literal(0))
            counters = self.folds.buckets(present, bucket, width, groups)
            repeats = operate("max", shifted(read_store(counters, every_cell(counters.size)), -1), literal(0))
            return self.folds.total(
                repeats, Groups(np.arange(counters.size) // width, groups.count, self.readers)
            )
        # Each term is paired with itself too, so that a lone undefined one is noticed.
        partners = groups.starts[groups.owner + 1] - np.arange(terms)
        if partners.sum() > limits.TERMS.most:
            cause = f"this all_different would compare {partners.sum():,} pairs"
            raise limits.TERMS.refusal(cause, body.place, "whole numbers from a narrow range need no pairs")
        left, right = unroll(np.arange(terms), partners)
        clash = operate("==", take(value, left), take(value, right))
        for factor in (take(guard, left), take(guard, right), known(left != right)):
            clash = operate("mul", clash, factor)
        return self.folds.total(clash, Groups(groups.owner[left], groups.count, self.readers))
