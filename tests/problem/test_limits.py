"""Past a limit a model is refused at once, by name and line. Within them all, odd shapes still solve."""

import pytest

import mixanneal as ma
from mixanneal.problem import limits

PRELUDE = "var x: int in 0..5\nvar y: real in 0..1\nvar b[100]: bool\n"


def solved(text):
    return ma.parse(PRELUDE + text).solve(seed=1, max_evaluations=300)


def nested(pattern, depth, innermost):
    for level in range(depth):
        innermost = pattern.replace("@", innermost).replace("#", str(level))
    return innermost


TOO_LARGE = {
    "array": ("var z[10^6, 10^6]: bool", "MAX_CELLS"),
    "variables": ("var z[10^4, 10^4]: real in 0..1", "MAX_VARIABLES"),
    "permutation": ("var p: permutation of 0..<10^8", "MAX_VARIABLES"),
    "range": ("minimize sum(x for i in 0..<10^18)", "2^53"),
    "loops": ("minimize sum(x for i in 0..<10^6 for j in 0..<10^6 for k in 0..<10^6)", "MAX_TERMS"),
    "loops behind a filter": ("minimize sum(x for i in 0..<10^6 if i > 5 for j in 0..<10^6)", "MAX_TERMS"),
    "triangle": ("minimize sum(x for i in 0..<10^6 for j in 0..i)", "MAX_TERMS"),
    "sums in sums": (f"minimize {nested('sum(@ for i# in 0..<10^4)', 3, 'x * i0 * i1 * i2')}", "MAX_TERMS"),
    "sums side by side": ("minimize " + " * ".join(["sum(x for i in 0..<10^8)"] * 2), "MAX_TERMS"),
    "sum of data": ("param q = sum(i * j for i in 0..<10^6 for j in 0..<10^6)", "MAX_TERMS"),
    "rule": ("require r[i in 0..<10^6, j in 0..<10^6]: x >= i - j", "MAX_TERMS"),
    "pairs": ("require all_different(y * i for i in 0..<10^5)", "MAX_TERMS"),
    "tower": ("minimize x + 9^9^9^9", "2^63"),
    "tower of reals": ("param q = 9.0^9^9^9", "1.8e308"),
    "brackets": ("minimize " + "(" * 20_000 + "x" + ")" * 20_000, "MAX_NESTING"),
    "lists": ("param q[1] = " + "[" * 20_000 + "1" + "]" * 20_000, "MAX_NESTING"),
}


@pytest.mark.parametrize(("text", "limit"), TOO_LARGE.values(), ids=TOO_LARGE)
def test_refusal_names_the_limit_and_the_line(text, limit):
    """Each of these would otherwise run for hours, or until the memory is gone."""
    with pytest.raises(ma.ModelError) as fault:
        solved(text)
    assert limit in fault.value.hint
    assert fault.value.place.line == 4


def test_constant_that_the_data_guards_may_be_too_large():
    """A guard protects what follows it, from this fault as from any other."""
    assert solved("param n: int = 100\nminimize x + (2^n if n < 60 else 1)").objective == 1


def test_arrays_count_together(monkeypatch):
    """Many arrays, each within the limit, would fill the memory as surely as one."""
    monkeypatch.setenv("MIXANNEAL_MAX_CELLS", "1e3")
    with pytest.raises(ma.ModelError, match=r"(?s)with 'second'.*the limit is 1,000"):
        solved("let first[i in 0..<600] = i\nlet second[i in 0..<600] = i")


def test_builder_has_the_same_limits():
    with pytest.raises(ma.ModelError, match="MAX_VARIABLES"):
        ma.Model().real("x", 0, 1, shape=(10**4, 10**4))


def test_limit_can_be_raised(monkeypatch):
    """It is read when it is needed, so a program may set it after the import."""
    monkeypatch.setenv("MIXANNEAL_MAX_NESTING", "120")
    assert solved("minimize " + "(" * 110 + "x" + ")" * 110).objective == 0


@pytest.mark.parametrize("value", ["many", "0", "-1", "nan", "inf"])
def test_senseless_limit_is_named(value, monkeypatch):
    monkeypatch.setenv("MIXANNEAL_MAX_TERMS", value)
    with pytest.raises(ma.ModelError, match="MIXANNEAL_MAX_TERMS must be a number"):
        solved("minimize sum(b[i] for i in 0..9)")


@pytest.mark.parametrize("limit", [limits.FILE_BYTES, limits.MODEL_CHARACTERS], ids=lambda limit: limit.name)
def test_long_file_is_refused_unread(limit, tmp_path, monkeypatch):
    (tmp_path / "long.anneal").write_text("?" * 101)
    monkeypatch.setenv(limit.variable, "100")
    with pytest.raises(ma.ModelError, match=limit.variable):
        ma.load(tmp_path / "long.anneal")


def test_exhausted_stack_is_a_model_error(monkeypatch):
    """A raised limit must not turn into a traceback of a thousand lines."""
    monkeypatch.setenv("MIXANNEAL_MAX_NESTING", "1e6")
    with pytest.raises(ma.ModelError, match="Python's stack"):
        solved("minimize " + "-" * 3000 + "x")


def test_exhausted_memory_is_a_model_error(monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("mixanneal.heuristics.pipeline.LoweredProblem", exhausted)
    with pytest.raises(ma.ModelError, match="more memory"):
        solved("minimize x")


def test_flat_sum_as_a_script_would_write_it():
    """It is neither nested nor compiled term by term."""
    terms = " + ".join(f"{at % 7 - 3} * z[{at}]" for at in range(5000))
    model = ma.parse(f"var z[5000]: bool\nminimize {terms}")
    assert model.solve(seed=1, target=-4287, max_evaluations=10**7).objective == -4287


def test_long_chain_of_lets():
    """A pass that writes lets into their readers must stop before the stack does."""
    chain = "".join(f"let a{at + 1} = abs(a{at}) + 1\n" for at in range(150))
    assert solved(f"let a0 = x\n{chain}minimize a150").objective == 150


@pytest.mark.parametrize("pattern", ["(b[1] if @ else b[2])", "(1 <= @ <= 1)", "(b[1] and (b[2] or @))"])
def test_condition_that_is_read_twice_at_every_level(pattern):
    """Unless shared parts are visited once, this takes 2^40 steps."""
    assert solved(f"require {nested(pattern, 40, 'b[0]')}").feasible
