"""The methods that declare a model's variables, rules and objectives."""

from collections.abc import Iterable
from math import inf, prod
from numbers import Integral
from typing import Any, cast

import numpy as np

from mixanneal.builder.alignment import NO_INDEXES, Indexes, aligned, indexes_of, lenient
from mixanneal.builder.context import BuildContext
from mixanneal.builder.elementwise import broadcast_shapes, broadcast_to, negate
from mixanneal.builder.family import Shape
from mixanneal.builder.places import here, located
from mixanneal.builder.tasks import Tasks, calendar_cell
from mixanneal.builder.term import Term
from mixanneal.problem import domains, loops, tasks
from mixanneal.problem.cells import described
from mixanneal.problem.declarations import Array, Interval, Problem, Variable
from mixanneal.problem.draft import Draft
from mixanneal.problem.errors import ModelError, did_you_mean
from mixanneal.problem.grouping.tables import ranges
from mixanneal.problem.operations import as_condition
from mixanneal.problem.sets import IndexSet, Kind
from mixanneal.problem.variables.domain import Domain

Size = int | Iterable[int]


class Builder:
    """Collects declarations, starting from nothing or from a finished problem."""

    def __init__(self, problem: Problem | None = None) -> None:
        self._problem = problem
        self._opened: BuildContext | None = None
        self._intervals: dict[object, Interval] = {}
        """A cache: variables declared in a loop mostly have the same bounds, which are then checked once."""

    @property
    def problem(self) -> Problem:
        """All that has been declared so far, checked.

        Raises:
            ModelError: The model has no variables, is too large, or has a fault in its constants.
        """
        if self._problem is None:
            if self._is_empty():
                raise ModelError("the model has no variables", here(), "declare one, as in m.real('x', 0, 1)")
            self._problem = self._context.draft.finish()
        return self._problem

    @located
    def real(
        self,
        name: str,
        lower: Any,
        upper: Any,
        *,
        shape: Size | None = None,
        step: float | None = None,
        log: bool = False,
        start: Any = None,
    ) -> Term:
        """Declare a continuous variable.

        Args:
            name: Its name in results, unique in the model.
            lower: The least value, or an array of them.
            upper: The greatest value, or an array of them.
            shape: The shape of an array of them; by default that of the bounds.
            step: Allows only `lower + k * step`.
            log: Search on a logarithmic scale. It needs positive bounds and no step.
            start: The value at which the search begins.

        Returns:
            The variable, for use in expressions.

        Raises:
            ModelError: The name is taken, the range is empty or not finite, or an option does not fit it.
        """
        return self._bounded_variable(name, Kind.REAL, lower, upper, shape, step, log, start)

    @located
    def integer(
        self,
        name: str,
        lower: Any,
        upper: Any,
        *,
        shape: Size | None = None,
        step: int | None = None,
        log: bool = False,
        start: Any = None,
    ) -> Term:
        """Declare an ordered integer variable.

        Args:
            name: Its name in results, unique in the model.
            lower: The least value, or an array of them.
            upper: The greatest value, or an array of them.
            shape: The shape of an array of them; by default that of the bounds.
            step: Allows only `lower + k * step`.
            log: Says that the range spans decades. It needs positive bounds and no step.
            start: The value at which the search begins.

        Returns:
            The variable, for use in expressions.

        Raises:
            ModelError: The name is taken, the range is empty or not finite, or an option does not fit it.
        """
        return self._bounded_variable(name, Kind.INT, lower, upper, shape, step, log, start)

    @located
    def boolean(self, name: str, *, shape: Size = (), start: Any = None) -> Term:
        """Declare a variable that is true or false, which counts as 1 or 0.

        Args:
            name: Its name in results, unique in the model.
            shape: The shape of an array of them.
            start: The value at which the search begins.

        Returns:
            The variable, for use in expressions.

        Raises:
            ModelError: The name is taken, or the shape or the start is not valid.
        """
        key = Kind.BOOL, _shape(shape)
        if key not in self._intervals:
            self._intervals[key] = domains.boolean(self._box(name, key[1]))
        return self._variable(name, key[1], self._intervals[key], start)

    @located
    def choice(self, name: str, values: int | Iterable[Any], *, shape: Size = (), start: Any = None) -> Term:
        """Declare a variable that takes one of some values, each as near as any other.

        Args:
            name: Its name in results, unique in the model.
            values: Distinct labels or numbers. A number `n` stands for `range(n)`.
            shape: The shape of an array of them.
            start: The value at which the search begins.

        Returns:
            The variable, for use in expressions.

        Raises:
            ModelError: The name is taken, the values are none or repeat, or the start does not fit them.
        """
        domain = domains.choice(name, self._set(values), None)
        return self._variable(name, self._box(name, _shape(shape)).shape, domain, start)

    @located
    def permutation(self, name: str, values: int | Iterable[Any], *, start: Any = None) -> Term:
        """Declare an array that holds each of some values once.

        Args:
            name: Its name in results, unique in the model.
            values: Distinct labels or numbers. A number `n` stands for `range(n)`.
            start: The order at which the search begins.

        Returns:
            The variable, for use in expressions.

        Raises:
            ModelError: The name is taken, the values are none or repeat, or the start does not fit them.
        """
        return self._variable(name, (), domains.permutation(name, self._set(values), None), start)

    @located
    def task(
        self,
        name: str,
        duration: Any,
        *,
        shape: Size | None = None,
        release: Any = 0,
        deadline: Any = None,
        pause: Any = None,
        avoid: Any = None,
        calendar: Any = None,
        start: Any = None,
        max_duration: Any = None,
    ) -> Tasks:
        """Declare a task: an interval in integer time, whose start the search chooses.

        Args:
            name: Its name in results, unique in the model.
            duration: How long it works, which may depend on variables.
            shape: The shape of an array of tasks; by default that of the other arguments.
            release: The earliest start.
            deadline: The latest end.
            pause: Breaks during which it rests: a list of `(begin, end)`, or a list of such lists.
            avoid: Breaks that it must not overlap, in the same form.
            calendar: The integer that picks one of several lists of breaks.
            start: The start time at which the search begins.
            max_duration: Lets the search choose how long it works, from `duration` up to this, which may
                depend on variables too. `math.inf` sets no limit.

        Returns:
            The tasks, with `.start`, `.end` and `.duration`.

        Raises:
            ModelError: The name is taken, a time is no integer, a task does not fit its window, or
                `max_duration` is below `duration`.
        """
        is_open = isinstance(max_duration, float) and max_duration == inf
        values = (duration, None if is_open else max_duration, release, deadline, calendar)
        terms = [None if value is None else self._term(value) for value in values]
        indexes = _common_indexes(*values)
        implied = broadcast_shapes([term.shape for term in terms if term is not None])
        cells = self._box(name, implied if shape is None else _shape(shape))
        least, most, earliest, latest, which = (
            None if term is None else broadcast_to(term, cells.shape).at(cells.indices) for term in terms
        )
        if least is None or earliest is None:
            raise ModelError(f"'{name}' needs a duration and a release time", hint="as in m.task('cut', 3)")
        given = {"pause": pause, "avoid": avoid}.items()
        breaks = {
            word: calendar_cell(self._context, name, own, which) for word, own in given if own is not None
        }
        work = least if max_duration is None else tasks.Between(least, most)
        tasks.check_start(name, cells, work, start, None)
        window = tasks.Window(earliest, latest)
        begins = self._variable(name, cells.shape, tasks.starts(name, cells, work, window, None), start)
        draft = self._context.draft
        return Tasks(
            tasks.declare(draft, cast(Variable, draft.declared[name]), cells, work, window, **breaks),
            begins.indexed(indexes),
        )

    @located
    def require(self, condition: Any, name: str | None = None) -> None:
        """Add a hard rule that a condition holds.

        Args:
            condition: A condition, or an array or list of them, which makes a rule of each.
            name: The rule's name in reports; by default its line.

        Raises:
            ModelError: The name is taken, or this is not a condition.
        """
        self._rule(self._term(condition), name)

    @located
    def forbid(self, condition: Any, name: str | None = None) -> None:
        """Add a hard rule that a condition does not hold.

        Args:
            condition: A condition, or an array or list of them, which makes a rule of each.
            name: The rule's name in reports; by default its line.

        Raises:
            ModelError: The name is taken, or this is not a condition.
        """
        term = self._term(condition)
        self._rule(negate(term.derived(term.shape, as_condition(term.body), ())), name)

    @located
    def prefer(self, condition: Any, weight: Any = 1, name: str | None = None) -> None:
        """Add a soft rule, whose cost worsens the last objective.

        Args:
            condition: A condition, or an array or list of them, which makes a rule of each.
            weight: The cost of a miss. For an inequality, it is multiplied by the shortfall.
            name: The rule's name in reports; by default its line.

        Raises:
            ModelError: The name is taken, this is not a condition, or the weight depends on a variable.
        """
        self._rule(self._term(condition), name, self._term(weight))

    @located
    def minimize(self, value: Any, name: str | None = None) -> None:
        """Add an objective to minimize. Several are ranked in the order of their declaration.

        Args:
            value: A single number that depends on the variables.
            name: The objective's name in reports.

        Raises:
            ModelError: The name is taken, the value is an array, or there are too many objectives.
        """
        self._objective(value, name, maximize=False)

    @located
    def maximize(self, value: Any, name: str | None = None) -> None:
        """Add an objective to maximize. Several are ranked in the order of their declaration.

        Args:
            value: A single number that depends on the variables.
            name: The objective's name in reports.

        Raises:
            ModelError: The name is taken, the value is an array, or there are too many objectives.
        """
        self._objective(value, name, maximize=True)

    @located
    def __getitem__(self, name: str) -> Any:
        """A variable, let or param by its name, also in a model that was loaded. Subscripts count from 0."""
        declared = self._context.draft.declared
        array = declared.get(name)
        if not isinstance(array, Array):
            hint = did_you_mean(str(name), declared) or "declare it first"
            raise ModelError(f"the model has no variable {described(name)}", hint=hint)
        term, task = (
            Term.of_array(self._context, array),
            self._context.draft.tasks.get(cast(Variable, array)),
        )
        return term if task is None else Tasks(task, term)

    @property
    def _context(self) -> BuildContext:
        if self._opened is None:
            self._opened = BuildContext(Draft() if self._problem is None else Draft.resumed(self._problem))
        return self._opened

    def _is_empty(self) -> bool:
        declared = self._context.draft.declared.values() if self._problem is None else self._problem.variables
        return not any(isinstance(item, Variable) for item in declared)

    def _changing(self, name: object) -> Draft:
        """The draft, once the name is checked. The finished problem is dropped, as it is about to change."""
        if name is not None and not (isinstance(name, str) and name):
            raise ModelError(f"a name must be a text, but this is {described(name)}", hint="as in 'x'")
        draft, self._problem = self._context.draft, None
        return draft

    def _term(self, value: Any) -> Term:
        if type(value).__module__.startswith("sympy."):
            from mixanneal.builder.from_sympy import from_sympy

            return from_sympy(value, self.__getitem__, self._term)
        return Term.of(self._context, value)

    def _set(self, values: Any) -> IndexSet:
        if isinstance(values, Integral):
            values = range(max(0, int(values)))
        if isinstance(values, range) and values.step == 1:
            ends = (self._context.scalar(end) for end in (values.start, values.stop))
            return loops.integer_range(self._context.operations, *ends, closed=False)  # type: ignore[return-value]
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise ModelError(
                f"{described(values)} is not a list of values", hint="write ['red', 'green'], or 5"
            )
        # The order of a Python set changes from run to run, and a seed's result would change with it.
        ordered = (
            sorted(values, key=lambda v: (isinstance(v, str), v))
            if isinstance(values, set | frozenset)
            else values
        )
        return self._context.listed(tuple(ordered))

    def _box(self, name: str, shape: Shape) -> loops.Box:
        _, clauses = self._term(0).loops(shape)
        cells = loops.box(self._context.operations, f"'{name}'", clauses, None)
        self._context.draft.cell_count.check(name, prod(shape), None, is_variable=True)
        return cells

    def _bounded_variable(
        self, name: str, kind: Kind, lower: Any, upper: Any, size: Any, step: Any, log: bool, start: Any
    ) -> Term:
        plain = all(isinstance(number, int | float) for number in (lower, upper, step or 0))
        shape = None if size is None else _shape(size)
        indexes = NO_INDEXES if plain else _common_indexes(lower, upper)
        key = (kind, lower, upper, shape, step, type(step), log) if plain else None
        if key is None or key not in self._intervals:
            self._intervals[key] = self._interval(name, kind, lower, upper, shape, step, log)
        interval = self._intervals[key]
        return self._variable(name, interval.lower.shape, interval, start).indexed(indexes)

    def _interval(
        self, name: str, kind: Kind, lower: Any, upper: Any, shape: Shape | None, step: Any, log: bool
    ) -> Interval:
        for end in (lower, upper):
            if end is None or (isinstance(end, float) and not np.isfinite(end)):
                raise ModelError(
                    f"'{name}' needs finite bounds", hint="give the widest range that makes sense"
                )
        ends = self._term(lower), self._term(upper)
        cells = self._box(name, broadcast_shapes([end.shape for end in ends]) if shape is None else shape)
        first, last = (broadcast_to(end, cells.shape).at(cells.indices) for end in ends)
        step_size = None if step is None else self._context.scalar(step)
        return domains.interval(name, kind, cells, (first, last), None, step=step_size, log=bool(log))

    def _variable(self, name: str, shape: Shape, domain: Domain, start: Any) -> Term:
        draft = self._changing("" if name is None else name)
        variable = draft.add_variable(name, ranges(shape), domain, here())
        if start is not None:
            try:
                variable = draft.start_at(variable, start)
            except ModelError:
                del draft.declared[name]
                raise
        return Term.of_array(self._context, variable)

    def _rule(self, condition: Term, name: str | None, weight: Term | None = None) -> None:
        if weight is not None:
            aligned((condition.indexes, weight.indexes))
            condition = broadcast_to(condition, broadcast_shapes([condition.shape, weight.shape]))
        indices, clauses = condition.loops(condition.shape)
        cost = None if weight is None else weight.at(indices[len(indices) - weight.ndim :])
        self._changing(name).add_rule(name, clauses, condition.at(indices), cost, here())

    def _objective(self, value: Any, name: str | None, *, maximize: bool) -> None:
        term = self._term(value)
        if term.size != 1:
            raise ModelError(
                f"an objective is a single number, but this has the shape {term.shape}",
                hint="add it up with .sum()",
            )
        self._changing(name).add_objective(term.body, maximize=maximize, name=name, place=here())


def _common_indexes(*values: Any) -> Indexes:
    """What a variable keeps of the pandas objects that it is declared with."""
    return lenient(
        aligned(value.indexes if isinstance(value, Term) else indexes_of(value) for value in values)
    )


def _shape(size: Any) -> Shape:
    lengths = tuple(size) if isinstance(size, Iterable) else (size,)
    if not all(isinstance(length, Integral) and int(length) >= 0 for length in lengths):
        raise ModelError(f"{size!r} is not a shape", hint="write shape=5 or shape=(3, 7)")
    return tuple(map(int, lengths))
