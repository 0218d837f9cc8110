"""Parses a model's text into a syntax tree, with lark and the grammar in anneal.lark."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from importlib.resources import files
from importlib.util import cache_from_source
from pathlib import Path
from typing import Any, Literal

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken, v_args

from mixanneal.language import syntax
from mixanneal.language.dates import refuse_dates
from mixanneal.language.mistakes import misplaced_word, stray_character
from mixanneal.language.syntax import Head, Loop, Name, Node, Statement
from mixanneal.language.tokens import Word, statements
from mixanneal.problem.errors import ModelError, Place

_MOST_DIGITS = 400


def parse(text: str, file: str) -> list[Statement]:
    parser: Any = _lark().parse_interactive(text + "\n")
    tokens = parser.lexer_thread.lex(parser.parser_state)
    lines, written = text.split("\n"), []
    for words in statements(_placed(tokens, file, lines)):
        written.append("\n".join(lines[words[0].place.line - 1 : words[-1].place.line]))
        refuse_dates(words)
        for at, word in enumerate(words):
            try:
                parser.feed_token(word)
            except UnexpectedToken as error:
                raise misplaced_word(words, at, error.expected) from None
    tree: list[Statement] = parser.feed_eof()
    return [
        s._replace(text=own) if isinstance(s, syntax.Move) else s
        for s, own in zip(tree, written, strict=True)
    ]


@cache
def _lark() -> Lark:
    grammar = files("mixanneal.grammar").joinpath("anneal.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", lexer="basic", transformer=_Builder(), cache=_table_file())


def _table_file() -> str | Literal[False]:
    """Where lark keeps its tables, which cost more to build than a small model does to solve.

    They are a pickle, so they lie beside our bytecode and not in a folder that others can write to.
    """
    file = Path(cache_from_source(__file__)).with_suffix(".tables")
    try:
        file.parent.mkdir(exist_ok=True)
    except OSError:
        return False
    return str(file)


def _placed(tokens: Iterable[Token], file: str, lines: list[str]) -> Iterator[Word]:
    def place(line: Any, column: Any, length: int) -> Place:
        return Place(file, line, column, length, lines[line - 1])

    try:
        for token in tokens:
            if token.type == "NAME" and not token.isidentifier():
                offset = next(at for at in range(len(token)) if not token[: at + 1].isidentifier())
                raise stray_character(place(token.line, (token.column or 1) + offset, 1))
            yield Word.at(token.type, token.value, place(token.line, token.column, len(token)))
    except UnexpectedCharacters as error:
        raise stray_character(place(error.line, error.column, 1)) from None


def _between(first: Node | Word, last: Node | Word) -> Place:
    """The place from the first to the last, cut off at the end of the first one's line."""
    start, end = first.place, last.place
    stop = end.column + end.length if end.line == start.line else len(start.text.rstrip()) + 1
    return Place(start.file, start.line, start.column, stop - start.column, start.text)


def _name(word: Word) -> Name:
    return Name(word.place, word.value)


