"""SciPy's conventions for `args`, `jac`, `seed`, `workers` and `callback`."""

import inspect
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from operator import length_hint
from typing import Any, Literal

import numpy as np

_MANY_ARGUMENTS = 256
"""A function that takes this many takes any number."""
_MISMATCHES = (TypeError, ValueError, LookupError, AttributeError)
"""What a function raises when it gets a sequence in place of its first member."""


def accepts(function: Any, count: int) -> bool:
    """Whether the function can be called with this many arguments. True if it has no signature."""
    try:
        # A decorator may supply some of the arguments of the function that it wraps.
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return True
    try:
        signature.bind(*[None] * min(count, _MANY_ARGUMENTS))
    except TypeError:
        return False
    return True


def read_args(function: Any, args: Any) -> tuple[Any, ...]:
    """The arguments after `x`.

    `scipy.optimize.minimize` passes anything but a tuple as one argument, while `dual_annealing` and
    `differential_evolution` unpack any sequence. We unpack it if the function cannot take it as one.
    """
    if isinstance(args, tuple):
        return args
    if accepts(function, 2):
        return (args,)
    if args is None:
        return ()
    return tuple(args) if _is_sequence(args) else (args,)


def is_ambiguous(function: Any, args: Any) -> bool:
    """Whether the function's signature allows `args` both as one argument and unpacked."""
    if isinstance(args, tuple | Iterator) or not _is_sequence(args):
        return False
    return accepts(function, 2) and accepts(function, 1 + length_hint(args))


class AmbiguousArgs:
    """Passes `args` as one argument, unless the first call fails that way and succeeds with it unpacked."""

    def __init__(self, function: Callable[..., Any], jacobian: Any) -> None:
        self._function, self._jacobian = function, jacobian
        self._unpacks: bool | None = None

    def value(self, x: Any, args: Any) -> Any:
        if self._unpacks is not None:
            return self._function(x, *args) if self._unpacks else self._function(x, args)
        self._unpacks, point = False, x.copy()
        try:
            packed = self._function(x, args)
        except _MISMATCHES:
            if (unpacked := self._try_unpacked(point, args)) is None:
                raise
            return unpacked[0]
        return packed if self._is_one_number(packed) else (self._try_unpacked(point, args) or [packed])[0]

    def gradient(self, x: Any, args: Any) -> Any:
        if self._unpacks is None:  # the values so far were found by another process
            self.value(x.copy(), args)
        return self._jacobian(x, *args) if self._unpacks else self._jacobian(x, args)

    def _try_unpacked(self, x: Any, args: Any) -> list[Any] | None:
        try:
            returned = self._function(x, *args)
        except _MISMATCHES:
            return None
        self._unpacks = self._is_one_number(returned)
        return [returned] if self._unpacks else None

    def _is_one_number(self, returned: Any) -> bool:
        return np.asarray(value_part(returned, self._jacobian is True), object).size == 1


def value_part(returned: Any, with_gradient: bool) -> Any:
    """The value in a function's answer, which under `jac=True` is a pair of value and gradient."""
    is_pair = with_gradient and isinstance(returned, tuple | list) and len(returned) == 2
    return returned[0] if is_pair else returned


def read_jacobian(jac: Any) -> Callable[..., Any] | Literal[True] | None:
    if callable(jac) or jac is True:
        return jac  # type: ignore[no-any-return]
    if jac is None or jac is False or (isinstance(jac, str) and jac in ("2-point", "3-point", "cs")):
        return None
    raise TypeError(f"jac must be a function or True, got {reprlib.repr(jac)}")


def read_settings(given: Mapping[str, Any], rng: Any) -> dict[str, Any]:
    """Turn SciPy's forms of `seed`, `workers` and `callback` into those of `Model.solve`."""
    settings = dict(given)
    if rng is not None and given.get("seed") is not None:
        raise TypeError("rng and seed mean the same; give only one")
    seed = given.get("seed") if rng is None else rng
    if not isinstance(seed, int | None):  # np.random is slow to import
        if isinstance(seed, np.random.SeedSequence | np.random.BitGenerator):
            seed = np.random.default_rng(seed)
        if isinstance(seed, np.random.Generator | np.random.RandomState):
            seed = int.from_bytes(seed.bytes(4))
    settings["seed"] = seed
    if isinstance(workers := given.get("workers"), int) and workers == -1:
        from loky import cpu_count

        settings["workers"] = cpu_count()
    if callable(callback := given.get("callback")) and not accepts(callback, 1):
        if list(inspect.signature(callback).parameters) != ["intermediate_result"]:
            raise TypeError("callback must take one argument, the best Result so far, which has x and fun")
        settings["callback"] = lambda result: callback(intermediate_result=result)
    return settings


def _is_sequence(args: Any) -> bool:
    is_ordered = isinstance(args, Iterable) and not isinstance(args, str | bytes | Mapping | Set)
    return is_ordered and getattr(args, "ndim", 1) > 0
