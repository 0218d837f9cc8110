"""Expressions as text in the .anneal language. LaTeX subclasses `Notation` and overrides parts of it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import IntEnum, auto
from itertools import chain, count
from typing import ClassVar, NamedTuple

import numpy as np

from mixanneal.problem import expressions as tree
from mixanneal.problem.calls import Call
from mixanneal.problem.cells import described
from mixanneal.problem.declarations import Array, FreeTask, Param, Pool, Task
from mixanneal.problem.errors import ModelError
from mixanneal.problem.expressions import Apply, Clause, Const, Expr, Filter, For, Index, Read, Span
from mixanneal.problem.externs import Extern
from mixanneal.problem.grouping.merging import selected
from mixanneal.problem.sets import IndexSet, Kind

_INDEX_NAMES = "ijkl"


class Binding(IntEnum):
    """Operator precedence, from loosest to tightest, as in the grammar."""

    CONDITIONAL = auto()
    IMPLICATION = auto()
    DISJUNCTION = auto()
    CONJUNCTION = auto()
    NEGATION = auto()
    COMPARISON = auto()
    SUM = auto()
    PRODUCT = auto()
    SIGN = auto()
    POWER = auto()
    ATOM = auto()


class Piece(NamedTuple):
    """The text of an expression, with the precedence of its outermost operator."""

    text: str
    binding: int = Binding.ATOM


_INFIX: Mapping[str, tuple[Binding, Binding, Binding]] = {
    "implies": (Binding.IMPLICATION, Binding.DISJUNCTION, Binding.IMPLICATION),
    "or": (Binding.DISJUNCTION, Binding.CONJUNCTION, Binding.CONJUNCTION),
    "and": (Binding.CONJUNCTION, Binding.NEGATION, Binding.NEGATION),
    **dict.fromkeys(("mul", "div", "floordiv", "mod"), (Binding.PRODUCT, Binding.PRODUCT, Binding.SIGN)),
    "pow": (Binding.POWER, Binding.ATOM, Binding.SIGN),
}
"""An operator's precedence, then the least that its first operand and the others need to go unbracketed."""


