"""Constraint-aware simulated annealing over continuous, integer and categorical variables."""

from mixanneal.api.function import maximize, minimize
from mixanneal.api.model import Model, load, parse
from mixanneal.api.result import Result
from mixanneal.api.saved import load_result
from mixanneal.api.tuning import tune
from mixanneal.builder.calls import call
from mixanneal.builder.functions import all_different, where
from mixanneal.builder.tables import table
from mixanneal.builder.tasks import changeovers, cumulative, no_overlap
from mixanneal.problem.errors import ModelError
from mixanneal.search.methods.asa import ASA
from mixanneal.search.methods.auto import Auto
from mixanneal.search.methods.chaos import Chaos
from mixanneal.search.methods.gsa import GSA
from mixanneal.search.methods.optim_sa import OptimSA
from mixanneal.search.methods.tsallis import Tsallis
from mixanneal.search.result import Stop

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
