import pytest

import mixanneal as ma
from mixanneal.language.reading import read_model
from mixanneal.problem.expressions import Filter, For, Read, Span, walk
from mixanneal.problem.sets import IndexSet

PRELUDE = """
set Shift = {off, early, late}
set Busy = {late, early}
param w[1..3]: int = [5, 7, 11]
param pay[Shift]: int = {off: 0, late: 3, early: 2}
var k: int in 0..4
var j: int in -2..2
var y: real in 0..1
var s: Shift
"""
POINT = {"k": 2, "j": -1, "y": 0.5, "s": "late"}


def judged(text, **changes):
    return ma.parse(PRELUDE + text).evaluate(POINT | changes)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("-k^2", -4),
        ("2^3**2", 512),
        ("10 - 3 - k", 5),
        ("12 / k / 3", 2.0),
        ("-7 // k * 3 % 5", 3),
        ("1_000 + .5 + 1. + 1e1", 1011.5),
        ("3^k", 9),
        ("2^j", 0.5),
        ("2^(j + 2)", 2),
        ("2^abs(j)", 2),
        ("true + (not k) + (k and j)", 2),
        ("1 * (false implies false implies false)", 1),
        ("1 if k > 2 else 2 if k > 1 else 3", 2),
        ("1 * (0 < k <= 2 != j)", 1),
        ("(y in 0..1) + (k in 0..<2) + (k not in {1, 3}) + (2 in {j, k})", 3),
        ("(s > early) + (off < s <= late) + (s in Busy) + (s == 'late')", 4),
        ("(early < late) + (early == late) + ((early if k else late) > off)", 2),
        ("sum(pay[b] for b in Busy)", 5),
        ("pay[s if k > 2 else early]", 2),
        ("sum(w[i] for i in k..3)", 18),
        ("sum(i for i in j..<k)", 0),
        ("sum(i * m for i in 1..3 for m in 1..<i if m != k)", 5),
        ("sum(w) + max(w) + len(w) + len(Shift) + len(1..k)", 42),
        ("sum(i for i in {m % 2 + 1 for m in 1..3})", 3),
        ("min(k, j, 0) + round(2.5) + ceil(y)", 2),
    ],
)
def test_expressions_have_the_documented_value_and_kind(expression, value):
    objective = judged(f"minimize {expression}").objective
    assert (objective, type(objective)) == (value, type(value))


@pytest.mark.parametrize(
    ("lets", "value"),
    [
        ("let f[i in 0..5] = 1 if i < 2 else f[i - 1] + f[i - 2]\nlet r = f[5]", 8),
        ("let f[i in 0..2] = k if i == 0 else f[i - 1] / 2\nlet r = f[2]", 0.5),
        ("let f[i in 0..2] = s if i == 0 else (off if f[i - 1] == late else early)\nlet r = pay[f[2]]", 2),
        ("let f[i in 1..3, m in 1..<i] = w[i] * w[m]\nlet r = f[3, k]", 77),
        ("let f[i in 1..3, m in 1..<i] = w[i] * w[m]\nlet r = f[2, k]", None),
        ("let f[i in 1..3 if i != k] = w[i]\nlet r = f[2]", None),
    ],
)
def test_recurrences_and_partial_lets(lets, value):
    assert judged(f"{lets}\nminimize r").objective == value


def test_a_variable_range_beyond_an_axis_is_undefined_and_no_fault():
    """The loop is widened to every value of k, which is not the author's doing."""
    verdicts = [judged("minimize sum(w[i] for i in k..k + 1)", k=k).objective for k in range(5)]
    assert verdicts == [None, 12, 18, None, None]


def test_a_let_without_variables_is_data():
    """The compiler would otherwise keep its cells up to date for nothing."""
    problem = read_model(PRELUDE + "let f[i in 1..3] = w[i] + (f[i - 1] if i > 1 else 0)")
    assert problem.lets == ()
    assert problem.params[-1].values.tolist() == [5, 12, 23]


def test_scalar_params_stay_reads():
    """Changed data must not change the generated code."""
    [objective] = read_model("param a = 2\nvar x: bool\nminimize a * x").objectives
    assert [node.array.name for node in walk(objective.value) if isinstance(node, Read)] == ["a", "x"]


def test_a_rules_clauses_are_data():
    """Evaluators list a rule's instances once, before any variable has a value."""
    text = "require r[i in 1..k, m in 0..<i if m > 0 and j < 0]: w[m] > 5"
    clauses = read_model(PRELUDE + text).rules[0].clauses
    assert [type(clause.over) for clause in clauses if isinstance(clause, For)] == [IndexSet, Span]
    assert [clause.condition.varies for clause in clauses if isinstance(clause, Filter)] == [False]
    assert [violation.index for violation in judged(text).violations] == [(2, 1)]
    assert judged(text, j=0).feasible


@pytest.mark.parametrize(("k", "cost"), [(0, 0), (2, 2 * (7 - 2 + 1)), (4, 0)])
def test_a_soft_rule_behind_a_filter_on_variables_keeps_its_shortfall(k, cost):
    """A plain `implies` would cost the flat weight."""
    assert judged("prefer [i in 1..3 if i == k] weight 2: k > w[i]", k=k).objective == cost


def test_words_with_a_role_are_still_names():
    model = ma.parse("""
        param weight, start, step, log, of, count, pi, solve, task, größe, भार = 2
        var x: real in start..log * 5 step step start start
        prefer weight weight weight: x <= log(exp(pi)) - count(true for with in 0..<1)
        prefer weight größe * भार: x <= task - of / solve
    """)
    assert model.problem.rules[0].name == "weight"
    assert model.evaluate({"x": 4}).objective == pytest.approx(2 * 3 + 4 * 3)


def test_a_label_from_the_data_does_not_hide_a_constant():
    model = ma.parse('set S\nvar s: S\nminimize pi * (s == "pi")', data={"S": ["pi", "na"]})
    assert model.evaluate({"s": "pi"}).objective == pytest.approx(3.14159265)


def test_solve_with_passes_values_and_words():
    method = read_model("param t = 4\nvar x: bool\nsolve with m(a=-t, b=false, c=[hop, 1], d='x')").method
    assert (method.name, method.options) == ("m", {"a": -4.0, "b": False, "c": ["hop", 1], "d": "x"})


def test_a_long_written_out_sum_stays_flat():
    """Scripts generate such lines, and a tree 5,000 deep would overflow the stack."""
    assert judged("minimize " + " + ".join(["k - 1"] * 2500)).objective == 2500


def test_windows_text_reads_the_same():
    assert ma.parse("\ufeffvar x: bool\r\n\r\n\tmaximize\xa0x  # note\r\n").evaluate({"x": 1}).objective == 1
