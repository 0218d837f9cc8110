"""Yes/no cells in groups of which exactly one is true, or at most one, become a choice for each group.

This undoes the one-hot encoding of integer programming. The groups are found in the rules' linear
constraints, so their wording makes no difference.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from mixanneal.analysis.analysis import Analysis
from mixanneal.analysis.arrays import Entries, joined, totals
from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.linear_constraints import LinearConstraints
from mixanneal.analysis.presolve.one_point import OnePointRule
from mixanneal.analysis.presolve.step import (
    Rewriter,
    Step,
    analysed,
    indices_of,
    pooled_variables,
    pools_of,
    splits_a_pool,
    without_position,
)
from mixanneal.analysis.sources import Sources, named_rules, named_variables
from mixanneal.compiler.encoding import Encoding
from mixanneal.compiler.lowering.formulas import Integers, Mask
from mixanneal.compiler.lowering.stages import RuleStage
from mixanneal.problem.arrays import Cells
from mixanneal.problem.calls import Call
from mixanneal.problem.cells import DTYPES, member_values
from mixanneal.problem.declarations import Choice, Durations, Let, Param, Pool, Problem, Rule, Variable
from mixanneal.problem.expressions import Apply, Expr, Read, walk
from mixanneal.problem.records import record
from mixanneal.problem.sets import IndexSet, Kind
from mixanneal.problem.variables.domain import Given

_MOST_COVERS = 6
"""Ways of grouping the same cells that are compared. Each costs a rewriting of the model."""
_MOST_OVERLAP = 4
"""Groups of one rule that a cell may belong to. With more, they are rather conflicts than choices."""


@record(eq=False)
class _Groups:
    """Disjoint groups of one rule: `cell[k]`, in the analysis's own encoding, belongs to `group[k]`."""

    rule: Rule
    group: Integers
    cell: Integers
    is_exact: bool
    variables: frozenset[Variable]
    is_whole_rule: bool
    """Whether the rule says nothing else."""


@record(eq=False)
class OneHot(Step):
    group: Integers
    member: Cells
    """For each replaced cell, in their order: its cell of the choice, and the member that it stands for."""
    nothing: float | None
    """The member that stands for no cell, if there is one."""

    @property
    def choice(self) -> Variable:
        return self.added[0]

    def restored(self, cells: Mapping[str, Cells]) -> dict[str, Cells]:
        is_true = cells[self.choice.name].ravel()[self.group] == self.member
        parts = np.split(is_true, np.cumsum([variable.size for variable in self.replaced]))
        pairs = zip(self.replaced, parts, strict=False)
        return {v.name: part.astype(DTYPES[v.kind]).reshape(v.shape) for v, part in pairs}

    def translated(self, given: Mapping[str, Given]) -> tuple[dict[str, Given], bool]:
        own = [given[variable.name] for variable in self.replaced]
        is_given = joined((each.mask.ravel() for each in own), np.bool_)
        is_true = is_given & (joined(each.cells.ravel() for each in own) != 0)
        trues, touched, open_cells = (self._per_group(each) for each in (is_true, is_given, ~is_given))
        cells = np.zeros(self.choice.size, DTYPES[self.choice.kind])
        mask: Mask = trues > 0
        if self.nothing is not None:
            cells[open_cells == 0], mask = self.nothing, mask | (open_cells == 0)
        cells[self.group[is_true]] = self.member[is_true]
        shape, is_all = self.choice.shape, bool((trues <= 1).all() and mask[touched > 0].all())
        return {self.choice.name: Given(cells.reshape(shape), mask.reshape(shape))}, is_all

    def _per_group(self, marks: Mask) -> Integers:
        return np.bincount(self.group[marks], minlength=self.choice.size)


def one_hot_choices(problem: Problem, kept: Collection[Variable], tolerance: float) -> Step:
    sources = Sources(problem)
    rules = [rule for rule in problem.rules if _may_be_one_hot(rule, sources, kept)]
    if not rules:
        raise Unsuitable("no hard rule counts yes/no variables alone")
    analysis, _ = analysed(problem, sources, rules, tolerance)
    found: list[_Groups] = []
    for stage in analysis.plan.rules:
        with suppress(Unsuitable):
            found += _groups_of(stage, analysis)
    pools = pools_of(problem)
    covers = [cover for cover in _covers(found) if not splits_a_pool(_variables_of(cover), pools)]
    if not covers:
        why = "leave some cells out, or overlap" if found else "are not limited to one true cell"
        raise Unsuitable(f"the groups of {named_rules([each.rule for each in found] or rules)} {why}")
    rivals = [cover for cover in covers if _variables_of(cover) & _variables_of(covers[0])][:_MOST_COVERS]
    steps = [_Replacement(problem, cover, analysis.encoding).step() for cover in rivals]
    return min(steps, key=lambda each: each[0])[1]


