import numpy as np
import pytest
import sympy
from compiled_walk import compiled
from mixanneal.kernel.core import Probe

from mixanneal.compiler.lowering.gradient import DERIVATIVES

HEAD = "param n: int = 12\nvar x[n]: real in 0.1..0.9\nvar k[n]: 0..2\nvar rate: real in 0.01..10 log\n"
SMOOTH = [
    "minimize sum(sin(x[i]) * cos(x[i - 1]) / tan(x[i]) + exp(x[i])^rate for i in 1..<n)",
    "maximize sum(asin(x[i]) * acos(x[i]) + atan2(x[i], rate) + atan(x[i]) * tanh(x[i]) for i in 0..<n)",
    "minimize log1p(x[0] * x[1]) * expm1(x[2] - rate)",
    "minimize sqrt(x[0]) * log(x[1]) + log10(x[2]) * sinh(x[3]) * cosh(x[4]) + x[5]^5 + x[6] % x[7]",
    "minimize max(abs(x[i] - 0.5) * i for i in 0..<n) + min(x[i]^2 for i in 0..2) + max(x[0], x[1])",
    "minimize prod(x[i] + 1 for i in 0..<n) + sum(x[k[i]]^2 for i in 0..<n)",
    "minimize sum(sqrt(x[i] - 0.5) if x[i] > 0.5 else x[i]^2 for i in 0..<n)",
    "let s[t in 0..<n] = x[t] + (sin(s[t - 1]) * rate if t > 0 else 0)\nminimize s[n - 1]^2 + s[3]",
    "let load[a in 0..2] = sum(x[i]^2 for i in 0..<n if k[i] == a)\n"
    "require [a in 0..2]: load[a] <= 0.3\nrequire x[0] * x[1] == 2 or x[2] >= 7\nminimize load[0] * load[1]",
]


def energy(probe):
    score = probe.score()
    return score["objective"][0] + score["penalty"]


@pytest.mark.parametrize("body", SMOOTH)
def test_gradient_matches_central_differences(body):
    """Each kind of stage passes adjoints back in its own way, and a branch not taken must pass none."""
    _, program = compiled(HEAD + body)
    rng = np.random.default_rng(1)
    point = np.concatenate([rng.uniform(0.15, 0.85, 12), rng.integers(0, 3, 12), [0.2]])
    probe = Probe(program.evaluator(), point)
    expected = np.zeros(len(point))
    for cell in [*range(12), 24]:
        for step in (1e-6, -1e-6):
            probe.propose([cell], [point[cell] + step])
            expected[cell] += energy(probe) / (2 * step)
            probe.revert()
    assert probe.gradient() == pytest.approx(expected, rel=1e-5, abs=1e-6)


def test_there_is_no_gradient_at_a_cusp():
    """An infinite derivative would send the local search nowhere; it takes differences instead."""
    _, program = compiled("var x: real in 0..1\nminimize sqrt(x)")
    assert Probe(program.evaluator(), [0.0]).gradient() is None
    assert Probe(program.evaluator(), [0.25]).gradient() == pytest.approx([1.0])


@pytest.mark.parametrize("name", DERIVATIVES)
def test_each_derivative_is_the_one_that_sympy_derives(name):
    """The derivatives are written by hand, and a wrong one only makes the local search slow."""
    a, b = sympy.symbols("a b", real=True)
    written_out = {
        "neg": -a, "mul": a * b, "div": a / b, "square": a**2, "pow": a**b,
        "log10": sympy.log(a, 10), "log1p": sympy.log(1 + a), "expm1": sympy.exp(a) - 1,
    }  # fmt: skip
    arguments = (a, b)[: len(DERIVATIVES[name])]
    value = written_out[name] if name in written_out else getattr(sympy, name)(*arguments)
    for argument, text in zip(arguments, DERIVATIVES[name], strict=True):
        difference = sympy.sympify(text, {"a": a, "b": b, "value": value}) - value.diff(argument)
        for point in ({a: 0.3, b: 0.7}, {a: 1.9, b: -2.5}):
            assert abs(difference.subs(point).evalf()) < 1e-12
