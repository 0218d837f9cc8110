import random

import numpy as np
import pytest
from compiled_walk import compiled, walk
from random_models import random_model, random_point

from mixanneal import ModelError
from mixanneal.language.reading import read_model
from mixanneal.problem import draft, expressions
from mixanneal.problem.grouping import merging
from mixanneal.problem.grouping.families import grouped
from mixanneal.problem.reference import verdict
from mixanneal.problem.reference.verdict import evaluate

DECLARATIONS = (
    "var x[12]: int in -3..4\nvar r[4]: real in 0..2 step 0.25\nvar s[6]: {lo, mid, hi}\n"
    "param c[12]: int = [3, 1, na, 1, 5, 9, 2, 6, 5, 3, 5, 8]\nparam d[12]: int = 2\n"
    + "".join(
        f"var a{k}: int in 0..{k + 1}\nvar b{k}[2]: bool\nvar g{k}: int in {k}..30 step 3\n" for k in range(9)
    )
)


def written_out(seed):
    """A model such as a script writes: long chains and many rules, of a few shapes."""
    rng = random.Random(seed)
    n = rng.randrange
    atoms = [
        lambda: f"x[{n(12)}]",
        lambda: f"{n(9)} * a{n(9)}",
        lambda: f"g{n(9)} * b{n(9)}[{n(2)}]",
        lambda: f"r[{n(4)}] * {n(8) / 4}",
        lambda: f"(s[{n(6)}] == {rng.choice(['lo', 'mid', 'hi'])})",
        lambda: f"{rng.choice('cd')}[a{n(2)}] * x[{n(12)}]^2",
        lambda: f"(7 // x[{n(12)}] if a{n(9)} > 3 else 1)",
        lambda: f"sum(x[i] * {n(3)} for i in {n(4)}..{n(12)} if i != {n(12)})",
    ]

    def chain(joint, term, longest):
        return joint.join(term() for _ in range(rng.randint(2, longest)))

    def number():
        some = rng.sample(atoms, rng.randint(1, 2))
        opening, joint = rng.choice([("", " + "), ("", " - "), ("min", ", "), ("max", ", ")])
        longest = rng.choice([2, 5, 30])
        return lambda: f"{opening}({chain(joint, lambda: rng.choice(some)(), longest)})"

    def condition():
        term, relation = rng.choice([number(), *atoms]), rng.choice(["<=", "!=", ">"])
        joint = rng.choice([" and ", " or "])
        return rng.choice(
            [
                lambda: f"{term()} {relation} {n(9)}",
                lambda: chain(joint, lambda: f"{rng.choice([term, atoms[6]])()} {relation} {n(9)}", 24),
                lambda: f"all_different({chain(', ', lambda: f'{term()} + {n(300)}', 20)})",
            ]
        )

    lines = [f"let t[j in 0..2] = j + {number()()}", f"minimize t[1] + {number()()}"]
    for opening in ("require", "prefer weight {}:", "forbid [j in 0..{}]: t[0] > j and"):
        rule = condition()
        lines += [f"{opening.format(n(4))} {rule()}" for _ in range(rng.choice([1, 12]))]
    lines[2:] = rng.sample(lines[2:], len(lines) - 2)
    return DECLARATIONS + "\n".join(lines)


def findings(evaluation):
    missed = (*evaluation.violations, *evaluation.penalties)
    return evaluation.objectives, sorted(
        (m.rule, m.index, -1 if m.amount is None else m.amount) for m in missed
    )


def size(problem):
    roots = [rule.condition for rule in problem.rules] + [o.value for o in problem.objectives]
    return len(list(expressions.walk(*roots, *(let.body for let in problem.lets))))


@pytest.mark.parametrize("seed", range(5))
def test_grouping_keeps_the_meaning(seed, monkeypatch):
    """Both evaluators read the grouped model, so only this comparison would notice a fault in it."""
    text = written_out(seed)
    problem = read_model(text)
    points = [random_point(problem, np.random.default_rng(k)) for k in range(2)]
    found = [findings(evaluate(problem, point)) for point in points]
    monkeypatch.setattr(verdict, "grouped", lambda problem: problem)
    monkeypatch.setattr(draft, "grouped_expression", lambda body: body)
    plain = read_model(text)
    assert found == [findings(evaluate(plain, point)) for point in points]


@pytest.mark.parametrize("seed", range(15))
def test_any_expression_can_be_merged(seed, monkeypatch):
    """With families of two, grouping meets every kind of node."""
    text = random_model(seed)
    problem = read_model(text)
    point = random_point(problem, np.random.default_rng(seed))
    monkeypatch.setattr(merging, "FEWEST_IN_FAMILY", 2)
    eager = evaluate(read_model(text), point)
    assert eager.feasible == evaluate(problem, point).feasible
    assert eager.objectives == pytest.approx(evaluate(problem, point).objectives)


@pytest.mark.parametrize("seed", range(2))
def test_grouped_models_compile(seed):
    """Pools and ragged sums reach the compiler from nowhere else."""
    walk(*compiled(written_out(seed)), seed, steps=4)


def test_the_grouped_model_does_not_grow_with_the_written_one():
    """Compilation takes time for each node, so thousands of terms must come down to a few."""

    def model(n):
        lines = [f"var v{k}: int in 0..{n}" for k in range(n)]
        lines += [
            f"require {' + '.join(f'v{j}' for j in range(k % 7, k % 7 + 2 + k % 5))} <= {k}" for k in range(n)
        ]
        lines += [f"require all_different({', '.join(f'v{k}' for k in range(n))})"]
        lines += [f"require {' or '.join(f'v{k} > {k} or v{k} == 0' for k in range(n))}"]
        lines += [f"let top = max({', '.join(f'v{k}' for k in range(n))})"]
        lines += ["minimize top " + " ".join(f"{'+-'[k % 2]} {k % 11} * v{k}" for k in range(n))]
        return grouped(read_model("\n".join(lines)))

    assert size(model(50)) == size(model(100)) < 100


def test_rules_keep_their_names_and_order():
    """A report that named the family would not tell which rule is broken."""
    rules = [f"require r{k}: x[{k}] {'<=' if k % 2 else '!='} {k % 2}" for k in range(20)]
    problem = read_model("\n".join(["var x[20]: int in 0..9", *rules]))
    assert len(grouped(problem).rules) == 2
    broken = evaluate(problem, {"x": np.array([1, 5, 0, 1, 1, 3] + [1] * 14)}).violations
    assert [(each.rule, each.index, each.amount) for each in broken] == [
        ("r1", (), 4),
        ("r2", (), 1),
        ("r5", (), 2),
    ]


@pytest.mark.parametrize("opening", ["minimize", "let t ="])
def test_a_fault_points_at_the_written_term(opening):
    """The family has the place of its first term only."""
    text = f"var x[20]: bool\n{opening} " + " + ".join(f"x[{k}]" for k in (*range(10), 25, 3))
    with pytest.raises(ModelError, match="the subscript 25 is out of range for 'x'\n") as fault:
        read_model(text)
    assert fault.value.place.text[fault.value.place.column - 1 :].startswith("25")


def test_an_ordinary_model_is_left_alone():
    """Short sums keep their order of addition."""
    problem = read_model("var x[3], y: real in 0..1\nrequire x[0] + x[1] + y <= 1\nminimize y - x[2]")
    assert grouped(problem) is problem
