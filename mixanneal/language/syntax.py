"""The syntax tree: what a model says, before any name has a meaning."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from mixanneal.problem.errors import Place


@dataclass(eq=False)
class Node:
    place: Place


@dataclass(eq=False)
class Literal(Node):
    """A number, or a label in quotes."""

    value: int | float | str


@dataclass(eq=False)
class Name(Node):
    text: str


@dataclass(eq=False)
class Subscript(Node):
    array: Name
    subscripts: list[Node]


@dataclass(eq=False)
class Call(Node):
    function: Name
    arguments: list[Node]


@dataclass(eq=False)
class Keyword(Node):
    """An argument that is given by name."""

    name: Name
    value: Node


@dataclass(eq=False)
class Attribute(Node):
    owner: Node
    name: Name


@dataclass(eq=False)
class Pair(Node):
    first: Node
    second: Node


@dataclass(eq=False)
class Unary(Node):
    symbol: str
    operand: Node


@dataclass(eq=False)
class Chain(Node):
    """Operands with a symbol between each two, all of one precedence."""

    symbols: list[str]
    operands: list[Node]


@dataclass(eq=False)
class Conditional(Node):
    then: Node
    condition: Node
    otherwise: Node


@dataclass(eq=False)
class Membership(Node):
    value: Node
    among: Node


@dataclass(eq=False)
class Range(Node):
    first: Node
    end: Node
    closed: bool


@dataclass(eq=False)
class OpenRange(Node):
    """`first..`, which only a task's duration and window may be."""

    first: Node


@dataclass(eq=False)
class ListLiteral(Node):
    items: list[Node]


@dataclass(eq=False)
class SetLiteral(Node):
    """Members in braces, or a single generator."""

    items: list[Node]


@dataclass(eq=False)
class MapLiteral(Node):
    entries: list[tuple[Node, Node]]


class Loop(NamedTuple):
    """A `for`, or one dimension of a declaration, with the `if`s that follow it."""

    name: Name | None
    over: Node
    filters: list[Node]


@dataclass(eq=False)
class Generator(Node):
    body: Node
    loops: list[Loop]


class Head(NamedTuple):
    """The name that a statement declares, with its dimensions."""

    name: Name
    loops: list[Loop]


class Sets(NamedTuple):
    heads: list[Head]
    members: Node | None


class Params(NamedTuple):
    heads: list[Head]
    content: Node | None
    default: Node | None


class Variables(NamedTuple):
    """`var heads: domain in among` or `domain of among`, then `step`, `log` and `start` in any order."""

    heads: list[Head]
    domain: Node
    among: Node | None
    arranged: bool
    """Whether the word before `among` is `of`."""
    modifiers: list[tuple[Name, Node | None]]


class Let(NamedTuple):
    head: Head
    body: Node


class Goal(NamedTuple):
    """A rule or an objective."""

    keyword: Name
    name: Name | None
    loops: list[Loop]
    weight: Node | None
    body: Node


class Solve(NamedTuple):
    method: Name
    options: list[tuple[Name, Node]]


class Externs(NamedTuple):
    names: list[Name]
    result: Name | None


class Assignment(NamedTuple):
    target: Node
    symbol: str | None
    """The `+` of a `+=`."""
    value: Node


class Swap(NamedTuple):
    first: Node
    second: Node


class If(NamedTuple):
    condition: Node
    then: "list[Step]"
    otherwise: "list[Step]"


class ForEach(NamedTuple):
    loops: list[Loop]
    steps: "list[Step]"


Step: TypeAlias = Let | Assignment | Swap | If | ForEach


class Move(NamedTuple):
    name: Name
    steps: list[Step]
    text: str = ""


Statement: TypeAlias = Sets | Params | Variables | Let | Goal | Solve | Externs | Move
