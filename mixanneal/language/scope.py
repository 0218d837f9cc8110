"""What each name in a model stands for."""

import math
from collections import ChainMap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from mixanneal.language.syntax import Name
from mixanneal.problem.declarations import Array
from mixanneal.problem.draft import Draft, Recurrence
from mixanneal.problem.errors import ModelError, Place, did_you_mean
from mixanneal.problem.expressions import Expr, Index, Undefined
from mixanneal.problem.operations import constant
from mixanneal.problem.sets import IndexSet, Kind

Meaning: TypeAlias = Array | IndexSet | Expr | Recurrence

CONSTANTS = {"pi": math.pi, "true": True, "false": False}
_BUILT_IN = (*CONSTANTS, "na")
_FOREIGN_NAMES = {
    "e": "write exp(1), or exp(x) for e^x",
    "inf": "there is no infinity: use a finite number",
    "None": "an undefined value is written na",
    "nan": "an undefined value is written na",
}


class Scope:
    """Indices hide declarations, these hide the labels written in the model, and those the built-in names.

    Labels from the data come last, so that new data never changes what a name means.
    """

    def __init__(self, draft: Draft, declarations: Iterable[Name]) -> None:
        self._draft = draft
        self._declarations = {name.text: name for name in reversed(list(declarations))}
        self._local: ChainMap[str, Meaning] = ChainMap()
        self._last_uses: dict[Place | None, Place] = {}
        self.written_labels: set[str] = set()

    def find(self, text: str) -> Meaning | None:
        """An index or a declaration."""
        return self._local[text] if text in self._local else self._draft.declared.get(text)

    def is_built_in(self, text: str) -> bool:
        return text in _BUILT_IN and text not in self.written_labels

    def resolve(self, name: Name) -> Meaning:
        meaning = self.find(name.text)
        if isinstance(meaning, Index):
            self._last_uses[meaning.place] = name.place
        if meaning is not None:
            return meaning
        if self.is_built_in(name.text):
            if name.text == "na":
                return Undefined(Kind.INT, place=name.place)
            return constant(CONSTANTS[name.text], name.place)
        if name.text in self._draft.operations.labels:
            return self._draft.operations.label(name.text, name.place)
        raise self._unknown(name)

    @contextmanager
    def nested(self) -> Iterator[None]:
        """Names that are bound inside are forgotten afterwards."""
        outer, self._local = self._local, self._local.new_child()
        try:
            yield
        except ModelError as error:
            # All uses of an index share one node, whose place is the loop. A fault lies in the use.
            place = self._last_uses.get(error.place, error.place)
            raise ModelError(error.cause, place, error.hint) from None
        finally:
            self._local = outer

    def bind(self, name: Name, meaning: Meaning, what: str = "the index") -> None:
        if name.text in self._local.maps[0]:
            raise ModelError(f"{what} '{name.text}' is used twice", name.place, "give each its own name")
        self._local[name.text] = meaning

    def _unknown(self, name: Name) -> ModelError:
        if name.text in self._draft.operations.externs:
            return ModelError(f"'{name.text}' is a function", name.place, f"call it, as in {name.text}(x)")
        later = self._declarations.get(name.text)
        if later is not None:
            hint = f"move its declaration up from line {later.place.line}"
            return ModelError(
                f"'{name.text}' is used before it is declared",
                name.place,
                hint if later.place.line > name.place.line else "only a let with indices can read itself",
            )
        known = [*self._draft.operations.labels, *_BUILT_IN, *self._draft.declared, *self._local]
        hint = (
            _FOREIGN_NAMES.get(name.text)
            or did_you_mean(name.text, known)
            or f"declare it above, or make it an index with '{name.text} in ...'"
        )
        return ModelError(f"unknown name '{name.text}'", name.place, hint)
