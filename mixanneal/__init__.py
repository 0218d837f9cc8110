"""Constraint-aware simulated annealing over continuous, integer and categorical variables."""

import os
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mixanneal.api.function import maximize, minimize
    from mixanneal.api.model import Model, load, parse
    from mixanneal.api.result import Result
    from mixanneal.api.saved import load_result
    from mixanneal.api.tuning import tune
    from mixanneal.builder.calls import call
    from mixanneal.builder.functions import all_different, where
    from mixanneal.builder.tables import table
    from mixanneal.builder.tasks import changeovers, cumulative, no_overlap
    from mixanneal.methods.asa import ASA
    from mixanneal.methods.auto import Auto
    from mixanneal.methods.chaos import Chaos
    from mixanneal.methods.gsa import GSA
    from mixanneal.methods.optim_sa import OptimSA
    from mixanneal.methods.tsallis import Tsallis
    from mixanneal.problem.errors import ModelError
    from mixanneal.runtime.result import Stop

__all__ = [
    "ASA",
    "GSA",
    "Auto",
    "Chaos",
    "Model",
    "ModelError",
    "OptimSA",
    "Result",
    "Stop",
    "Tsallis",
    "all_different",
    "call",
    "changeovers",
    "cumulative",
    "load",
    "load_result",
    "maximize",
    "minimize",
    "no_overlap",
    "parse",
    "table",
    "tune",
    "where",
]

# Each name is loaded on first use, so that a program pays only for what it calls.
_HOMES = {
    "ASA": ".methods.asa",
    "Auto": ".methods.auto",
    "Chaos": ".methods.chaos",
    "GSA": ".methods.gsa",
    "Model": ".api.model",
    "ModelError": ".problem.errors",
    "OptimSA": ".methods.optim_sa",
    "Result": ".api.result",
    "Stop": ".runtime.result",
    "Tsallis": ".methods.tsallis",
    "all_different": ".builder.functions",
    "call": ".builder.calls",
    "changeovers": ".builder.tasks",
    "cumulative": ".builder.tasks",
    "load": ".api.model",
    "load_result": ".api.saved",
    "maximize": ".api.function",
    "minimize": ".api.function",
    "no_overlap": ".builder.tasks",
    "parse": ".api.model",
    "table": ".builder.tables",
    "tune": ".api.tuning",
    "where": ".builder.functions",
}

if not TYPE_CHECKING:  # or a checker would take any misspelt name for a lazy one

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'mixanneal' has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(_HOMES[name], __name__), name)
        return value


def __dir__() -> list[str]:
    return __all__


_is_in_a_clone = os.path.isdir(os.path.join(__path__[0], os.pardir, "csrc", "mixanneal"))
if not (_is_in_a_clone and import_module(".checkout", __name__).use_a_built_copy(__path__[0])):
    import_module(".forking", __name__)
