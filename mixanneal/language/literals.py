"""Defaults, starts and options as a model writes them, in the form that data has."""

from typing import Any

import numpy as np

from mixanneal.language import syntax
from mixanneal.language.expressions import Expressions
from mixanneal.language.scope import Scope
from mixanneal.language.syntax import Name, Node
from mixanneal.problem.computed import is_fixed, known_cells
from mixanneal.problem.errors import ModelError
from mixanneal.problem.expressions import Const
from mixanneal.problem.loops import Box
from mixanneal.problem.operations import Operations
from mixanneal.problem.sets import Kind

_NO_CELLS = Box((), (), None)


class Literals:
    def __init__(self, operations: Operations, scope: Scope, expressions: Expressions) -> None:
        self._operations = operations
        self._scope = scope
        self._expressions = expressions

    def read(self, node: Node, what: str, cells: Box = _NO_CELLS) -> Any:
        """A value, lists, a map, or an array if it reads the box's indices. None stands for `na`."""
        with self._expressions.deeper(node):
            match node:
                case syntax.ListLiteral():
                    return [self.read(item, what) for item in node.items]
                case syntax.MapLiteral():
                    return self._map(node, what)
                case syntax.Literal():
                    return node.value
        value = self._expressions.value(node)
        if isinstance(value, Const):
            return self._operations.shown(value.kind, value.value)
        box = _NO_CELLS if is_fixed(value) else cells
        numbers, defined = known_cells(value, what, box.indices, box.axes)
        if value.kind is not Kind.LABEL and defined.all():
            return numbers if box.axes else numbers.item()
        shown = np.full(box.shape, None)
        shown[defined] = [self._operations.shown(value.kind, number) for number in numbers[defined].tolist()]
        return shown if box.axes else shown.item()

    def _map(self, node: syntax.MapLiteral, what: str) -> dict[Any, Any]:
        entries = {}
        for key, value in node.entries:
            is_label = isinstance(key, Name) and (
                key.text in self._operations.labels or not self._scope.find(key.text)
            )
            member = key.text if isinstance(key, Name) and is_label else self.read(key, "a key")
            if isinstance(member, list | dict):
                raise ModelError("a key is a single member", key.place, "nest the maps, as in {a: {b: 1}}")
            if member in entries:
                raise ModelError(f"the key {member!r} is given twice", key.place, "keep one of the entries")
            entries[member] = self.read(value, what)
        return entries


def mentioned(value: Any) -> Any:
    """The same lists and maps with True for each value, so that `na` differs from a key that is left out."""
    if isinstance(value, dict):
        return {key: mentioned(inner) for key, inner in value.items()}
    return [mentioned(inner) for inner in value] if isinstance(value, list) else True
