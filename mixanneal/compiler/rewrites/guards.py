"""Gives each call the conditions under which it is reached.

Generated code computes what is cheap whether it is needed or not, and keeps every sum up to date
wherever it stands. A user's function must not run behind a false guard, so it carries its guards along.
"""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from functools import cache

from mixanneal.compiler.rewrites.nodes import JointOver, substitute
from mixanneal.problem.calls import Call
from mixanneal.problem.expressions import Aggregate, Expr
from mixanneal.problem.records import record
from mixanneal.problem.trees import with_children


@record(eq=False, slots=True)
class GuardedCall(Expr):
    """Undefined, and not made, unless every guard is defined and true."""

    guards: tuple[Expr, ...]
    call: Call

    def children(self) -> Iterator[Expr]:
        return iter((*self.guards, self.call))


class Guards:
    def __init__(self) -> None:
        self._has_calls: dict[Expr, bool] = {}

    def has_calls(self, node: Expr) -> bool:
        if node not in self._has_calls:
            self._has_calls[node] = node.varies and (
                isinstance(node, Call) or any(map(self.has_calls, node.children()))
            )
        return self._has_calls[node]

    def behind(self, guards: Sequence[Expr], root: Expr, computed: Container[Expr]) -> Expr:
        """A copy whose calls wait for the guards, apart from those that are computed anyway."""
        if not guards:
            return root

        @cache
        def copy(node: Expr) -> Expr:
            if node in computed or not self.has_calls(node):
                return node
            match node:
                case GuardedCall():
                    return replace(node, guards=(*node.guards, *guards), call=inside(node.call))
                case Call():
                    return GuardedCall(node.kind, tuple(guards), inside(node))
                case Aggregate() | JointOver():
                    node = substitute(node, {})  # with new indices, as a guard may hold the same loop
            return with_children(node, copy)

        def inside(call: Call) -> Call:
            return replace(call, arguments=tuple(map(copy, call.arguments)))

        return copy(root)
