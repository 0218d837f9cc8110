"""Constraint-aware simulated annealing over continuous, integer and categorical variables."""

import os
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mixanneal.api.function import maximize as maximize
    from mixanneal.api.function import minimize as minimize
    from mixanneal.api.model import Model as Model
    from mixanneal.api.model import load as load
    from mixanneal.api.model import parse as parse
    from mixanneal.api.result import Result as Result
    from mixanneal.api.saved import load_result as load_result
    from mixanneal.api.tuning import tune as tune
    from mixanneal.builder.calls import call as call
    from mixanneal.builder.functions import all_different as all_different
    from mixanneal.builder.functions import where as where
    from mixanneal.builder.tables import table as table
    from mixanneal.builder.tasks import changeovers as changeovers
    from mixanneal.builder.tasks import cumulative as cumulative
    from mixanneal.builder.tasks import no_overlap as no_overlap
    from mixanneal.methods.asa import ASA as ASA
    from mixanneal.methods.auto import Auto as Auto
    from mixanneal.methods.chaos import Chaos as Chaos
    from mixanneal.methods.gsa import GSA as GSA
    from mixanneal.methods.optim_sa import OptimSA as OptimSA
    from mixanneal.methods.tsallis import Tsallis as Tsallis
    from mixanneal.problem.errors import ModelError as ModelError
    from mixanneal.runtime.result import Stop as Stop

# Each name is loaded on first use, so that a program pays only for what it calls.
_HOMES = {
    "ASA": ".methods.asa",
    "GSA": ".methods.gsa",
    "Auto": ".methods.auto",
    "Chaos": ".methods.chaos",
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

if not TYPE_CHECKING:  # A checker reads the imports above, and would take any misspelt name for a lazy one.
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'mixanneal' has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(_HOMES[name], __name__), name)
        return value


def __dir__() -> list[str]:
    return list(_HOMES)


_is_in_a_clone = os.path.isdir(os.path.join(__path__[0], os.pardir, "csrc", "mixanneal"))
if not (_is_in_a_clone and import_module(".checkout", __name__).use_a_built_copy(__path__[0])):
    import_module(".forking", __name__)
