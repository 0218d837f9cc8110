"""The moves that users write, made ready for one chain."""

from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from mixanneal.kernel.core import Run
from mixanneal.kernel.variations import PythonVariation, Variation
from mixanneal.methods.moves import MoveFunction, Moves, check_move_names
from mixanneal.problem.errors import ModelError, Place

if TYPE_CHECKING:
    from mixanneal.runtime.search_problem import Point, SearchProblem


def variations(moves: Moves, subject: "SearchProblem[Any]", run: Run) -> list[Variation]:
    check_move_names(moves, subject.declared_moves)
    made, names = [], Counter(move for move in moves if isinstance(move, str))
    for move in moves:
        if isinstance(move, str):
            made.append(subject.declared_move(move, run))
            continue
        name = _name_of(move)
        names[name] += 1
        name = name if names[name] == 1 else f"{name} ({names[name]})"
        made.append(PythonVariation(run, name, blaming(name), _Varying(move, name, subject)))
    return made


def blaming(name: str, place: Place | None = None) -> Callable[[str], ModelError]:
    return lambda complaint: ModelError(f"the move '{name}' {complaint}", place)


def _name_of(move: MoveFunction) -> str:
    return str(getattr(getattr(move, "func", move), "__name__", type(move).__name__))


class _Varying:
    """Calls a variation function. Its generator is seeded from the chain's, and so has no state to save."""

    def __init__(self, move: MoveFunction, name: str, subject: "SearchProblem[Any]") -> None:
        self._move, self._name, self._subject = move, name, subject
        self._bits = np.random.PCG64(0)
        self._state = dict(self._bits.state)
        self._rng = np.random.Generator(self._bits)

    def __call__(self, point: "Point", steps: "Point", temperature: float, seed: int) -> "Point | str":
        self._state["state"]["state"] = seed << 64 | seed  # type: ignore[index]
        self._bits.state = self._state  # type: ignore[assignment]
        returned = self._move(*self._subject.for_move(point, steps), temperature, self._rng)
        try:
            if returned is None:
                raise TypeError("it must return the new x, but it returned None")
            return self._subject.from_move(returned, point)
        except TypeError as error:
            raise TypeError(f"the move '{self._name}': {error}") from None
