"""Checked constructors of expressions. Both front ends build through these, and so get the same kinds."""

import math
from collections.abc import Sequence
from itertools import pairwise

from mixanneal.problem.calls import Call
from mixanneal.problem.cells import counted, membership_hint, set_name
from mixanneal.problem.declarations import Array
from mixanneal.problem.errors import ModelError, Place
from mixanneal.problem.expressions import (
    Aggregate,
    Apply,
    Clause,
    Compare,
    Conditional,
    Const,
    Expr,
    Index,
    Member,
    Operator,
    Position,
    Read,
    Reduction,
    Relation,
    Undefined,
    walk,
)
from mixanneal.problem.externs import Extern
from mixanneal.problem.functions import FUNCTIONS
from mixanneal.problem.interval_analysis import IntervalAnalysis
from mixanneal.problem.sets import LARGEST_INT, IndexSet, Kind

_LOGIC: tuple[Operator, ...] = ("and", "or", "not", "implies")


def constant(value: bool | int | float, place: Place | None = None) -> Const:
    if isinstance(value, bool):
        return Const(Kind.BOOL, value, place=place)
    if isinstance(value, int):
        if abs(value) > LARGEST_INT:
            raise ModelError(
                "this whole number does not fit 64 bits", place, "write it as a real, as in 1e20"
            )
        return Const(Kind.INT, value, place=place)
    if not math.isfinite(value):
        raise ModelError("this number is not finite", place, "reals end near 1.8e308")
    return Const(Kind.REAL, value, place=place)


def as_condition(value: Expr) -> Expr:
    """The value as a BOOL. An integer, or what an extern returns, is true where it is not 0."""
    value = _adapted(value, Kind.BOOL)
    if value.kind is Kind.INT or (isinstance(value, Call) and value.kind is Kind.REAL):
        return Compare(Kind.BOOL, ("!=",), (value, constant(0)), place=value.place)
    if value.kind is not Kind.BOOL:
        what, example = ("a label", "== or in") if value.kind is Kind.LABEL else ("a real number", "<= or >=")
        raise ModelError(
            f"a condition is needed here, but this is {what}", value.place, f"compare it, with {example}"
        )
    return value


def as_number(value: Expr) -> Expr:
    if value.kind is Kind.LABEL:
        raise ModelError(
            "a number is needed here, but this is a label",
            value.place,
            "labels cannot be computed with; a param indexed by their set gives each a number",
        )
    return value


def as_integer(value: Expr, what: str) -> Expr:
    if as_number(value).kind is Kind.REAL:
        raise ModelError(
            f"{what} must be a whole number, but this is a real",
            value.place,
            f"declare '{value.array.name}' as int"
            if isinstance(value, Read)
            else "declare params as int, divide with //, or use floor, ceil or round",
        )
    return value


def _adapted(value: Expr, kind: Kind) -> Expr:
    """`na` takes the kind that its place calls for."""
    return Undefined(kind, place=value.place) if isinstance(value, Undefined) else value


def _number_kind(operands: Sequence[Expr]) -> Kind:
    kinds = [as_number(operand).kind for operand in operands]
    return Kind.REAL if Kind.REAL in kinds else Kind.INT


def alike(operands: Sequence[Expr]) -> tuple[Expr, ...]:
    """The operands, with `na` adapted to the others. Raises unless all are labels or all are numbers."""
    if all(operand.kind is not Kind.LABEL for operand in operands):
        return tuple(operands)
    adapted = tuple(_adapted(operand, Kind.LABEL) for operand in operands)
    for operand in adapted:
        if operand.kind is not Kind.LABEL:
            raise ModelError(
                "a label is needed here, but this is a number",
                operand.place,
                "write a label by its name, or in quotes if something else has that name",
            )
    return adapted


