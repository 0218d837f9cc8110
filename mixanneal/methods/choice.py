"""Finds a method by its name."""

from collections.abc import Mapping
from typing import Any

from mixanneal.methods.asa import ASA
from mixanneal.methods.auto import Auto
from mixanneal.methods.base import MethodOptions
from mixanneal.methods.chaos import Chaos
from mixanneal.methods.gsa import GSA
from mixanneal.methods.optim_sa import OptimSA
from mixanneal.methods.tsallis import Tsallis
from mixanneal.problem.errors import did_you_mean

METHODS: tuple[type[MethodOptions], ...] = (Auto, GSA, Tsallis, OptimSA, ASA, Chaos)


def choose_method(method: str | MethodOptions, options: Mapping[str, Any] | None = None) -> MethodOptions:
    """The method given by name or as an object, with `options` overriding its own."""
    if options is not None and not isinstance(options, Mapping):
        raise TypeError(f"options must map names to values, got {options!r}")
    if isinstance(method, MethodOptions):
        return method.with_options(options or {})
    if not isinstance(method, str):
        raise TypeError(f"method must be a name such as 'auto' or options such as ma.Auto(), got {method!r}")
    by_name = {known.name: known for known in METHODS}
    if method not in by_name:
        hint = did_you_mean(method, by_name) or f"the methods are: {', '.join(by_name)}"
        raise ValueError(f"there is no method {method!r}; {hint}")
    return by_name[method](**(options or {}))
