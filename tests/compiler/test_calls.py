import math
import re

import numpy as np
from compiled_walk import random_coordinates, walk
from mixanneal.kernel.core import Probe
from random_models import random_model

from mixanneal import ModelError
from mixanneal.heuristics.pipeline import compile_problem
from mixanneal.language.reading import read_model
from mixanneal.problem.reference.verdict import evaluate

STAND_INS = {"sqrt": math.sqrt, "log": math.log, "sin": math.sin, "cos": math.cos, "exp": math.exp}
INTEGER_STAND_INS = {"floor": math.floor, "ceil": math.ceil, "round": round}


def with_externs(seeds):
    """Random models whose built-in functions are hidden by externs, with the set of the calls made."""
    for seed in seeds:
        text, made = random_model(seed), set()
        header = f"extern {', '.join(STAND_INS)}\nextern {', '.join(INTEGER_STAND_INS)}: int\n"
        functions = {name: recorded(f, made) for name, f in (STAND_INS | INTEGER_STAND_INS).items()}
        try:
            problem = read_model(header + text, functions=functions)
        except ModelError:  # a call where only data may stand
            continue
        if re.search(rf"\b({'|'.join(functions)})\(", text):
            yield text, problem, compile_problem(problem, cautious=False), made


def recorded(function, made):
    def call(value):
        made.add((function, f"{value + 0.0:.6g}"))
        try:
            return function(value)
        except (ValueError, OverflowError):
            return None

    return call


def test_calls_follow_the_reference_and_its_guards():
    """A stale memo shows after some commits and reverts; a missing guard as a call of the search's own."""
    checked = 0
    for seed, (text, problem, program, made) in enumerate(with_externs(range(60))):
        walk(problem, program, seed, steps=6)
        point = random_coordinates(program.space, np.random.default_rng(seed))
        made.clear()
        Probe(program.evaluator(), point)
        by_the_search = set(made)
        made.clear()
        if None not in evaluate(problem, program.decode(point)).objectives:  # or it may have stopped early
            assert by_the_search <= made, text
            checked += bool(by_the_search)
    assert checked > 5
