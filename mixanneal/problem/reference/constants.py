"""What follows from the data alone: computed arrays, and faults that show before any search."""

from collections.abc import Sequence

import numpy as np

from mixanneal.problem.calls import Whole
from mixanneal.problem.cells import set_members
from mixanneal.problem.declarations import Cells, Problem, Rule
from mixanneal.problem.errors import ModelError
from mixanneal.problem.expressions import (
    Aggregate,
    Apply,
    Clause,
    Conditional,
    Earlier,
    Expr,
    Filter,
    For,
    Index,
    PreparedResource,
    Read,
    clause_expressions,
    walk,
)
from mixanneal.problem.grouping.families import grouped
from mixanneal.problem.moves import expressions_of
from mixanneal.problem.reference.columns import Column, positions_in
from mixanneal.problem.reference.families import fill
from mixanneal.problem.reference.interpreter import Interpreter, lazy_parts
from mixanneal.problem.reference.loops import Frame, box, passes_through
from mixanneal.problem.sets import IndexSet, Kind


def compute(expr: Expr, indices: Sequence[Index] = (), axes: Sequence[IndexSet] = ()) -> tuple[Cells, Cells]:
    """An expression without variables, for every choice of members from the axes: values, and where defined.

    Undefined cells hold 0. A fault of the kinds that `check_constants` finds raises ModelError.
    """
    values, defined = fill(Interpreter(), expr, indices, axes)
    if not defined.all():  # Every such fault leaves a cell undefined.
        _Checker(indices, axes).check_family(box(indices, axes), [expr])
        values[~defined] = 0
    shape = [len(axis) for axis in axes]
    return values.reshape(shape), defined.reshape(shape)


def check_constants(problem: Problem) -> None:
    """Raises ModelError for a fault in the data parts of a model, unless the data alone guards against it.

    The faults are a subscript out of range, a recurrence that reads a cell that is not earlier, and an
    undefined filter, end of a range or initial family, and a power of constants that is too large.
    """
    try:
        families = grouped(problem)
        _check_families(families, [let.body for let in families.lets])
    except ModelError:
        # Much slower on a long model, but it finds the very term that the user wrote.
        _check_families(problem, [let.written or let.body for let in problem.lets])


def _check_families(problem: Problem, let_bodies: Sequence[Expr]) -> None:
    for let, body in zip(problem.lets, let_bodies, strict=True):
        _Checker(let.indices, let.axes).check_family(box(let.indices, let.axes), [body])
    for rule in problem.rules:
        _Checker().check_family(rule.clauses, [rule.condition, *filter(None, [rule.weight])])
    for objective in problem.objectives:
        _Checker().check_family((), [objective.value])
    for move in problem.moves:
        _Checker().check_family((), [root for step in move.steps for root in expressions_of(step)])


def count_instances(rule: Rule) -> int:
    """How many passes a rule's loops and filters make."""
    return sum(passes.frame.size for passes in passes_through(rule.clauses, Frame(), Interpreter().evaluate))


def _is_constant_power(node: Expr) -> bool:
    """A power that has the same value in every pass."""
    return (
        isinstance(node, Apply)
        and node.operator == "pow"
        and not node.varies
        and not any(isinstance(part, Index) for part in walk(node))
    )