class Operations:
    """Builds the expressions of one model, and keeps its labels."""

    def __init__(self) -> None:
        self.intervals = IntervalAnalysis()
        self.labels: dict[str, int] = {}
        """The code of each label."""
        self.widened: dict[Index, Expr] = {}
        """A loop whose ends vary runs over a wider range. By index: the condition that it is in range."""
        self.externs: dict[str, Extern] = {}
        self._texts: list[str] = []
        self._label_sets: list[IndexSet] = []

    def label_set(self, texts: Sequence[str]) -> IndexSet:
        """Register a set of distinct labels, giving a code to each that is new."""
        self._texts += [text for text in texts if text not in self.labels]
        codes = tuple(self.labels.setdefault(text, len(self.labels)) for text in texts)
        self._label_sets.append(IndexSet(codes, Kind.LABEL, labels=tuple(texts)))
        return self._label_sets[-1]

    def label(self, text: str, place: Place | None = None) -> Const:
        """The constant for a label that has been registered."""
        value = Const(Kind.LABEL, self.labels[text], place=place)
        self.intervals.note_members(value, IndexSet((self.labels[text],), Kind.LABEL, labels=(text,)))
        return value

    def shown(self, kind: Kind, value: bool | int | float) -> bool | int | float | str:
        """A value as a user writes it."""
        return self._texts[int(value)] if kind is Kind.LABEL else value

    def apply(self, operator: Operator, operands: Sequence[Expr], place: Place | None = None) -> Expr:
        """An operator or a built-in function on some operands, with the kind of its result worked out."""
        function = FUNCTIONS.get(operator)
        if function and len(operands) != function.arity:
            cause = f"'{operator}' takes {counted(function.arity, 'argument')}, not {len(operands)}"
            raise ModelError(cause, place, function.arity_hint)
        if operator in _LOGIC:
            return Apply(Kind.BOOL, operator, tuple(map(as_condition, operands)), place=place)
        if operator == "all_different":
            return Apply(Kind.BOOL, operator, alike(operands), place=place)
        kind = _number_kind(operands)
        if operator == "neg" and isinstance(operands[0], Const):
            return constant(-operands[0].value, place)
        if function:
            kind = function.kind or kind
        elif operator == "div" or (
            operator == "pow" and kind is Kind.INT and self.intervals.bounds(operands[1]).low < 0
        ):
            kind = Kind.REAL
        return Apply(kind, operator, tuple(operands), place=place)

    def compare(
        self, relations: Sequence[Relation], operands: Sequence[Expr], place: Place | None = None
    ) -> Expr:
        operands = alike(operands)
        if operands[0].kind is Kind.LABEL:
            for left, right in pairwise(operands):
                if isinstance(left, Const):
                    left, right = right, left
                self._check_overlap(right, self._possible_sets(left))
            if not set(relations) <= {"==", "!="}:
                order = self._order(operands, place)
                operands = tuple(Position(Kind.INT, label, order, place=label.place) for label in operands)
        return Compare(Kind.BOOL, tuple(relations), operands, place=place)

    def conditional(self, condition: Expr, then: Expr, otherwise: Expr, place: Place | None = None) -> Expr:
        then = _adapted(then, otherwise.kind)
        then, otherwise = alike((then, _adapted(otherwise, then.kind)))
        kind = then.kind if then.kind is otherwise.kind else _number_kind((then, otherwise))
        return Conditional(kind, as_condition(condition), then, otherwise, place=place)

    def within(self, inside: Expr | None, value: Expr) -> Expr:
        """A value that is undefined unless `inside` holds."""
        return (
            value if inside is None else self.conditional(inside, value, Undefined(value.kind), value.place)
        )

    def member(self, value: Expr, among: IndexSet, place: Place | None = None) -> Expr:
        return Member(Kind.BOOL, self._as_member(value, among), among, place=place)

    def read(self, array: Array, subscripts: Sequence[Expr], place: Place | None = None) -> Expr:
        return Read(
            array.kind, array, self.subscripts(array.name, array.axes, subscripts, place), place=place
        )

    def subscripts(
        self, name: str, axes: Sequence[IndexSet], subscripts: Sequence[Expr], place: Place | None
    ) -> tuple[Expr, ...]:
        """The subscripts, checked against the axes of the array `name`."""
        if not axes and subscripts:
            raise ModelError(f"'{name}' is a single value and takes no subscript", place, "remove the [...]")
        if len(subscripts) != len(axes):
            raise ModelError(
                f"'{name}' needs {counted(len(axes), 'subscript')}, but has {len(subscripts) or 'none'}",
                place,
                f"it is declared as {name}[{', '.join(map(set_name, axes))}]",
            )
        return tuple(map(self._subscript, subscripts, axes))

    def aggregate(
        self, reduction: Reduction, clauses: Sequence[Clause], body: Expr, place: Place | None = None
    ) -> Expr:
        if reduction == "count" and isinstance(body, Index):
            raise ModelError(
                "'count' counts the conditions that hold, but this is an index",
                body.place,
                f"put the condition first, as in count(x[{body.name}] > 0 for ...)",
            )
        if reduction in ("count", "any", "all"):
            kind, body = Kind.INT if reduction == "count" else Kind.BOOL, as_condition(body)
        else:
            kind = Kind.BOOL if reduction == "all_different" else _number_kind((body,))
        return Aggregate(kind, reduction, tuple(clauses), body, place=place)

    def _subscript(self, value: Expr, axis: IndexSet) -> Expr:
        value = self._as_member(value, axis)
        if axis.kind is Kind.INT and len(axis):
            as_integer(value, "a subscript")
        if value.varies or not self.widened or self.intervals.stays_in(value, axis):
            return value
        # A widened loop may run past the axis although its real range does not. A subscript that is only
        # data would then be reported as out of range, so it is guarded by the real range.
        guards = (self.widened[n] for n in walk(value) if isinstance(n, Index) and n in self.widened)
        return self.within(next(guards, None), value)

    def _as_member(self, value: Expr, among: IndexSet) -> Expr:
        value = _adapted(value, among.kind)
        if not len(among):
            # An empty list in the data does not say what it would hold.
            return value
        if (value.kind is Kind.LABEL) != (among.kind is Kind.LABEL):
            wanted, found = ("label", "number") if among.kind is Kind.LABEL else ("number", "label")
            raise ModelError(
                f"a {wanted} of {set_name(among)} is needed here, but this is a {found}",
                value.place,
                membership_hint("", among),
            )
        if value.kind is Kind.LABEL:
            self._check_overlap(value, (among,))
        return value

    def _possible_sets(self, label: Expr) -> list[IndexSet]:
        """The sets that a label may come from. For a label written by name, every set that holds it."""
        sets = self.intervals.label_sets(label)
        named = {members.members[0] for members in sets if len(members) == 1 and members.name is None}
        holders = [members for members in self._label_sets if named and not named.isdisjoint(members.members)]
        return [*holders, *sets]

    def _check_overlap(self, label: Expr, others: Sequence[IndexSet]) -> None:
        """Raises if a label can never be in any of the other sets, which is nearly always a slip."""
        own = [members for members in self.intervals.label_sets(label) if len(members)]
        others = [members for members in others if len(members)]
        if not own or not others:
            return
        if any(a is b or not set(a.members).isdisjoint(b.members) for a in own for b in others):
            return
        if isinstance(label, Const):
            text = own[0].shown(0)
            raise ModelError(
                f"'{text}' is not in {set_name(others[0])}", label.place, membership_hint(text, others[0])
            )
        raise ModelError(
            f"this is a label of {set_name(own[0])}, which has none in common with {set_name(others[0])}",
            label.place,
            membership_hint("", others[0]),
        )

    def _order(self, labels: Sequence[Expr], place: Place | None) -> IndexSet:
        """The set that orders some labels: the first that holds them all, trying their own first."""
        own = [members for label in labels for members in self.intervals.label_sets(label)]
        needed = {code for members in own for code in members.members}
        for members in own + self._label_sets:
            if needed.issubset(members.members):
                return members
        raise ModelError(
            "these labels have no order, as no set holds them all", place, "compare them with == or !="
        )