@v_args(inline=True)
class _Builder(Transformer[Token, Any]):
    """One method for each rule of the grammar."""

    def start(self, *items: Any) -> list[Any]:
        return list(items)

    heads = dimensions = block = start

    def header(self, *parts: Any) -> tuple[Any, ...]:
        return parts

    entry = header

    def sets(self, heads: list[Head], members: Node | None) -> Statement:
        return syntax.Sets(heads, members)

    def params(self, heads: list[Head], content: Node | None, default: Node | None) -> Statement:
        return syntax.Params(heads, content, default)

    def variables(
        self, heads: list[Head], domain: tuple[Node, Node | None, bool], *modifiers: Any
    ) -> Statement:
        return syntax.Variables(heads, *domain, list(modifiers))

    def let(self, head: Head, body: Node) -> Statement:
        return syntax.Let(head, body)

    def goal(self, keyword: Word, header: tuple[Any, ...] | None, body: Node) -> Statement:
        name, loops, weight = header or (None, None, None)
        return syntax.Goal(_name(keyword), name and _name(name), loops or [], weight, body)

    def solve(self, method: Word, *options: tuple[Name, Node]) -> Statement:
        return syntax.Solve(_name(method), list(options))

    def externs(self, *words: Any) -> Statement:
        return syntax.Externs([_name(word) for word in words[:-1]], words[-1] and _name(words[-1]))

    def move(self, name: Word, steps: list[syntax.Step]) -> Statement:
        return syntax.Move(_name(name), steps)

    def assignment(self, target: Node, symbol: Word | None, value: Node) -> syntax.Step:
        return syntax.Assignment(target, symbol and symbol.value, value)

    def swap(self, first: Node, second: Node) -> syntax.Step:
        return syntax.Swap(first, second)

    def branch(self, condition: Node, then: list[syntax.Step], otherwise: Any) -> syntax.Step:
        return syntax.If(
            condition, then, [otherwise] if isinstance(otherwise, syntax.If) else otherwise or []
        )

    def repeat(self, *parts: Any) -> syntax.Step:
        return syntax.ForEach(list(parts[:-1]), parts[-1])

    def head(self, name: Word, loops: list[Loop] | None) -> Head:
        return Head(_name(name), loops or [])

    def loop(self, index: Word | None, over: Node, *filters: Node) -> Loop:
        return Loop(None if index is None else _name(index), over, list(filters))

    def domain(self, domain: Node, among: Node | None) -> tuple[Node, Node | None, bool]:
        return domain, among, False

    def arrangement(self, domain: Word, among: Node) -> tuple[Node, Node | None, bool]:
        return _name(domain), among, True

    def option(self, name: Word, value: Node | None = None) -> tuple[Name, Node | None]:
        return _name(name), value

    modifier = option

    def conditional(self, then: Node, condition: Node, otherwise: Node) -> Node:
        return syntax.Conditional(_between(then, otherwise), then, condition, otherwise)

    def sum(self, *parts: Any) -> Node:
        symbols = [word.value for word in parts[1::2]]
        return syntax.Chain(_between(parts[0], parts[-1]), symbols, list(parts[::2]))

    implication = disjunction = conjunction = comparison = product = power = sum

    def unary(self, symbol: Word, operand: Node) -> Node:
        return syntax.Unary(_between(symbol, operand), symbol.value, operand)

    def membership(self, value: Node, negation: Word | None, among: Node) -> Node:
        test = syntax.Membership(_between(value, among), value, among)
        return test if negation is None else syntax.Unary(test.place, "not", test)

    def range(self, first: Node, dots: Word, end: Node) -> Node:
        return syntax.Range(_between(first, end), first, end, closed=dots == "..")

    def open_range(self, first: Node, dots: Word) -> Node:
        return syntax.OpenRange(_between(first, dots), first)

    def number(self, word: Word) -> Node:
        if len(word) > _MOST_DIGITS:
            raise ModelError("this number has too many digits", word.place, "write it as a real, as in 1e20")
        return syntax.Literal(word.place, int(word) if word.replace("_", "").isdigit() else float(word))

    def text(self, word: Word) -> Node:
        return syntax.Literal(word.place, word[1:-1])

    def name(self, word: Word) -> Node:
        return _name(word)

    def subscript(self, array: Word, *parts: Any) -> Node:
        return syntax.Subscript(_between(array, parts[-1]), _name(array), list(parts[:-1]))

    def call(self, function: Word, *parts: Any) -> Node:
        return syntax.Call(_between(function, parts[-1]), _name(function), list(parts[:-1]))

    def keyword(self, name: Word, value: Node) -> Node:
        return syntax.Keyword(_between(name, value), _name(name), value)

    def attribute(self, owner: Node, name: Word) -> Node:
        return syntax.Attribute(_between(owner, name), owner, _name(name))

    def pair(self, opener: Word, first: Node, second: Node, closer: Word) -> Node:
        return syntax.Pair(_between(opener, closer), first, second)

    def group(self, opener: Word, inner: Node, closer: Word) -> Node:
        return replace(inner, place=_between(opener, closer))

    def list_literal(self, *parts: Any) -> Node:
        return syntax.ListLiteral(_between(parts[0], parts[-1]), list(parts[1:-1]))

    def set_literal(self, *parts: Any) -> Node:
        return syntax.SetLiteral(_between(parts[0], parts[-1]), list(parts[1:-1]))

    def map_literal(self, *parts: Any) -> Node:
        return syntax.MapLiteral(_between(parts[0], parts[-1]), list(parts[1:-1]))

    def generator(self, body: Node, *loops: Loop) -> Node:
        return syntax.Generator(
            _between(body, (loops[-1].filters or [loops[-1].over])[-1]), body, list(loops)
        )