class Notation:
    symbols: ClassVar[Mapping[str, str]] = {
        "mul": " * ", "div": " / ", "floordiv": " // ", "mod": " % ", "pow": "^", "not": "not ", "..": "..",
    }  # fmt: skip
    """An operator or relation that is not here is written as its name between spaces."""

    def __init__(self, labels: Sequence[str], tasks: Sequence[Task] = ()) -> None:
        self.labels = labels
        self.indices: dict[Index, str] = {}
        self.recurrence: Array | None = None
        """The let whose body is being written."""
        self.parts_of_tasks: dict[Array, tuple[Task, str]] = {
            getattr(task, part): (task, part) for task in tasks for part in ("start", "end", "duration")
        }
        self._places: dict[IndexSet, Param] = {}

    def text(self, node: Expr, least: int = Binding.CONDITIONAL) -> str:
        """The expression, in parentheses if it binds less tightly than `least`."""
        text, binding = self.piece(node)
        return text if binding >= least else self.bracketed(text)

    def piece(self, node: Expr) -> Piece:
        match node:
            case Const():
                text = self.value(node.kind, node.value)
                return Piece(text, Binding.SIGN if text.startswith("-") else Binding.ATOM)
            case tree.Undefined():
                return Piece(self.value(node.kind, None))
            case Index():
                return Piece(self.indices.get(node, node.name))
            case Read(array=Pool(members=members), subscripts=(which, *rest)):
                reads = [Read(node.kind, member, tuple(rest)) for member in members]
                return self.piece(selected(which, reads, range(len(reads))))
            case Read() if node.array in self.parts_of_tasks:
                task, part = self.parts_of_tasks[node.array]
                return Piece(self.cell(task.start, node.subscripts).text + "." + self.function_name(part))
            case tree.Resource():
                return self.resource(node)
            case Read():
                return self.cell(node.array, node.subscripts)
            case tree.Earlier() if self.recurrence:
                return self.cell(self.recurrence, node.subscripts)
            case tree.Position():
                return self.cell(self._places_in(node.among), [node.value])
            case Apply():
                return self.operation(node)
            case tree.Compare():
                first, *others = (self.text(operand, Binding.SUM) for operand in node.operands)
                links = (self.symbol(r) + other for r, other in zip(node.relations, others, strict=True))
                return Piece(first + "".join(links), Binding.COMPARISON)
            case tree.Member():
                text = self.text(node.value, Binding.SUM) + self.symbol("in") + self.set_name(node.among)
                return Piece(text, Binding.COMPARISON)
            case Call():
                return self.call(self.extern_name(node.extern), node.arguments)
            case tree.Conditional():
                return self.conditional(node)
            case tree.Aggregate():
                with self.looping(node.clauses) as loops:
                    return self.aggregate(node, loops)
        raise ModelError(f"a {type(node).__name__} cannot be written out", node.place)

    def operation(self, node: Apply) -> Piece:
        operator, (first, *others) = node.operator, node.operands
        if operator == "add":
            return Piece(self.text(first, Binding.PRODUCT) + self.joined(others, ""), Binding.SUM)
        if operator == "neg":
            return Piece(f"-{self.text(first, Binding.POWER)}", Binding.SIGN)
        if operator == "not":
            return Piece(self.symbol("not") + self.text(first, Binding.SUM), Binding.NEGATION)
        if operator not in _INFIX:
            return self.call(operator, node.operands)
        own, left, right = _INFIX[operator]
        return Piece(self.text(first, left) + self.joined(others, self.symbol(operator), right), own)

    def joined(self, nodes: Sequence[Expr], joint: str, least: int = Binding.CONDITIONAL) -> str:
        """Each node after the joint; with no joint, after its own sign."""
        return "".join(joint + self.text(node, least) if joint else self._signed(node) for node in nodes)

    def call(self, function: str, arguments: Sequence[Expr]) -> Piece:
        first = "".join(map(self.text, arguments[:1]))
        return Piece(self.function_name(function) + self.bracketed(first + self.joined(arguments[1:], ", ")))

    def cell(self, array: Array, subscripts: Sequence[Expr]) -> Piece:
        name = self.array_name(array)
        return Piece(f"{name}[{', '.join(map(self.text, subscripts))}]" if subscripts else name)

    def conditional(self, node: tree.Conditional) -> Piece:
        then, condition = (self.text(part, Binding.IMPLICATION) for part in (node.then, node.condition))
        return Piece(f"{then} if {condition} else {self.text(node.otherwise)}", Binding.CONDITIONAL)

    def aggregate(self, node: tree.Aggregate, loops: Sequence[str]) -> Piece:
        return Piece(f"{node.reduction}({self.text(node.body)} for {' for '.join(loops)})")

    def function_name(self, name: str) -> str:
        return name

    def resource(self, node: tree.Resource) -> Piece:
        arguments = [
            self._users(part, node.measure == "cumulative" or bool(node.gaps)) for part in node.parts
        ]
        if (table := node.table) is not None and node.gaps:
            # A family is written as its row, so the columns are repeated for each of the leading axes.
            rows = IndexSet(range(len(table)))
            square = Param(
                node.gaps.name,
                Kind.INT,
                (rows, rows),
                np.tile(table, len(table) // table.shape[1]).astype(int),
            )
            word = "changeover" if node.measure == "no_overlap" else "cost"
            arguments.append(f"{word}={self.array_name(square)}")
        if isinstance(node, tree.PreparedResource):
            arguments.append(f"initial={self.text(node.initial)}")
        return Piece(self.function_name(node.measure) + self.bracketed(", ".join(arguments)))

    def _users(self, part: tree.Users, with_amount: bool) -> str:
        needs_loop = part.clauses and isinstance(part.clauses[0], Filter)
        with self.looping(
            (For(Index(Kind.INT, "_"), IndexSet(range(1))),) * bool(needs_loop) + part.clauses
        ) as loops:
            text = self.cell(part.body.start.array, part.body.start.subscripts).text
            text = self.bracketed(f"{text}, {self.text(part.body.amount)}") if with_amount else text
        return self.bracketed(self.symbol("for").join([text, *loops])) if loops else text

    def task(self, task: Task) -> str:
        """`task(...)` without its window. Call it inside `looping`, which names the task's indices."""
        breaks = [
            f", {word}={self.text(cell)}" for word in ("pause", "avoid") if (cell := getattr(task, word))
        ]
        if isinstance(task, FreeTask):
            least, most = (self.text(own, Binding.SUM) if own else "" for own in (task.work, task.most))
            work = least + self.symbol("..") + most
        else:
            work = self.text(task.work)
        return self.function_name("task") + self.bracketed(work + "".join(breaks))

    @contextmanager
    def looping(self, clauses: Sequence[Clause]) -> Iterator[list[str]]:
        """Gives the text of each loop with its filters, and names their indices until the block ends."""
        outer, loops = dict(self.indices), []
        for clause in clauses:
            if isinstance(clause, For):
                over = self.collection(clause.over)
                self.indices[clause.index] = self._index_name(clause.index)
                loops.append(self.text(clause.index) + self.symbol("in") + over)
            elif isinstance(clause, Filter):
                loops[-1] += self.symbol("if") + self.text(clause.condition, Binding.IMPLICATION)
        yield loops
        self.indices = outer

    def collection(self, over: IndexSet | Span) -> str:
        if isinstance(over, Span):
            return f"{self.text(over.first, Binding.SUM)}..{self.text(over.last, Binding.SUM)}"
        if over.name or not isinstance(over.members, range):
            return self.set_name(over)
        return self.members(over)

    def members(self, among: IndexSet) -> str:
        if isinstance(among.members, range):
            return f"{among.members.start}..<{among.members.stop}"
        return "{" + ", ".join(self.value(among.kind, member) for member in among.members) + "}"

    def value(self, kind: Kind, value: bool | int | float | None) -> str:
        if value is None:
            return "na"
        if kind is Kind.LABEL:
            return quoted(self.labels[int(value)])
        return str(bool(value)).lower() if kind is Kind.BOOL else repr(value)

    def symbol(self, name: str) -> str:
        return self.symbols.get(name, f" {name} ")

    def bracketed(self, text: str) -> str:
        return f"({text})"

    def array_name(self, array: Array) -> str:
        return array.name

    def extern_name(self, extern: Extern) -> str:
        return extern.name

    def set_name(self, among: IndexSet) -> str:
        return among.name or self.members(among)

    def is_free(self, name: str) -> bool:
        """Whether an index may have this name."""
        return name not in self.indices.values()

    def _index_name(self, index: Index) -> str:
        wishes = chain([index.name] if index.name != "_" else [], _INDEX_NAMES, (f"i{n}" for n in count(2)))
        return next(name for name in wishes if self.is_free(name))

    def _signed(self, term: Expr) -> str:
        match term:
            case Apply(operator="neg", operands=(operand,)):
                return f" - {self.text(operand, Binding.PRODUCT)}"
            case Const(value=value) if value < 0:
                return f" - {self.value(term.kind, -value)}"
        return f" + {self.text(term, Binding.PRODUCT)}"

    def _places_in(self, among: IndexSet) -> Param:
        """A param that holds each member's position, since the language has no function for that."""
        if among not in self._places:
            self._places[among] = Param("position", Kind.INT, (among,), np.arange(len(among)))
        return self._places[among]


def quoted(label: str) -> str:
    quote = "'" if '"' in label else '"'
    if quote in label or "\n" in label or "\r" in label:
        raise ModelError(
            f"the label {described(label)} cannot be written in a model's text",
            hint="a label there has no line break, and at most one kind of quotation mark",
        )
    return quote + label + quote