def _may_be_one_hot(rule: Rule, sources: Sources, kept: Collection[Variable]) -> bool:
    """A quick test, which spares most models a second lowering of their rules."""
    variables = sources.of(rule.condition) if rule.weight is None else frozenset()
    if not variables or any(v in kept or not v.size or not _is_yes_no(v) for v in variables):
        return False
    return not any(
        isinstance(node, Call) or (isinstance(node, Apply) and node.varies and node.operator == "mul")
        for node in sources.nodes_behind(rule.condition)
    )


def _is_yes_no(variable: Variable) -> bool:
    """Whether every cell takes 0 and 1, and has these as its coordinates."""
    domain = variable.domain
    if isinstance(domain, Durations):
        return False
    if domain.coordinate_kind not in ("integer", "choice") or variable.kind not in (Kind.BOOL, Kind.INT):
        return False
    lower, upper = domain.coordinate_bounds(variable.size)
    return not (
        lower.any() or (upper != 1).any() or domain.decode(lower).any() or (domain.decode(upper) != 1).any()
    )


def _groups_of(stage: RuleStage, analysis: Analysis) -> list[_Groups]:
    """Raises Unsuitable unless each instance says of some sums of cells that they are 1, or at most 1."""
    sides: dict[int, list[Integers]] = {1: [], -1: []}
    for family in analysis.constraints.of_rule(stage):
        constant, entries = _in_cells(family)
        sign = 1 if (entries.amount > 0).all() else -1
        if (entries.amount != sign).any() or (constant != -sign).any() or len(family) != stage.rows:
            raise Unsuitable
        sides[sign].append(np.array([family.instance[entries.owner], entries.cell]))
    found = []
    for upper in sides[1]:
        instance, cell = upper
        is_exact = any(np.array_equal(upper, lower) for lower in sides[-1])
        is_whole = len(sides[1]) == 1 and len(sides[-1]) == is_exact and len(set(instance)) == stage.rows
        for own in _disjoint_sets(instance, cell):
            instances, group = np.unique(instance[own], return_inverse=True)
            variables = frozenset(analysis.encoding.owners(cell[own]))
            if len(group) > len(instances):
                found.append(
                    _Groups(stage.rule, group, cell[own], is_exact, variables, is_whole and all(own))
                )
    return found


def _disjoint_sets(instance: Integers, cell: Integers) -> Iterator[Mask]:
    """Marks the entries of groups that share no cell, as the rows of a matrix and then its columns do."""
    if len(np.unique(cell)) == len(cell):
        yield np.ones(len(cell), np.bool_)
    elif np.bincount(cell).max() <= _MOST_OVERLAP:
        order, colour = np.argsort(instance, kind="stable"), np.full(len(cell), -1)
        is_taken = np.zeros((_MOST_OVERLAP, cell.max() + 1), np.bool_)
        for entries in np.split(order, np.flatnonzero(np.diff(instance[order])) + 1):
            for free in np.flatnonzero(~is_taken[:, cell[entries]].any(axis=1))[:1]:
                is_taken[free, cell[entries]], colour[entries] = True, free
        yield from (colour == each for each in range(colour.max() + 1))


def _in_cells(family: LinearConstraints) -> tuple[np.ndarray, Entries]:
    """The constants and terms of constraints on yes/no cells, with each table as a multiple of its cell."""
    if family.rest:
        raise Unsuitable
    table, is_no = family.tabulated, family.tabulated.value == 0
    constant = family.constant + totals(table.owner, table.amount * is_no, len(family))
    multiples = Entries(
        table.owner, table.cell, 0 * table.value, np.where(is_no, -table.amount, table.amount)
    )
    return constant, Entries.joined([family.linear, multiples]).merged()


def _covers(found: Sequence[_Groups]) -> Iterator[list[_Groups]]:
    """Sets of rules whose groups together hold every cell of some variables once."""
    used: set[_Groups] = set()
    for first in found:
        if first in used:
            continue
        cover, cells, variables = [first], set(first.cell.tolist()), set(first.variables)
        for other in found:
            are_scalars = not any(variable.axes for variable in (*first.variables, *other.variables))
            if (are_scalars or variables & other.variables) and cells.isdisjoint(other.cell.tolist()):
                cover.append(other)
                cells.update(other.cell.tolist())
                variables.update(other.variables)
        used.update(cover)
        if len(cells) == sum(variable.size for variable in variables):
            yield cover


def _variables_of(cover: Sequence[_Groups]) -> frozenset[Variable]:
    return frozenset().union(*(each.variables for each in cover))