class _Checker:
    """Looks for faults in an expression, in just the passes that the data does not guard against."""

    def __init__(self, indices: Sequence[Index] = (), axes: Sequence[IndexSet] = ()) -> None:
        """The indices and axes are those of the let being checked, if it is one."""
        self._indices = indices
        self._axes = axes
        self._data = Interpreter()
        self._labels: dict[int, str] = {}
        self._loops: dict[Index, IndexSet] = {}

    def check_family(self, clauses: tuple[Clause, ...], bodies: Sequence[Expr]) -> None:
        nodes = list(walk(*clause_expressions(clauses), *bodies))
        inner = (clause for node in nodes if isinstance(node, Aggregate) for clause in node.clauses)
        for clause in (*clauses, *inner):
            if isinstance(clause, For) and isinstance(clause.over, IndexSet):
                self._loops[clause.index] = clause.over
        read = (axis for node in nodes if isinstance(node, Read) for axis in node.array.axes)
        for among in {*self._loops.values(), *read}:
            self._labels.update(zip(map(int, among.members), among.labels or (), strict=False))
        self._check_generator(clauses, bodies, Frame())

    def _check_generator(
        self, clauses: tuple[Clause, ...], bodies: Sequence[Expr], frame: Frame, goes_on: bool | None = None
    ) -> None:
        """`goes_on` is the truth value that a term of `any` or `all` must have for the next to be read."""
        if not self._may_be_at_fault(clauses, bodies):
            return
        guards = {clause.condition for clause in clauses if isinstance(clause, Filter)}
        if any(guard.varies for guard in guards):
            goes_on = None

        def checked(expr: Expr, rows: Frame) -> Column:
            self._check(expr, rows)
            if expr.varies:
                return Column.known(self._may_be(True, expr, rows))
            column = self._data.evaluate(expr, rows)
            if not column.defined.all():
                what = "this filter" if expr in guards else "this end of a range"
                cause = f"{what} is undefined{self._when(rows, int(np.argmin(column.defined)))}"
                raise ModelError(
                    cause, expr.place, "fill in the data that it reads, or put an 'if' before it"
                )
            return column

        stopped = np.zeros(frame.size, bool)
        for passes in passes_through(clauses, frame, checked):
            reached = ~stopped[passes.owners]
            if goes_on is not None:
                stops = ~self._may_be(goes_on, bodies[0], passes.frame)
                stops_before = np.cumsum(stops) - stops
                reached &= stops_before == stops_before[np.searchsorted(passes.owners, passes.owners)]
                stopped[passes.owners[stops]] = True
            for body in bodies:
                self._check_rows(body, passes.frame, reached)

    def _may_be_at_fault(self, clauses: tuple[Clause, ...], bodies: Sequence[Expr]) -> bool:
        """A quick filter: False where every index only subscripts the very set that it runs over."""
        nodes = list(walk(*bodies))
        inner = (clause for node in nodes if isinstance(node, Aggregate) for clause in node.clauses)
        return (
            any(clause_expressions((*clauses, *inner)))
            or any(isinstance(node, Earlier | PreparedResource) or _is_constant_power(node) for node in nodes)
            or any(
                not subscript.varies and not self._runs_over(subscript, axis)
                for node in nodes
                if isinstance(node, Read) and not isinstance(node, Whole)
                for subscript, axis in zip(node.subscripts, node.array.axes, strict=True)
            )
        )

    def _runs_over(self, subscript: Expr, axis: IndexSet) -> bool:
        over = self._loops.get(subscript) if isinstance(subscript, Index) else None
        return over is not None and over.members == axis.members

    def _check_rows(self, expr: Expr, frame: Frame, reached: Cells) -> None:
        if reached.any():
            self._check(expr, frame if reached.all() else frame.take(np.flatnonzero(reached)))

    def _check(self, expr: Expr, frame: Frame) -> None:
        if expr in frame.checked:
            return
        frame.checked.add(expr)
        if lazy := lazy_parts(expr):
            goes_on, parts = lazy
            reached = np.ones(frame.size, bool)
            for part in parts:
                self._check_rows(part, frame, reached)
                reached = reached & self._may_be(goes_on, part, frame)
        elif isinstance(expr, Conditional):
            self._check(expr.condition, frame)
            self._check_rows(expr.then, frame, self._may_be(True, expr.condition, frame))
            self._check_rows(expr.otherwise, frame, self._may_be(False, expr.condition, frame))
        elif isinstance(expr, Aggregate):
            self._check_generator(
                expr.clauses, [expr.body], frame, {"all": True, "any": False}.get(expr.reduction)
            )
        else:
            for child in expr.children():
                self._check(child, frame)
            if isinstance(expr, Read) and not isinstance(expr, Whole):
                self._check_subscripts(f"'{expr.array.name}'", expr.array.axes, expr.subscripts, frame)
            elif isinstance(expr, Earlier):
                self._check_subscripts("this let", self._axes, expr.subscripts, frame)
                self._check_order(expr, frame)
            elif isinstance(expr, Apply) and _is_constant_power(expr):
                self._check_magnitude(expr, frame)
            elif isinstance(expr, PreparedResource) and not expr.initial.varies:
                self._check_initial(expr, frame)

    def _may_be(self, truth: bool, condition: Expr, frame: Frame) -> Cells:
        """Marks the rows in which the data does not rule out that a condition has this truth value."""
        if (condition, truth) not in frame.possible:
            frame.possible[condition, truth] = self._rows_possible(truth, condition, frame)
        return frame.possible[condition, truth]

    def _rows_possible(self, truth: bool, condition: Expr, frame: Frame) -> Cells:
        if not condition.varies:
            return self._data.evaluate(condition, frame).where(truth)
        if isinstance(condition, Apply) and condition.operator == "not":
            return self._may_be(not truth, condition.operands[0], frame)
        possible: Cells = np.ones(frame.size, bool)
        if lazy := lazy_parts(condition):
            goes_on, parts = lazy
            combine = np.logical_and if truth == goes_on else np.logical_or
            possible = combine.reduce([self._may_be(truth, part, frame) for part in parts])
        elif isinstance(condition, Conditional):
            test, then, otherwise = condition.children()
            possible = self._may_be(True, test, frame) & self._may_be(truth, then, frame)
            possible |= self._may_be(False, test, frame) & self._may_be(truth, otherwise, frame)
        return possible

    def _check_subscripts(
        self, array: str, axes: Sequence[IndexSet], subscripts: Sequence[Expr], frame: Frame
    ) -> None:
        for axis, subscript in zip(axes, subscripts, strict=True):
            if subscript.varies:
                continue
            values, defined = self._data.evaluate(subscript, frame)
            outside = np.flatnonzero(defined & ~positions_in(axis, values).defined)
            if len(outside):
                row = int(outside[0])
                value = self._shown(subscript.kind, values[row].item())
                advice = "subscripts do not wrap round, so narrow the loop or guard this with 'if'"
                raise ModelError(
                    f"the subscript {value} is out of range for {array}{self._when(frame, row)}",
                    subscript.place,
                    f"it must be in {set_members(axis)}" + (f"; {advice}" if frame.members else ""),
                )

    def _check_order(self, earlier: Earlier, frame: Frame) -> None:
        """A recurrence may read only cells before its own."""
        if any(subscript.varies for subscript in earlier.subscripts):
            return
        read = self._data.cells_named(self._axes, earlier.subscripts, frame)
        own = self._data.cells_named(self._axes, self._indices, frame)
        too_late = np.flatnonzero(read.defined & (read.values >= own.values))
        if len(too_late):
            row = int(too_late[0])
            which = "itself" if read.values[row] == own.values[row] else "a later cell"
            raise ModelError(
                f"a cell of this let reads {which}{self._when(frame, row)}",
                earlier.place,
                "a let may read only its earlier cells, and the last index runs fastest",
            )

    def _check_initial(self, resource: PreparedResource, frame: Frame) -> None:
        defined = self._data.evaluate(resource.initial, frame).defined
        if not defined.all():
            assert resource.gaps is not None
            raise ModelError(
                f"'initial' names no row of the changeovers{self._when(frame, int(np.argmin(defined)))}",
                resource.place,
                f"it must be in {set_members(resource.gaps.axes[-1])}",
            )

    def _check_magnitude(self, power: Apply, frame: Frame) -> None:
        if self._data.evaluate(power, frame).defined[0]:
            return
        operands = [self._data.evaluate(operand, frame) for operand in power.operands]
        if not all(operand.defined[0] for operand in operands):
            return
        base, exponent = (operand.values[0].item() for operand in operands)
        is_real = power.kind is Kind.REAL
        if base == 0 or (base < 0 and exponent % 1) or (exponent < 0 and not is_real):
            return  # undefined for another reason than its size
        limit = "1.8e308" if is_real else "2^63 - 1 for whole numbers, and 1.8e308 for reals such as 10.0^20"
        raise ModelError(f"{base}^{exponent} is too large", power.place, f"the limit is {limit}")

    def _when(self, frame: Frame, row: int) -> str:
        members = [f"{i.name} = {self._shown(i.kind, at[row].item())}" for i, at in frame.members.items()]
        return f" when {', '.join(members)}" if members else ""

    def _shown(self, kind: Kind, value: float) -> str:
        if kind is not Kind.LABEL:
            return str(value)
        return f"'{self._labels[int(value)]}'" if value in self._labels else "given"
