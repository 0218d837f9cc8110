"""A Problem as mathematics, for a notebook. Long sums and long lists of statements are cut short."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar

from mixanneal.printing.expressions import Binding, Notation, Piece
from mixanneal.problem.declarations import Array, Let, Problem, Rule, Variable
from mixanneal.problem.errors import printable
from mixanneal.problem.expressions import Aggregate, Apply, Conditional, Expr, For, Index, Span
from mixanneal.problem.functions import FUNCTIONS
from mixanneal.problem.sets import IndexSet, Kind

_MOST_LINES = 20
_MOST_OPERANDS = 8
_MOST_NODES = 400
"""A statement with more nodes than this ends in dots."""

_ESCAPES = {character: f"\\{character}" for character in "_#$%&{} "} | {
    "\\": r"\backslash ", "^": r"\wedge ", "~": r"\sim ", "<": r"\lt ", ">": r"\gt ",
}  # fmt: skip
_FENCES = {name: function.latex for name, function in FUNCTIONS.items() if function.latex}
_BIG_OPERATORS = {
    "sum": r"\sum", "count": r"\sum", "prod": r"\prod", "min": r"\min", "max": r"\max", "any": r"\bigvee",
    "all": r"\bigwedge", "all_different": r"\operatorname*{all\ different}",
}  # fmt: skip


def to_latex(problem: Problem) -> str:
    """An `array` environment, without the dollar signs."""
    rows = (rf"\text{{{word}}} & \displaystyle {line}" for word, line in _Latex(problem).rows())
    return "\\begin{array}{ll}\n" + " \\\\\n".join(rows) + "\n\\end{array}"


class _Latex(Notation):
    symbols: ClassVar[Mapping[str, str]] = {
        "mul": r" \cdot ", "mod": r" \bmod ", "not": r"\neg ", "and": r" \land ", "or": r" \lor ",
        "implies": r" \implies ", "in": r" \in ", "if": r" \mid ", "==": " = ", "!=": r" \ne ",
        "for": r" : ", "<=": r" \le ", ">=": r" \ge ", "<": r" \lt ", ">": r" \gt ", "..": r" \ldots ",
    }  # fmt: skip

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.labels, problem.tasks)
        self._problem = problem
        self._names = {a: _name(a.name) for a in (*problem.variables, *problem.lets, *problem.params)}
        self._taken = {array.name for array in self._names}
        self._unnamed: Counter[str] = Counter()
        self._nodes = 0

    def rows(self) -> Iterator[tuple[str, str]]:
        problem = self._problem
        for objective in problem.objectives:
            word = "maximize" if objective.maximize else "minimize"
            yield from self._section(word, [objective.value], self.text)
        implied = {name for task in problem.tasks for name in task.own_rules()}
        implied -= {name for task in problem.tasks for name in task.own_rules("window")}
        hard = [rule for rule in problem.rules if rule.weight is None and rule.name not in implied]
        yield from self._section("subject to", hard, self._rule)
        yield from self._section("preferring", [r for r in problem.rules if r.weight is not None], self._rule)
        yield from self._section(
            "where", [let for let in problem.lets if let not in self.parts_of_tasks], self._let
        )
        yield from self._section("over", problem.public_variables, self._variable)

    def piece(self, node: Expr) -> Piece:
        self._nodes += 1
        if isinstance(node, Index):
            return Piece(_name(super().piece(node).text))
        return super().piece(node) if self._nodes <= _MOST_NODES else Piece(r"\cdots ")

    def operation(self, node: Apply) -> Piece:
        first, last = node.operands[0], node.operands[-1]
        if node.operator == "pow":
            return Piece(f"{{{self.text(first, Binding.ATOM)}}}^{{{self.text(last)}}}", Binding.POWER)
        if node.operator in ("div", "floordiv"):
            fraction = rf"\frac{{{self.text(first)}}}{{{self.text(last)}}}"
            return Piece(fraction, Binding.POWER) if node.operator == "div" else _fenced("floor", fraction)
        return (
            _fenced(node.operator, self.text(first)) if node.operator in _FENCES else super().operation(node)
        )

    def joined(self, nodes: Sequence[Expr], joint: str, least: int = Binding.CONDITIONAL) -> str:
        if len(nodes) <= _MOST_OPERANDS:
            return super().joined(nodes, joint, least)
        first, last = super().joined(nodes[:2], joint, least), super().joined(nodes[-1:], joint, least)
        return rf"{first}{joint or ' + '}\cdots {last}"

    def function_name(self, name: str) -> str:
        return rf"\operatorname{{{_escaped(name)}}}"

    def cell(self, array: Array, subscripts: Sequence[Expr]) -> Piece:
        name = self.array_name(array)
        return Piece(f"{{{name}}}_{{{', '.join(map(self.text, subscripts))}}}" if subscripts else name)

    def conditional(self, node: Conditional) -> Piece:
        condition, then, otherwise = map(self.text, node.children())
        cases = rf"{then} & \text{{if }} {condition} \\ {otherwise} & \text{{otherwise}}"
        return Piece(rf"\begin{{cases}} {cases} \end{{cases}}", Binding.SUM)

    def aggregate(self, node: Aggregate, loops: Sequence[str]) -> Piece:
        below = loops[0] if len(loops) == 1 else r"\substack{" + r" \\ ".join(loops) + "}"
        body = self.text(node.body, Binding.PRODUCT)
        return Piece(f"{_BIG_OPERATORS[node.reduction]}_{{{below}}} {body}", Binding.SUM)

    def collection(self, over: IndexSet | Span) -> str:
        if isinstance(over, Span):
            return rf"\{{{self.text(over.first)}, \dots, {self.text(over.last)}\}}"
        return self.set_name(over)

    def members(self, among: IndexSet) -> str:
        is_cut = len(among) > (3 if isinstance(among.members, range) else _MOST_OPERANDS)
        ends = [among.members[0], among.members[-1]] if is_cut else among.members
        return (
            r"\{" + (r", \dots, " if is_cut else ", ").join(self.value(among.kind, m) for m in ends) + r"\}"
        )

    def value(self, kind: Kind, value: bool | int | float | None) -> str:
        if value is None or kind is Kind.BOOL:
            return rf"\mathrm{{{super().value(kind, value)}}}"
        if kind is Kind.LABEL:
            return rf"\mathsf{{{_escaped(self.labels[int(value)])}}}"
        return re.sub(
            r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", f"{value:.6g}" if kind is Kind.REAL else str(value)
        )

    def bracketed(self, text: str) -> str:
        return rf"\left({text}\right)"

    def array_name(self, array: Array) -> str:
        if array not in self._names:
            self._unnamed[array.name] += 1
            self._names[array] = _name(f"{array.name}{self._unnamed[array.name]}")
        return self._names[array]

    def set_name(self, among: IndexSet) -> str:
        return _name(among.name) if among.name else self.members(among)

    def is_free(self, name: str) -> bool:
        return name not in self._taken and super().is_free(name)

    def _section(
        self, word: str, items: Sequence[Any], write: Callable[[Any], str]
    ) -> Iterator[tuple[str, str]]:
        for at, item in enumerate(items[:_MOST_LINES]):
            self._nodes = 0
            yield "" if at else word, write(item)
        if len(items) > _MOST_LINES:
            yield "", rf"\text{{and {len(items) - _MOST_LINES:,} more}}"

    def _rule(self, rule: Rule) -> str:
        with self.looping(rule.clauses) as loops:
            weight = "" if rule.weight is None else rf" \quad \text{{at weight }} {self.text(rule.weight)}"
            return self.text(rule.condition) + weight + _for_all(loops)

    def _let(self, let: Let) -> str:
        self.recurrence = let
        with self.looping(list(map(For, let.indices, let.axes))) as loops:
            return (
                f"{self.cell(let, let.indices).text} = {self.text(let.written or let.body)}{_for_all(loops)}"
            )

    def _variable(self, variable: Variable) -> str:
        if variable in self.parts_of_tasks:
            task, _ = self.parts_of_tasks[variable]
            with self.looping(list(map(For, task.end.indices, variable.axes))) as loops:
                return f"{self.cell(variable, task.end.indices).text} : {self.task(task)}{_for_all(loops)}"
        return f"{self.array_name(variable)} {variable.domain.as_latex(self, variable.shape)}"


def _escaped(text: str) -> str:
    return "".join(_ESCAPES.get(character, character) for character in printable(text))


def _name(text: str) -> str:
    return text if len(text) == 1 and text.isalpha() else rf"\mathit{{{_escaped(text)}}}"


def _fenced(function: str, text: str) -> Piece:
    return Piece(text.join(_FENCES[function]))


def _for_all(loops: Sequence[str]) -> str:
    return r" \qquad \forall\, " + r",\ ".join(loops) if loops else ""
