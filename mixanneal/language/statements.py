"""Checks a model's statements in order, and declares each in a Draft."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np

from mixanneal.data.sources import Data, Datum
from mixanneal.language import syntax
from mixanneal.language.binding import Binding, blamed_on, declared_names, given_cells
from mixanneal.language.expressions import Expressions
from mixanneal.language.externs import Functions, declare_externs
from mixanneal.language.literals import Literals, mentioned
from mixanneal.language.moves import Moves
from mixanneal.language.scope import Scope
from mixanneal.language.syntax import Head, Name, Node, Statement
from mixanneal.language.tasks import is_call
from mixanneal.problem import domains, loops, members
from mixanneal.problem.cells import cell_name, first_cell, read_cells
from mixanneal.problem.declarations import Cells, MethodChoice, Param, Problem
from mixanneal.problem.draft import Draft, Recurrence
from mixanneal.problem.errors import ModelError, did_you_mean
from mixanneal.problem.expressions import Clause, Expr
from mixanneal.problem.loops import Box
from mixanneal.problem.operations import constant
from mixanneal.problem.sets import IndexSet, Kind
from mixanneal.problem.variables.domain import Domain

_KINDS = {"real": Kind.REAL, "int": Kind.INT, "bool": Kind.BOOL}
_OTHER_KINDS = {"float": "real", "double": "real", "continuous": "real", "integer": "int", "binary": "bool"}


def check(statements: Sequence[Statement], data: Data, functions: Functions) -> Problem:
    checker = _Checker(statements, data, functions)
    for statement in statements:
        checker.add(statement)
    return checker.draft.finish()


class _Checker:
    def __init__(self, statements: Sequence[Statement], data: Data, functions: Functions) -> None:
        self._functions = functions
        self.draft = Draft()
        self._operations = self.draft.operations
        self._binding = Binding(statements, data)
        self._scope = Scope(self.draft, declared_names(statements))
        self._expressions = Expressions(self.draft, self._scope)
        self._literals = Literals(self._operations, self._scope, self._expressions)

    def add(self, statement: Statement) -> None:
        match statement:
            case syntax.Sets():
                for head in statement.heads:
                    self._set(head, statement.members)
            case syntax.Params():
                for head in statement.heads:
                    self._param(head, statement)
            case syntax.Variables():
                for head in statement.heads:
                    self._variable(head, statement)
            case syntax.Let():
                self._let(statement)
            case syntax.Goal():
                self._goal(statement)
            case syntax.Externs():
                declare_externs(statement, self._functions, self._operations)
            case syntax.Move():
                self.draft.add_move(Moves(self._operations, self._scope, self._expressions).read(statement))
            case syntax.Solve():
                self._solve(statement)

    def _set(self, head: Head, written: Node | None) -> None:
        name = head.name
        if head.loops:
            raise ModelError(
                "a set has no dimensions", name.place, "use a bool param to say what belongs where"
            )
        if written is not None:
            content = self._expressions.fixed_set(written)
        else:
            datum = self._binding.members(name)
            with blamed_on(datum, name.place):
                content = members.listed(self._operations, datum.value, name.place)
        self.draft.add_set(name.text, content, name.place)

    def _param(self, head: Head, statement: syntax.Params) -> None:
        name, default = head.name, statement.default
        content = self._content(statement.content) if statement.content else Kind.REAL
        datum = self._binding.given(name)
        if datum is None and not head.loops and content is Kind.INT:
            size = self._binding.implied_size(name, has_default=default is not None)
            datum = None if size is None else Datum(size, "the data")
        with self._expressions.looping(head.loops, declaring=True) as clauses:
            cells = self._unfiltered_box(head, clauses)
            values, given = given_cells(name, datum, cells.axes, content, has_default=default is not None)
            defined = given
            if default is not None and not (datum and given.all()):
                value = self._literals.read(default, "a default", cells)
                try:
                    defaults, has_default = read_cells(name.text, value, cells.axes, content, spread=True)
                except ModelError as error:
                    raise ModelError(f"the default of {error.cause}", default.place, error.hint) from None
                values, defined = np.where(given, values, defaults), given | has_default
                given = given | read_cells(name.text, mentioned(value), cells.axes, Kind.BOOL, spread=True)[1]
        if not given.all():
            raise _missing(name, cells, given, datum)
        kind, among = (content, None) if isinstance(content, Kind) else (content.kind, content)
        self.draft.add_param(Param(name.text, kind, cells.axes, values, defined, place=name.place), among)

    def _content(self, written: Node) -> Kind | IndexSet:
        """The kind of number, or the set, that follows the ':' of a declaration."""
        if isinstance(written, Name) and written.text in _KINDS:
            return _KINDS[written.text]
        if isinstance(written, Name) and self._scope.find(written.text) is None:
            sets = [name for name, item in self.draft.declared.items() if isinstance(item, IndexSet)]
            hint = did_you_mean(_OTHER_KINDS.get(written.text, written.text), [*_KINDS, *sets])
            raise ModelError(
                f"unknown type '{written.text}'",
                written.place,
                hint or "write real, int, bool, 'permutation of' a set, or a set that is declared above",
            )
        return self._expressions.fixed_set(written)

    def _unfiltered_box(self, head: Head, clauses: Sequence[Clause]) -> Box:
        cells = loops.box(self._operations, f"'{head.name.text}'", clauses, head.name.place)
        if cells.inside is not None:
            raise ModelError(
                f"the dimensions of '{head.name.text}' must be whole sets",
                cells.inside.place,
                "only a let or a rule can have an 'if', or a range that depends on an index",
            )
        return cells

    def _variable(self, head: Head, statement: syntax.Variables) -> None:
        name = head.name
        modifiers = _by_name(statement.modifiers)
        with self._expressions.looping(head.loops, declaring=True) as clauses:
            cells = self._unfiltered_box(head, clauses)
            self.draft.cell_count.check(name.text, prod(cells.shape), name.place, is_variable=True)
            start = modifiers.get("start")
            if is_call(statement.domain, "task"):
                _refuse_scales(statement)
                value = start and self._literals.read(start, "a start", cells)
                self._expressions.tasks.declare(name, cells, statement.domain, statement.among, value)
                return
            domain = self._domain(name.text, statement, cells, modifiers)
            value = start and self._literals.read(start, "a start", cells)
            variable = self.draft.add_variable(name.text, cells.axes, domain, name.place)
            if start is not None:
                self.draft.start_at(variable, value, start.place)

    def _domain(
        self, name: str, statement: syntax.Variables, cells: Box, modifiers: dict[str, Any]
    ) -> Domain:
        written, among = statement.domain, statement.among
        if isinstance(written, Name) and written.text in ("real", "int"):
            if statement.arranged or not isinstance(among, syntax.Range):
                hint = f"write '{written.text} in 0..10'; to choose from a set, write 'var {name}: Set'"
                raise ModelError(f"'{name}' needs a range", (among or written).place, hint)
            ends = self._expressions.value(among.first), self._expressions.value(among.end)
            step = self._expressions.value(modifiers["step"]) if "step" in modifiers else None
            kind, log = _KINDS[written.text], "log" in modifiers
            return domains.interval(
                name, kind, cells, ends, among.place, closed=among.closed, step=step, log=log
            )
        _refuse_scales(statement)
        if among is not None:
            if statement.arranged and isinstance(written, Name) and written.text == "permutation":
                return domains.permutation(name, self._expressions.fixed_set(among), among.place)
            if not statement.arranged and not (isinstance(written, Name) and written.text == "permutation"):
                self._content(written)
            hint = "write 'real in a..b', 'int in a..b', 'bool', 'permutation of Set' or just a set"
            raise ModelError("this is not a domain", written.place, hint)
        if isinstance(written, syntax.Range) and any(
            self._expressions.value(end).kind is Kind.REAL for end in (written.first, written.end)
        ):
            hint = "for a continuous variable, write 'real in' before it"
            raise ModelError("a range to choose from must have whole ends", written.place, hint)
        content = self._content(written)
        return (
            domains.boolean(cells)
            if isinstance(content, Kind)
            else domains.choice(name, content, written.place)
        )

    def _let(self, statement: syntax.Let) -> None:
        name = statement.head.name

        def build(itself: Recurrence) -> Expr:
            with self._scope.nested():
                if itself.axes and self._scope.find(name.text) is None:
                    self._scope.bind(name, itself)
                return self._expressions.value(statement.body)

        with self._expressions.looping(statement.head.loops) as clauses:
            if is_call(statement.body, "calendar"):
                cells = self._unfiltered_box(statement.head, clauses)
                self._expressions.tasks.declare_calendar(name, cells, statement.body)
            else:
                self.draft.add_let(name.text, clauses, build, name.place)

    def _goal(self, goal: syntax.Goal) -> None:
        keyword, name = goal.keyword.text, goal.name.text if goal.name else None
        place = (goal.name or goal.keyword).place
        if goal.weight is not None and keyword != "prefer":
            raise ModelError(f"'{keyword}' takes no weight", goal.weight.place, "only 'prefer' has one")
        if keyword in ("minimize", "maximize"):
            if goal.loops:
                raise ModelError(
                    "an objective is a single number", place, "add its terms with sum(... for ...)"
                )
            value = self._expressions.value(goal.body)
            self.draft.add_objective(value, maximize=keyword == "maximize", name=name, place=place)
            return
        with self._expressions.looping(goal.loops) as clauses:
            weight = None
            if keyword == "prefer":
                weight = self._expressions.value(goal.weight) if goal.weight else constant(1)
            condition = self._expressions.value(goal.body)
            if keyword == "forbid":
                condition = self._operations.apply("not", [condition], goal.body.place)
            self.draft.add_rule(name, clauses, condition, weight, place)

    def _solve(self, statement: syntax.Solve) -> None:
        options = {name: self._option(value) for name, value in _by_name(statement.options).items()}
        self.draft.choose_method(MethodChoice(statement.method.text, options, statement.method.place))

    def _option(self, node: Node) -> object:
        """The value of a method's option. A name without a value, such as a move's, stays a string."""
        if isinstance(node, syntax.ListLiteral):
            with self._expressions.deeper(node):
                return [self._option(item) for item in node.items]
        if isinstance(node, Name) and not (self._scope.find(node.text) or self._scope.is_built_in(node.text)):
            return node.text
        return self._literals.read(node, "an option")


def _refuse_scales(statement: syntax.Variables) -> None:
    for word, _ in statement.modifiers:
        if word.text != "start":
            hint = "write the domain as 'real in a..b' or 'int in a..b'"
            raise ModelError(f"only a real or an int can have '{word.text}'", word.place, hint)


def _by_name(pairs: Sequence[tuple[Name, Any]]) -> dict[str, Any]:
    values = {}
    for name, value in pairs:
        if name.text in values:
            raise ModelError(f"'{name.text}' is given twice", name.place, "keep one of them")
        values[name.text] = value
    return values


def _missing(name: Name, cells: Box, given: Cells, datum: Datum | None) -> ModelError:
    if datum is None and not given.any():
        hint = f"give '{name.text}' in the data, or add a default with '= ...'"
        return ModelError(f"the param '{name.text}' has no value", name.place, hint)
    cell = cell_name(name.text, cells.axes, first_cell(~given))
    if datum is None:
        return ModelError(f"the default leaves out '{cell}'", name.place, "add it, or give it in the data")
    hint = "add it, or give the param a default, as in '= 0', for the cells left out"
    return ModelError(f"in {datum.origin}: '{cell}' has no value", name.place, hint)
