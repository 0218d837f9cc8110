"""Count the calls that `ma.minimize` and its peers make of plain Python functions.

classic   Ten problems from Xiang et al. (2013): the share of runs that come within 1e-8, and their calls.
shifted   The same, with the optimum moved at random for each run.
mixint    COCO's bbob-mixint suite: the share of 51 targets reached in 2000 calls per variable.

A solver is one of mixanneal's methods, `dual` or `de` (SciPy's dual_annealing and differential_evolution),
or `cma` (pycma with restarts). It needs `pip install scipy cma coco-experiment`.
"""

import argparse
import contextlib
import math
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from statistics import fmean, geometric_mean

import numpy as np
from numpy.typing import NDArray

import mixanneal as ma

Point = NDArray[np.float64]
TARGETS = np.logspace(2, -8, 51)


@dataclass(frozen=True)
class Problem:
    name: str
    function: Callable[[Point], float]
    bounds: list[tuple[float, float]]
    minimum: float = 0
    integers: int = 0
    """How many of the leading variables are whole."""

    def shifted(self, seed: int) -> "Problem":
        shift = np.random.default_rng([seed, 1]).uniform(-0.15, 0.15, len(self.bounds))
        shift *= np.ptp(self.bounds, axis=1)
        return replace(self, function=lambda x: self.function(x - shift))


class FinishedError(Exception):
    """Ends any solver at the last target or the last call."""


@dataclass
class Tally:
    problem: Problem
    budget: int
    calls: int = 0
    error: float = math.inf

    def __call__(self, x: Point) -> float:
        value = float(self.problem.function(np.asarray(x)))
        self.calls += 1
        self.error = min(self.error, value - self.problem.minimum)
        if self.error <= TARGETS[-1] or self.calls == self.budget:
            raise FinishedError
        return value


def attempt(solver: str, problem: Problem, budget: int, seed: int) -> Tally:
    tally, bounds = Tally(problem, budget), problem.bounds
    whole = [i < problem.integers for i in range(len(bounds))]
    with contextlib.suppress(FinishedError), warnings.catch_warnings(action="ignore"):
        if solver == "dual":
            from scipy.optimize import dual_annealing

            dual_annealing(tally, bounds, seed=seed, maxiter=10**7)
        elif solver == "de":
            from scipy.optimize import differential_evolution

            differential_evolution(tally, bounds, integrality=whole, seed=seed, maxiter=10**7, tol=0)
        elif solver == "cma":
            import cma

            rng, (low, high) = np.random.default_rng(seed), np.transpose(bounds)
            options = {"bounds": [low, high], "CMA_stds": high - low, "seed": seed, "verbose": -9}
            options["integer_variables"] = list(range(problem.integers))
            cma.fmin2(tally, lambda: rng.uniform(low, high), 0.2, options, restarts=9)
        else:
            ma.minimize(tally, bounds, integrality=whole, method=solver, seed=seed, max_evaluations=budget)
    return tally


def rosenbrock(x: Point) -> float:
    return float((100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum())


def rastrigin(x: Point) -> float:
    return float((x * x - 10 * np.cos(2 * np.pi * x)).sum() + 10 * len(x))


def branin(x: Point) -> float:
    a, b = map(float, x)
    valley = b - 5.1 * (a / (2 * math.pi)) ** 2 + 5 * a / math.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(a) + 10


def goldstein_price(x: Point) -> float:
    a, b = map(float, x)
    u, v = a + b + 1, 2 * a - 3 * b
    return (1 + u * u * (36 - 20 * u + 3 * u * u)) * (30 + v * v * (18 - 16 * v + 3 * v * v))


CLASSIC = [
    *(Problem(f"Rosenbrock {n}", rosenbrock, [(-30, 30)] * n) for n in (2, 10, 20, 30)),
    *(Problem(f"Rastrigin {n}", rastrigin, [(-5.12, 5.12)] * n) for n in (2, 10, 20, 30)),
    Problem("Branin", branin, [(-5, 10), (0, 15)], 5 / (4 * math.pi)),
    Problem("Goldstein-Price", goldstein_price, [(-2, 2)] * 2, 3),
]


def mixint(variables: int, instances: str) -> Iterator[Problem]:
    import cocoex

    for coco in cocoex.Suite("bbob-mixint", f"instances: {instances}", f"dimensions: {variables}"):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            coco._best_parameter("print")  # COCO tells its optimum in no other way
            minimum = coco(np.loadtxt("._bbob_problem_best_parameter.txt"))
        bounds = list(zip(coco.lower_bounds, coco.upper_bounds, strict=True))
        yield Problem(coco.id, coco, bounds, minimum, coco.number_of_integer_variables)


def report_classic(solver: str, shifts: bool, runs: int, budget: int) -> None:
    means = []
    for problem in CLASSIC:
        seeds = range(1, runs + 1)
        tallies = [attempt(solver, problem.shifted(s) if shifts else problem, budget, s) for s in seeds]
        solved = fmean(tally.error <= TARGETS[-1] for tally in tallies)
        means.append(fmean(tally.calls for tally in tallies))
        print(f"{solver:9}{problem.name:16}{solved:5.0%}{means[-1]:9.0f} calls", flush=True)
    print(f"{solver:9}{'geometric mean':21}{geometric_mean(means):9.0f} calls")


def report_mixint(solver: str, variables: int, instances: str) -> None:
    errors = [attempt(solver, problem, 2000 * variables, 1).error for problem in mixint(variables, instances)]
    print(f"{solver:9}{variables:3} variables {np.less_equal.outer(errors, TARGETS).mean():6.1%}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suite", choices=["classic", "shifted", "mixint"])
    parser.add_argument("solvers", nargs="*", default=["auto"])
    parser.add_argument("--runs", type=int, default=20, help="of each classic problem")
    parser.add_argument("--budget", type=int, default=500_000, help="calls for each of those runs")
    parser.add_argument("--variables", type=int, nargs="+", default=[5, 10, 20], help="of mixint")
    parser.add_argument("--instances", default="11-12", help="of mixint")
    arguments = parser.parse_args()
    for solver in arguments.solvers:
        if arguments.suite == "mixint":
            for variables in arguments.variables:
                report_mixint(solver, variables, arguments.instances)
        else:
            report_classic(solver, arguments.suite == "shifted", arguments.runs, arguments.budget)


if __name__ == "__main__":
    main()
