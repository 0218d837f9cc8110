"""Cuts arrays into their slices along one short axis, and unrolls the loops that run along it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from mixanneal.analysis.errors import Unsuitable
from mixanneal.analysis.presolve.step import pooled_variables, without_position
from mixanneal.analysis.sources import all_expressions, arrays_read, expressions_in
from mixanneal.problem.calls import Whole
from mixanneal.problem.declarations import Array, Interval, Let, Pool, Problem, Variable
from mixanneal.problem.expressions import (
    Aggregate,
    Apply,
    Clause,
    Const,
    Earlier,
    Expr,
    Filter,
    For,
    Index,
    Read,
    Span,
    walk,
)
from mixanneal.problem.sets import IndexSet
from mixanneal.problem.trees import with_changed_children

MOST_SLICES = 12
"""Each is a copy of the rules and terms, and may become a compilation."""

_OPERATORS = {"sum": "add", "count": "add", "min": "min", "max": "max", "any": "or", "all": "and"}
Members = Mapping[Index, float]


class Slicer:
    """Whatever else is indexed by the same loops is cut too. Raises Unsuitable if something cannot be."""

    def __init__(self, problem: Problem, variable: Variable, axis: int) -> None:
        self._problem = problem
        self.axes: dict[Array, int] = {variable: axis}
        """The arrays that are cut."""
        self.indices: set[Index] = set()
        """Those of the loops that are unrolled."""
        self.slices: dict[Array, dict[float, Array]] = {}
        self._lets: dict[Array, Let] = {}
        # Tasks and moves keep their expressions, so nothing that they read may change.
        moved = arrays_read(*(root for move in problem.moves for root in expressions_in(move)))
        self._untouchable = moved | {array for task in problem.tasks for array in (task.start, task.end)}
        for task in problem.free_tasks:
            self._untouchable |= {task.duration, *arrays_read(*task.inputs().values())}
        self._find_all()

    def problem(self) -> Problem:
        problem, variables, lets = self._problem, list[Variable](), list[Let]()
        for variable in problem.variables:
            variables += self._variables(variable) if variable in self.axes else [variable]
        for let in problem.lets:
            lets += self._cut(let) if let in self.axes else [self._rewritten(let)]
        rules = [
            replace(
                rule,
                clauses=clauses,
                condition=self._of(rule.condition, members),
                weight=rule.weight and self._of(rule.weight, members),
            )
            for rule in problem.rules
            for clauses, members in self._passes(rule.clauses, {})
        ]
        objectives = tuple(replace(each, value=self._of(each.value, {})) for each in problem.objectives)
        return replace(
            problem, variables=tuple(variables), lets=tuple(lets), rules=tuple(rules), objectives=objectives
        )

    def _find_all(self) -> None:
        problem, known = self._problem, 0
        reads = [n for n in walk(*all_expressions(problem)) if isinstance(n, Read) and n.array.varies]
        uses = [(read.array, read.subscripts) for read in reads] + [
            (let, let.indices) for let in problem.lets
        ]
        while known < (known := len(self.axes) + len(self.indices)):
            for array, subscripts in uses:
                self._follow(array, subscripts)
        uncuttable = self._untouchable | pooled_variables(problem)
        for array, axis in self.axes.items():
            if isinstance(array, Pool) or array in uncuttable:
                raise Unsuitable
            if len(array.axes[axis]) > MOST_SLICES:
                raise Unsuitable

    def _follow(self, array: Array, subscripts: tuple[Expr, ...]) -> None:
        for axis, subscript in enumerate(subscripts):
            if subscript in self.indices:
                self.axes.setdefault(array, axis)
        if array in self.axes:
            if not subscripts or not isinstance(own := subscripts[self.axes[array]], Index | Const):
                raise Unsuitable
            self.indices |= {own} if isinstance(own, Index) else set()
        if isinstance(array, Let) and subscripts is array.indices and len(self.indices & {*subscripts}) > 1:
            raise Unsuitable

    def _variables(self, variable: Variable) -> list[Variable]:
        axis, found = self.axes[variable], []
        for position in range(variable.shape[axis]):
            domain, start = variable.domain, variable.start
            if isinstance(domain, Interval):
                lower, upper = (
                    np.asarray(each.take(position, axis)) for each in (domain.lower, domain.upper)
                )
                domain = replace(domain, lower=lower, upper=upper)
            elif domain.coordinate_kind != "choice":
                raise Unsuitable
            own = replace(variable, name=f"{variable.name} (slice {position})", domain=domain)
            start = None if start is None else np.asarray(start.take(position, axis))
            found.append(replace(own, axes=without_position(variable.axes, axis), start=start))
        self.slices[variable] = dict(zip(variable.axes[axis].members, found, strict=True))
        return found

    def _cut(self, let: Let) -> list[Let]:
        axis, found = self.axes[let], []
        axes, indices = without_position(let.axes, axis), without_position(let.indices, axis)
        for member in let.axes[axis].members:
            body = self._of(let.body, {let.indices[axis]: member}, let)
            found.append(replace(let, axes=axes, indices=indices, body=body, written=None))
        self.slices[let] = dict(zip(let.axes[axis].members, found, strict=True))
        return found

    def _rewritten(self, let: Let) -> Let:
        body = self._of(let.body, {})
        if body is not let.body and let in self._untouchable:
            raise Unsuitable
        self._lets[let] = let if body is let.body else replace(let, body=body, written=None)
        return self._lets[let]

    def _of(self, root: Expr, members: Members, let: Let | None = None) -> Expr:
        """The expression with the unrolled indices at these members. `let` is the cut one that it defines."""
        done: dict[Expr, Expr] = {}

        def rewritten(node: Expr) -> Expr:
            if node not in done:
                done[node] = changed(node)
            return done[node]

        def changed(node: Expr) -> Expr:
            if isinstance(node, Index):
                return Const(node.kind, members[node]) if node in members else node
            if isinstance(node, Aggregate) and any(map(self._is_unrolled, node.clauses)):
                return self._unrolled(node, members, let)
            made = with_changed_children(node, rewritten)
            if isinstance(made, Earlier) and isinstance(node, Earlier) and let:
                if node.subscripts[self.axes[let]] is not let.indices[self.axes[let]]:
                    raise Unsuitable
                return replace(made, subscripts=without_position(made.subscripts, self.axes[let]))
            return self._read(made) if isinstance(made, Read) else made

        return rewritten(root)

    def _read(self, read: Read) -> Read:
        if read.array not in self.axes:
            array = self._lets.get(read.array, read.array)
            return read if array is read.array else replace(read, array=array)
        axis, slices = self.axes[read.array], self.slices[read.array]
        if isinstance(read, Whole) or (member := getattr(read.subscripts[axis], "value", None)) not in slices:
            raise Unsuitable
        return replace(read, array=slices[member], subscripts=without_position(read.subscripts, axis))

    def _is_unrolled(self, clause: Clause) -> bool:
        return isinstance(clause, For) and clause.index in self.indices

    def _unrolled(self, node: Aggregate, members: Members, let: Let | None) -> Expr:
        """A least or greatest term must exist in each pass, and lazy terms must keep their order."""
        is_plain = all(
            isinstance(c, For) and isinstance(c.over, IndexSet) and len(c.over) for c in node.clauses
        )
        is_first = not any(map(self._is_unrolled, node.clauses[1:]))
        operator = _OPERATORS.get(node.reduction) if type(node) is Aggregate else None
        if not operator or not (operator == "add" or (is_plain if operator in ("min", "max") else is_first)):
            raise Unsuitable
        parts = (
            replace(node, clauses=clauses, body=self._of(node.body, own, let))
            for clauses, own in self._passes(node.clauses, members, let)
        )
        return Apply(node.kind, operator, tuple(parts), place=node.place)

    def _passes(
        self, clauses: tuple[Clause, ...], members: Members, let: Let | None = None
    ) -> Iterator[tuple[tuple[Clause, ...], Members]]:
        """An unrolled loop stays, with one member, so that a rule's instances keep their names."""
        sets = {c.index: c.over for c in clauses if isinstance(c, For) and self._is_unrolled(c)}
        choices = [over.members for over in sets.values() if isinstance(over, IndexSet)]
        if len(choices) < len(sets) or not 0 < np.prod([len(each) for each in choices]) <= MOST_SLICES**2:
            raise Unsuitable
        for chosen in product(*choices):
            own = {**members, **dict(zip(sets, chosen, strict=True))}
            yield tuple(self._clause(clause, own, let) for clause in clauses), own

    def _clause(self, clause: Clause, members: Members, let: Let | None) -> Clause:
        if isinstance(clause, Filter):
            return Filter(self._of(clause.condition, members, let))
        if isinstance(over := clause.over, Span):
            return For(clause.index, Span(self._of(over.first, members), self._of(over.last, members)))
        if clause.index not in self.indices:
            return clause
        return For(clause.index, IndexSet((members[clause.index],), over.kind))
