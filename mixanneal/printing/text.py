"""A Problem as an .anneal text that holds its data and means the same."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import Any

import numpy as np

from mixanneal.language.tokens import RESERVED_WORDS
from mixanneal.printing.expressions import Binding, Notation, Piece, quoted
from mixanneal.problem.calls import has_calls
from mixanneal.problem.declarations import (
    NEVER,
    Array,
    Calendar,
    Cells,
    Let,
    MethodChoice,
    Objective,
    Param,
    Problem,
    Rule,
    Task,
    Times,
    Variable,
)
from mixanneal.problem.domains import TYPE_WORDS
from mixanneal.problem.expressions import Earlier, Expr, For, Index, Read, walk
from mixanneal.problem.externs import Extern
from mixanneal.problem.sets import IndexSet, Kind

_RESERVED = frozenset((*RESERVED_WORDS, "true", "false", "na"))
_MADE_UP = re.compile(r"(line|rule) \d+( \(\d+\))?")
_LINE_LENGTH = 100
_LONGEST_REPEATED = 200
"""An expression of more characters than this gets a let if it is used in several places."""


def to_text(problem: Problem) -> str:
    return _Writer(problem).model()


class _Namer:
    """Hands out distinct names that the language allows, as near to the originals as may be."""

    def __init__(self, wanted: Sequence[str]) -> None:
        """Reserves each of the `wanted` names that needs no change for whatever was declared with it."""
        self._kept = {original for original in wanted if _identifier(original) == original}
        self.taken = set(self._kept)
        self._numbers: dict[str, Iterator[int]] = defaultdict(lambda: count(2))

    def claim(self, original: str, *, as_declared: bool) -> str:
        if as_declared and original in self._kept:
            return original
        stem = _identifier(original)
        candidates = chain([stem], (f"{stem}_{number}" for number in self._numbers[stem]))
        name = next(name for name in candidates if name not in self.taken and name not in TYPE_WORDS)
        self.taken.add(name)
        return name


class _Writer(Notation):
    """Writes a whole model. Sets and params are declared as they are first needed."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.labels, problem.tasks)
        self._problem = problem
        declared: list[Any] = [*problem.variables, *problem.lets, *problem.params, *problem.sets]
        self._declared = set(declared)
        self._namer = _Namer([item.name for item in declared])
        self._names: dict[Array | IndexSet | Expr, str] = {}
        self._rule_namer = _Namer([rule.name for rule in problem.rules])
        self._index_names: set[str] = set()
        self._sets: list[str] = []
        self._params: list[str] = []
        self._statements: list[str] = []
        self._labels_written: set[float] = set()
        roots = [let.written or let.body for let in problem.lets] + [rule.condition for rule in problem.rules]
        roots += [objective.value for objective in problem.objectives]
        self._uses = Counter(chain(roots, *(node.children() for node in walk(*roots))))

    def model(self) -> str:
        problem = self._problem
        for among in problem.sets:
            self.set_name(among)
        variables = [self._variable(v) for v in problem.variables if v not in self.parts_of_tasks]
        for let in problem.lets:
            task, part = self.parts_of_tasks.get(let, (None, None))
            if part != "duration":
                self._statements.append(self._let(let) if task is None else self._task(task))
        implied = {name for task in problem.tasks for name in task.own_rules()}
        for rule in problem.rules:
            if rule.name not in implied:
                self._statements.append(self._rule(rule))
        for objective in problem.objectives:
            self._statements.append(self._objective(objective))
        for param in problem.params if problem.moves else ():  # A move is copied as text, and may read any.
            if param not in self.parts_of_tasks:
                self.array_name(param)
        self._statements += [move.text for move in problem.moves]
        if problem.method:
            self._statements.append(_method(problem.method))
        if len(self._labels_written) < len(self.labels):
            self._every_label()
        externs = [f"extern {self.extern_name(extern)}: {extern.kind.value}" for extern in problem.externs]
        sections = (externs + self._sets + self._params, variables, self._statements)
        return "\n".join("".join(f"{line}\n" for line in lines) for lines in sections if lines)

    def piece(self, node: Expr) -> Piece:
        if node in self._names:
            return Piece(self._names[node])
        piece = super().piece(node)
        if len(piece.text) > _LONGEST_REPEATED and self._uses[node] > 1 and _can_stand_alone(node):
            self._names[node] = self._namer.claim("shared", as_declared=False)
            self._statements.append(f"let {self._names[node]} = {piece.text}")
            return Piece(self._names[node])
        return piece

    def array_name(self, array: Array) -> str:
        if array not in self._names:
            self._names[array] = self._namer.claim(array.name, as_declared=array in self._declared)
            if isinstance(array, Calendar):
                self._params.append(self._calendar(array))
            elif isinstance(array, Param):
                self._params.append(self._param(array))
        return self._names[array]

    def extern_name(self, extern: Extern) -> str:
        return _identifier(extern.name)

    def set_name(self, among: IndexSet) -> str:
        if among not in self._names:
            self._names[among] = self._namer.claim(among.name or "Set", as_declared=among in self._declared)
            self._sets.append(f"set {self._names[among]} = {self.members(among)}")
            self._labels_written.update(among.members if among.kind is Kind.LABEL else ())
        return self._names[among]

    def is_free(self, name: str) -> bool:
        if name not in self._index_names and (name in self._namer.taken or _identifier(name) != name):
            return False
        # Nothing that is declared later may take the name of an index.
        self._index_names.add(name)
        self._namer.taken.add(name)
        return super().is_free(name)

    def _every_label(self) -> str:
        return self.set_name(
            IndexSet(tuple(range(len(self.labels))), Kind.LABEL, "Label", tuple(self.labels))
        )

    def _head(self, array: Array, added_axes: int = 0) -> str:
        """The array's name with its dimensions, but for the last `added_axes`."""
        sizes = [
            str(len(axis)) if axis == IndexSet(range(len(axis))) else self.collection(axis)
            for axis in array.axes[: len(array.axes) - added_axes]
        ]
        return self.array_name(array) + _dimensions(sizes)

    def _param(self, param: Param) -> str:
        kind = self._every_label() if param.kind is Kind.LABEL else param.kind.value
        return f"param {self._head(param)}: {kind} = {self._cells(param.kind, param.values, param.defined)}"

    def _cells(self, kind: Kind, values: Cells, defined: Cells | None = None) -> str:
        def written(cells: Any, indent: str) -> str:
            if not isinstance(cells, list):
                return self.value(kind, cells)
            items = [written(cell, indent + "  ") for cell in cells]
            if sum(len(item) + 2 for item in items) <= _LINE_LENGTH:
                return f"[{', '.join(items)}]"
            step = max(1, _LINE_LENGTH // (max(map(len, items)) + 2))
            lines = (f"{indent}  {', '.join(items[at : at + step])},\n" for at in range(0, len(items), step))
            return f"[\n{''.join(lines)}{indent}]"

        shown = values if defined is None else np.where(defined, values.astype(object), np.array(None))
        return written(shown.tolist(), "") if values.size else "na"

    def _variable(self, variable: Variable) -> str:
        head = self._head(variable, variable.domain.added_axes)

        def write_range(lower: Cells, upper: Cells) -> str:
            """A bound that differs from cell to cell becomes a param, for which the head needs indices."""
            nonlocal head
            kind, indices = variable.kind, tuple(Index(axis.kind, "_") for axis in variable.axes)
            ends = []
            with self.looping(list(map(For, indices, variable.axes))) as loops:
                for word, bound in (("lower", lower), ("upper", upper)):
                    if bound.size and bound.min() < bound.max():
                        table = Param(f"{variable.name}_{word}", kind, variable.axes, bound)
                        ends.append(self.text(Read(kind, table, indices)))
                        head = self.array_name(variable) + _dimensions(loops)
                    else:
                        ends.append(self.value(kind, bound.min().item() if bound.size else 1))
            return "..".join(ends)

        domain = variable.domain.as_text(self, write_range)
        return f"var {head}: {domain}{self._start(variable)}"

    def _start(self, variable: Variable) -> str:
        if variable.start is None or not variable.size:
            return ""
        return f" start {self._cells(variable.kind, variable.start)}"

    def _task(self, task: Task) -> str:
        variable, indices = task.start, task.end.indices
        assert isinstance(variable.domain, Times)
        with self.looping(list(map(For, indices, variable.axes))) as loops:
            head, domain = self.array_name(variable) + _dimensions(loops), self.task(task)
            if task.deadline or variable.domain.lower.any():
                release = Param(f"{variable.name}_release", Kind.INT, variable.axes, variable.domain.lower)
                deadline = self.text(task.deadline, Binding.SUM) if task.deadline else ""
                domain += f" in {self.text(Read(Kind.INT, release, indices))}..{deadline}"
        return f"var {head}: {domain}{self._start(variable)}"

    def _calendar(self, calendar: Calendar) -> str:
        """The let for a calendar. Short rows are padded with breaks of no length."""
        axes = (*calendar.axes, IndexSet(range(calendar.begins.shape[1])))
        indices = tuple(Index(axis.kind, "_") for axis in axes)
        with self.looping(list(map(For, indices, axes))) as loops:
            ends = []
            for word, times in (("begin", calendar.begins), ("end", calendar.ends)):
                cells = (times * (times < NEVER)).reshape([len(axis) for axis in axes])
                ends.append(
                    self.text(
                        Read(Kind.INT, Param(f"{calendar.name}_{word}", Kind.INT, axes, cells), indices)
                    )
                )
        head = self.array_name(calendar) + _dimensions(loops[:-1])
        return f"let {head} = calendar({'..<'.join(ends)} for {loops[-1]})"

    def _let(self, let: Let) -> str:
        self.recurrence = let
        with self.looping(list(map(For, let.indices, let.axes))) as loops:
            return f"let {self.array_name(let)}{_dimensions(loops)} = {self.text(let.written or let.body)}"

    def _rule(self, rule: Rule) -> str:
        name = "" if _MADE_UP.fullmatch(rule.name) else self._rule_namer.claim(rule.name, as_declared=True)
        with self.looping(rule.clauses) as loops:
            header = name + _dimensions(loops)
            if rule.weight is not None:
                header = f"{header} weight {self.text(rule.weight)}".lstrip()
            return _goal("require" if rule.weight is None else "prefer", header, self.text(rule.condition))

    def _objective(self, objective: Objective) -> str:
        names = _Namer([other.name for other in self._problem.objectives if other.name])
        name = names.claim(objective.name, as_declared=True) if objective.name else ""
        return _goal("maximize" if objective.maximize else "minimize", name, self.text(objective.value))


def _identifier(name: str) -> str:
    word = re.sub(r"\W+", "_", name)
    word = (word if word == name else word.strip("_")) or "_"
    return f"_{word}" if word in _RESERVED or word[0].isdigit() else word


def _dimensions(loops: Sequence[str]) -> str:
    return f"[{', '.join(loops)}]" if loops else ""


def _goal(keyword: str, header: str, body: str) -> str:
    return f"{keyword} {header}: {body}" if header else f"{keyword} {body}"


def _can_stand_alone(node: Expr) -> bool:
    """Whether an expression may move into a let of its own.

    A condition may not, since its rule would lose its tolerance and the size of a violation. Nor may a
    call, which would lose its guards.
    """
    nodes = list(walk(node))
    bound = {c.index for each in nodes for c in getattr(each, "clauses", ()) if isinstance(c, For)}
    is_closed = all(each in bound for each in nodes if isinstance(each, Index | Earlier))
    return is_closed and node.kind is not Kind.BOOL and not has_calls(node)


def _method(method: MethodChoice) -> str:
    def written(value: object) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(written, value))}]"
        if isinstance(value, dict):
            return "{" + ", ".join(f"{written(key)}: {written(item)}" for key, item in value.items()) + "}"
        return quoted(value) if isinstance(value, str) else "na" if value is None else repr(value).lower()

    options = ", ".join(f"{name}={written(value)}" for name, value in method.options.items())
    return f"solve with {method.name}" + (f"({options})" if options else "")