class _Replacement:
    """Where the groups lie along an axis, the choice is a member of that axis. Otherwise it is a position."""

    def __init__(self, problem: Problem, cover: Sequence[_Groups], encoding: Encoding) -> None:
        self._problem, self._cover, self._encoding = problem, cover, encoding
        covered = _variables_of(cover)
        self._variables = tuple(variable for variable in encoding.variables if variable in covered)
        self._covered, self._tables = covered, dict[Variable, tuple[Param, Param]]()
        self._group = np.zeros(encoding.space.size, np.int64)
        count = 0
        for each in cover:
            self._group[each.cell], count = count + each.group, count + int(each.group.max()) + 1
        self._cells = joined(encoding.coordinates(variable) for variable in self._variables)
        sizes = np.bincount(self._group[self._cells])
        self._is_exact = all(each.is_exact for each in cover) and bool((sizes == sizes[0]).all())

        first = self._variables[0]
        self._axis = self._aligned_axis(count)
        axes: tuple[IndexSet, ...]
        if self._axis is None:
            axes, among = (IndexSet(range(count)),), IndexSet(range(sizes.max()))
            order = self._cells[np.argsort(self._group[self._cells], kind="stable")]
            self._member = np.zeros(encoding.space.size, np.int64)
            self._member[order] = np.arange(len(order)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        else:
            axes, among = without_position(first.axes, self._axis), first.axes[self._axis]
            lines = np.moveaxis(self._cells.reshape(first.shape), self._axis, -1).reshape(count, -1)
            self._member = np.zeros(encoding.space.size, DTYPES[among.kind])
            self._group[lines], self._member[lines] = np.arange(count)[:, None], member_values(among)
        self._nothing = None if self._is_exact else min(among.members) - 1
        among = among if self._nothing is None else _with_one_more(among, self._nothing)
        self._choice = Variable(f"{first.name} (choice)", among.kind, axes, Choice(among), place=first.place)
        self._rule = OnePointRule(among)

    def step(self) -> tuple[tuple[bool, int, int], OneHot]:
        """The step, after a key that is lower the plainer the new problem is."""
        absorbed = [g.rule for g in self._cover if g.is_whole_rule and (self._is_exact or not g.is_exact)]
        rules = [rule for rule in self._problem.rules if rule not in absorbed]
        definitions = {variable: self._definition(variable) for variable in self._variables if variable.axes}
        rewriter = Rewriter(self._problem, self._replacement, definitions)
        problem = rewriter.problem(self._variables, [self._choice], rules)
        scope = f"{named_variables(self._variables)} by {named_rules(each.rule for each in self._cover)}"
        group, member = self._group[self._cells], self._member[self._cells]
        step = OneHot(
            problem, self._variables, (self._choice,), tuple(absorbed), scope, group, member, self._nothing
        )
        roots = [each.value for each in problem.objectives] + [rule.condition for rule in problem.rules]
        tests_left = sum(map(self._rule.is_test, walk(*roots, *(let.body for let in problem.lets))))
        return (not self._is_exact, tests_left, -(self._axis or 0)), step

    def _aligned_axis(self, count: int) -> int | None:
        first = self._variables[0]
        if len(self._variables) > 1 or first in pooled_variables(self._problem):
            return None
        groups = self._group[self._cells].reshape(first.shape)
        for axis, length in enumerate(first.shape):
            if count * length == first.size and (groups == groups.take([0], axis)).all():
                return axis
        return None

    def _definition(self, variable: Variable) -> Let:
        indices = indices_of(variable)
        return Let(variable.name, variable.kind, variable.axes, indices, self._test(variable, indices))

    def _replacement(self, node: Expr) -> Expr | None:
        if not isinstance(node, Read) or not isinstance(array := node.array, Variable):
            return self._rule.simplified(node)
        is_replaced = (array.members[0] if isinstance(array, Pool) else array) in self._covered
        if not is_replaced or any(subscript.varies for subscript in node.subscripts):
            return None
        return self._test(array, node.subscripts)

    def _test(self, array: Variable, subscripts: tuple[Expr, ...]) -> Expr:
        choice = self._choice
        if self._axis is not None:
            cell = Read(choice.kind, choice, without_position(subscripts, self._axis))
            return self._rule.test(cell, subscripts[self._axis])
        if array not in self._tables:
            cells = self._encoding.coordinates(array).reshape(array.shape)
            group, member = (
                Param("table", Kind.INT, array.axes, np.asarray(each[cells]))
                for each in (self._group, self._member)
            )
            self._tables[array] = group, member
        of_group, of_member = (Read(Kind.INT, table, subscripts) for table in self._tables[array])
        return self._rule.test(Read(Kind.INT, choice, (of_group,)), of_member)


def _with_one_more(among: IndexSet, member: float) -> IndexSet:
    if isinstance(among.members, range):
        return IndexSet(range(among.members.start - 1, among.members.stop))
    return IndexSet((member, *among.members), among.kind)
