"""Syntax to typed expressions, sets and clauses."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import cast, get_args

from mixanneal.language import syntax
from mixanneal.language.mistakes import OPEN_RANGES
from mixanneal.language.scope import CONSTANTS, Scope
from mixanneal.language.syntax import Name, Node
from mixanneal.language.tasks import Tasks
from mixanneal.problem import calls, limits, loops, members
from mixanneal.problem.cells import set_name
from mixanneal.problem.declarations import Array, Param
from mixanneal.problem.draft import Draft, Recurrence
from mixanneal.problem.errors import ModelError, did_you_mean
from mixanneal.problem.expressions import (
    Clause,
    Const,
    Earlier,
    Expr,
    Measure,
    Operator,
    Reduction,
    Relation,
    Span,
    Undefined,
)
from mixanneal.problem.functions import BUILT_IN_NAMES, FUNCTIONS
from mixanneal.problem.operations import as_number, constant
from mixanneal.problem.sets import IndexSet, Kind

OPERATORS: Mapping[str, Operator] = {
    "*": "mul", "/": "div", "//": "floordiv", "%": "mod", "^": "pow", "**": "pow", "implies": "implies",
}  # fmt: skip
_REDUCTIONS: tuple[str, ...] = get_args(Reduction)
_MEASURES: tuple[str, ...] = get_args(Measure)
_MISPLACED: Mapping[type[Node], tuple[str, str]] = {
    syntax.Range: ("a range", "test for it with 'x in a..b'"),
    syntax.OpenRange: ("a range without an end", OPEN_RANGES),
    syntax.SetLiteral: ("a set", "test for it with 'x in {a, b}'"),
    syntax.Generator: ("a generator", "put it in sum, min, max or the like"),
    syntax.Pair: ("a pair", "only no_overlap, cumulative and changeovers take pairs"),
    syntax.Keyword: ("an option", "to compare, write =="),
    syntax.ListLiteral: ("a list", "make it a param, as in 'param cost[3] = [4, 1, 2]'"),
    syntax.MapLiteral: ("a map", "make it a param, as in 'param cost[Item] = {nut: 4, bolt: 1}'"),
}
_OTHER_FUNCTIONS = {
    "range": "a range is written 0..<n",
    "pow": "a power is written x^y",
    "ln": "the natural logarithm is log",
    "int": "use floor, ceil or round",
    "task": "a task is a variable, as in 'var op: task(3)'",
    "calendar": "a calendar is a let of its own, as in 'let shut = calendar(...)'",
    **dict.fromkeys(("uniform", "normal", "randint", "pick", "rf"), "only a move can use this"),
    "mean": "divide a sum by len(Set)",
}


class Expressions:
    """Checks the expressions of one model against its scope, and gives them their kinds."""

    def __init__(self, draft: Draft, scope: Scope) -> None:
        self.tasks = Tasks(draft, scope, self)
        self._operations = draft.operations
        self._scope = scope
        self._depth = 0
        self._most_depth = limits.NESTING.most
        self._special_forms: Mapping[str, Callable[[syntax.Call], Expr]] = {"len": self._length}
        """Built-in functions of something other than values, which are rewritten to other expressions."""
        self.local_functions: Mapping[str, Callable[[syntax.Call], Expr]] = {}
        """Functions that only the present statement knows, such as the draws of a move."""

    def value(self, node: Node) -> Expr:
        with self.deeper(node):
            match node:
                case syntax.Literal(value=str(text)):
                    return self._label(text, node)
                case syntax.Literal(value=int(number) | float(number)):
                    return constant(number, node.place)
                case Name():
                    return self._read(node, [], node)
                case syntax.Subscript():
                    return self._read(node.array, node.subscripts, node)
                case syntax.Attribute():
                    return self.tasks.attribute(node)
                case syntax.Call():
                    return self._call(node)
                case syntax.Unary(symbol="+"):
                    return as_number(self.value(node.operand))
                case syntax.Unary():
                    operator: Operator = "neg" if node.symbol == "-" else "not"
                    return self._operations.apply(operator, [self.value(node.operand)], node.place)
                case syntax.Chain():
                    return self._chain(node)
                case syntax.Conditional():
                    then, condition, otherwise = map(self.value, (node.then, node.condition, node.otherwise))
                    return self._operations.conditional(condition, then, otherwise, node.place)
                case syntax.Membership():
                    return self._membership(node)
        what, hint = _MISPLACED[type(node)]
        raise ModelError(f"a single value is needed here, but this is {what}", node.place, hint)

    def collection(self, node: Node, *, declaring: bool = False) -> IndexSet | Span:
        """What a loop runs over. Where `declaring`, the names in braces are new labels."""
        match node:
            case syntax.Range():
                first, end = self.value(node.first), self.value(node.end)
                return loops.integer_range(self._operations, first, end, closed=node.closed)
            case syntax.SetLiteral(items=[syntax.Generator() as generator]):
                with self.deeper(node), self.looping(generator.loops) as clauses:
                    return members.gathered(self._operations, clauses, self.value(generator.body), node.place)
            case syntax.SetLiteral():
                texts = self._new_labels(node.items) if declaring else None
                if texts is None:
                    return members.computed(self._operations, list(map(self.value, node.items)), node.place)
                self._scope.written_labels.update(texts)
                return members.listed(self._operations, texts, node.place)
            case syntax.ListLiteral():
                raise ModelError(
                    "a set is needed here", node.place, "write members as {a, b}, a range as a..b"
                )
            case Name():
                meaning = self._scope.resolve(node)
                if isinstance(meaning, IndexSet):
                    return meaning
                if isinstance(meaning, Array) and meaning.axes:
                    hint = f"loop over its indices, as in 'for i in {set_name(meaning.axes[0])}'"
                    raise ModelError(f"'{node.text}' is an array, not a set", node.place, hint)
        self.value(node)
        written = node.place.text[node.place.column - 1 :][: node.place.length]
        raise ModelError("a set is needed here", node.place, f"for a range, write 0..<{written}")

    def fixed_set(self, node: Node, *, declaring: bool = True) -> IndexSet:
        """A set that is the same for every cell."""
        collection = self.collection(node, declaring=declaring)
        if isinstance(collection, Span):
            raise ModelError(
                "this set cannot depend on an index or a variable",
                node.place,
                "narrow the widest range with a rule, or use 'int in a..b', whose bounds may use an index",
            )
        return collection

    @contextmanager
    def looping(self, written: Sequence[syntax.Loop], *, declaring: bool = False) -> Iterator[list[Clause]]:
        """The clauses of some loops, with their indices in scope."""
        clauses: list[Clause] = []
        with self._scope.nested():
            for loop in written:
                if loop.name is None and not self._is_set(loop.over):
                    over = loops.sized_range(self._operations, self.value(loop.over))
                else:
                    over = self.collection(loop.over, declaring=declaring)
                name = loop.name or Name(loop.over.place, "_")
                index, opening = loops.loop(self._operations, name.text, over, name.place)
                if loop.name:
                    # An empty list does not say whether it holds labels, so its index suits any place.
                    is_void = isinstance(over, IndexSet) and over.members == ()
                    self._scope.bind(loop.name, Undefined(index.kind) if is_void else index)
                clauses += opening
                for condition in loop.filters:
                    clauses += loops.filters(self.value(condition))
            if len(clauses) > self._most_depth:
                raise limits.too_deep(written[-1].over.place)
            yield clauses

    @contextmanager
    def deeper(self, node: Node, levels: int = 1) -> Iterator[None]:
        """Counts levels of nesting, so that too deep a model is refused before the stack overflows."""
        if self._depth + levels > self._most_depth:
            raise limits.too_deep(node.place)
        self._depth += levels
        try:
            yield
        finally:
            self._depth -= levels

    def _is_set(self, node: Node) -> bool:
        if isinstance(node, Name):
            return isinstance(self._scope.resolve(node), IndexSet)
        return isinstance(node, syntax.Range | syntax.SetLiteral | syntax.ListLiteral)

    def _new_labels(self, items: Sequence[Node]) -> list[str] | None:
        """The texts of members that are labels. None if they are values, such as scalar params."""

        def is_label(item: Node) -> bool:
            if not isinstance(item, Name):
                return isinstance(item, syntax.Literal) and isinstance(item.value, str)
            meaning = self._scope.find(item.text)
            if meaning is None:
                return item.text not in CONSTANTS
            return not (isinstance(meaning, Expr) or (isinstance(meaning, Param) and not meaning.axes))

        if not any(map(is_label, items)):
            return None
        texts = []
        for item in items:
            match item:
                case Name(text=text) | syntax.Literal(value=str(text)):
                    texts.append(text)
                case _:
                    hint = 'put it in "quotes" to make it a label'
                    raise ModelError("a set holds labels or numbers, not both", item.place, hint)
        return texts

    def _label(self, text: str, node: Node) -> Expr:
        if text not in self._operations.labels:
            hint = did_you_mean(text, self._operations.labels) or "declare a set that holds it"
            raise ModelError(f"no set holds the label '{text}'", node.place, hint)
        return self._operations.label(text, node.place)

    def _read(self, name: Name, written: Sequence[Node], node: Node) -> Expr:
        meaning = self._scope.resolve(name)
        if isinstance(meaning, IndexSet):
            hint = f"loop over it with 'for i in {name.text}', or take len({name.text})"
            raise ModelError(f"a single value is needed here, but '{name.text}' is a set", name.place, hint)
        subscripts = [self.value(subscript) for subscript in written]
        if isinstance(meaning, Array):
            self.tasks.check_is_number(meaning, node)
            return self._operations.read(meaning, subscripts, node.place)
        axes = meaning.axes if isinstance(meaning, Recurrence) else ()
        checked = self._operations.subscripts(name.text, axes, subscripts, node.place)
        return (
            Earlier(meaning.kind, checked, place=node.place) if isinstance(meaning, Recurrence) else meaning
        )

    def _chain(self, node: syntax.Chain) -> Expr:
        apply, symbols = self._operations.apply, node.symbols
        with self.deeper(node, len(symbols) - 1 if symbols[0] in OPERATORS else 0):
            operands = [self.value(operand) for operand in node.operands]
        if symbols[0] in ("+", "-"):
            terms = [
                term if sign == "+" else apply("neg", [term], written.place)
                for sign, term, written in zip(["+", *symbols], operands, node.operands, strict=True)
            ]
            return apply("add", terms, node.place)
        if symbols[0] in ("and", "or"):
            return apply(symbols[0], operands, node.place)
        if symbols[0] not in OPERATORS:
            return self._operations.compare(cast(list[Relation], symbols), operands, node.place)
        value = operands[0]
        for symbol, operand in zip(symbols, operands[1:], strict=True):
            value = apply(OPERATORS[symbol], [value, operand], node.place)
        return value

    def _membership(self, node: syntax.Membership) -> Expr:
        value, among = self.value(node.value), node.among
        if isinstance(among, syntax.Range):
            operands = (self.value(among.first), value, self.value(among.end))
            return self._operations.compare(("<=", "<=" if among.closed else "<"), operands, node.place)
        written = among.items if isinstance(among, syntax.SetLiteral) else []
        if not written or isinstance(written[0], syntax.Generator):
            return self._operations.member(value, self.fixed_set(among, declaring=False), node.place)
        items = [self.value(item) for item in written]
        tests = [self._operations.compare(("==",), (value, item), node.place) for item in items]
        distinct = {item.value: item for item in items if isinstance(item, Const)}
        if value.kind is Kind.REAL or len(distinct) < len(items):
            return tests[0] if len(tests) == 1 else self._operations.apply("or", tests, node.place)
        return self._operations.member(
            value, members.computed(self._operations, items, among.place), node.place
        )

    def _call(self, node: syntax.Call) -> Expr:
        name, arguments = node.function.text, node.arguments
        if name in self.local_functions:
            return self.local_functions[name](node)
        if name in self._operations.externs:
            passed = list(map(self._argument, arguments))
            return calls.call(self._operations.externs[name], passed, self._operations.labels, node.place)
        if name in _REDUCTIONS:
            return self._reduction(cast(Reduction, name), node)
        if name in _MEASURES:
            return self.tasks.resource(cast(Measure, name), node)
        if name not in FUNCTIONS and name not in self._special_forms:
            raise self._unknown_function(node.function)
        if arguments and isinstance(arguments[0], syntax.Generator):
            hint = f"generators go in {', '.join(_REDUCTIONS)}"
            raise ModelError(f"'{name}' does not take a generator", arguments[0].place, hint)
        if name in self._special_forms:
            return self._special_forms[name](node)
        return self._operations.apply(name, list(map(self.value, arguments)), node.place)

    def _argument(self, node: Node) -> Expr:
        array = self._whole_array(node)
        if array is None:
            return self.value(node)
        self.tasks.check_is_number(array, node)
        return calls.whole(array, node.place)

    def _reduction(self, reduction: Reduction, node: syntax.Call) -> Expr:
        match node.arguments:
            case [syntax.Generator() as generator]:
                with self.deeper(node), self.looping(generator.loops) as clauses:
                    body = self.value(generator.body)
                    return self._operations.aggregate(reduction, clauses, body, node.place)
            case [argument] if array := self._whole_array(argument):
                self.tasks.check_is_number(array, argument)
                indices, clauses = loops.over_cells(self._operations, array.axes, argument.place)
                cell = self._operations.read(array, indices, argument.place)
                return self._operations.aggregate(reduction, clauses, cell, node.place)
            case [_, _, *_] if reduction in ("min", "max", "all_different"):
                return self._operations.apply(reduction, list(map(self.value, node.arguments)), node.place)
        hint = f"write it as {reduction}(x[i] for i in Item)"
        raise ModelError(f"'{reduction}' needs a generator or an array", node.place, hint)

    def _length(self, node: syntax.Call) -> Expr:
        if len(node.arguments) != 1:
            raise ModelError(
                f"'len' takes 1 argument, not {len(node.arguments)}", node.place, "write len(Set)"
            )
        if array := self._whole_array(node.arguments[0]):
            return constant(array.shape[0], node.place)
        collection = self.collection(node.arguments[0])
        if isinstance(collection, IndexSet):
            return constant(len(collection), node.place)
        apply = self._operations.apply
        size = apply("add", (collection.last, apply("neg", [collection.first]), constant(1)), node.place)
        return apply("max", (constant(0), size), node.place)

    def _whole_array(self, node: Node) -> Array | None:
        """The array that a bare name stands for, or None."""
        meaning = self._scope.resolve(node) if isinstance(node, Name) else None
        return meaning if isinstance(meaning, Array) and meaning.axes else None

    def _unknown_function(self, name: Name) -> ModelError:
        meaning = self._scope.find(name.text)
        if meaning is not None:
            is_array = isinstance(meaning, Array | Recurrence) and meaning.axes
            hint = f"subscripts go in square brackets: {name.text}[...]" if is_array else "is a '*' missing?"
            return ModelError(f"'{name.text}' is not a function", name.place, hint)
        functions = [*BUILT_IN_NAMES, *self._special_forms]
        hint = (
            _OTHER_FUNCTIONS.get(name.text)
            or did_you_mean(name.text, [*functions, *self._operations.externs, *self.local_functions])
            or f"declare it above with 'extern {name.text}', or use one of {', '.join(functions)}"
        )
        return ModelError(f"unknown function '{name.text}'", name.place, hint)
