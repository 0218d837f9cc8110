import ctypes
import ctypes.util
import math
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
import pytest

import mixanneal as ma

DOUBLES, WHOLES = ctypes.POINTER(ctypes.c_double), ctypes.POINTER(ctypes.c_int64)


class Spy:
    def __init__(self, function):
        self.function, self.calls = function, []

    def __call__(self, *arguments):
        self.calls.append(arguments)
        return self.function(*arguments)


def solved(text, function, **arguments):
    model = ma.parse(f"extern f\n{text}", functions={"f": function})
    return model.solve(**{"seed": 1, "max_evaluations": 2000} | arguments)


def from_libm(name, returns, *parameters):
    return ctypes.CFUNCTYPE(returns, *parameters)((name, ctypes.CDLL(ctypes.util.find_library("m"))))


def test_arguments_arrive_as_users_write_them():
    """Inside, a label is a code, a bool a number, and a stepped value a count of steps."""
    text = """
    set Colour = {red, green}
    param cost[Colour] = [1, 2]
    var c: Colour
    var paint[2, 2]: Colour
    var on: bool
    var k: int in 10..20 step 5
    var x[3]: real in 1..100 log
    let twice[i in 0..<3] = 2 * x[i]
    minimize f(c, paint, on, k, x[0], twice, cost)
    """
    spy = Spy(lambda c, paint, on, k, first, twice, cost: first)
    solved(text, spy, max_evaluations=100)
    for c, paint, on, k, first, twice, cost in spy.calls:
        assert (type(c), type(on), type(k), type(first)) == (str, bool, int, float)
        assert {c, *paint.ravel()} <= {"red", "green"}
        assert (paint.shape, cost.tolist(), twice[0]) == ((2, 2), [1, 2], 2 * first)
        assert k in (10, 15, 20)
        assert 1 <= first <= 100


def test_a_function_may_keep_or_change_its_array():
    """It must get a copy, and not the search's own memory."""

    def spoil(x):
        total = x.sum()
        x[:] = -99
        return total

    assert solved("var x[4]: int in 1..9\nminimize f(x)", spoil).objective == 4


@pytest.mark.parametrize("argument", ["x[0]", "x", "x[0] // 1000"])
def test_only_changed_arguments_cause_a_call(argument):
    """The moves of y, and the reverts of refused moves, must not reach an expensive simulator."""
    spy = Spy(lambda x: np.sum(x))
    text = f"var x[1]: int in 0..999\nvar y[30]: int in 0..9\nminimize f({argument}) + sum(y)"
    solved(text, spy, fixed={"x": 5} if "//" not in argument else None)
    assert len(spy.calls) == 1


def test_a_term_is_called_only_for_its_own_cell():
    """Thirty calls per move would make a family of calls useless."""
    spy = Spy(lambda value: (value - 3) ** 2)
    result = solved("var x[30]: int in 0..99\nminimize sum(f(x[i]) for i in 0..<30)", spy)
    assert len(spy.calls) < 3 * result.evaluations


@pytest.mark.parametrize(
    "statement",
    [
        "minimize f(x[0]) if x[0] > 0 else 9",
        "require x[0] > 0 and f(x[0]) < 2",
        "require x[0] <= 0 or f(x[0]) < 2",
        "require x[0] > 0 implies f(x[0]) < 2",
        "require 0 < x[0] < f(x[0]) + 9",
        "forbid x[0] > 0 and f(x[0]) > 1",
        "prefer x[0] > 0 and f(x[0]) > 9",
        "require r[i in I if x[i] > 0]: f(x[i]) < 2",
        "minimize sum(f(x[i]) for i in I if x[i] > 0)",
        "minimize sum(f(x[i]) for i in I if sqrt(x[i]) > 0)",
        "minimize max(f(x[i]) for i in I) if min(x) > 0 else 9",
        "minimize sum(sum(f(x[i] * j) for j in 1..20) if x[i] > 0 else 0 for i in I)",
        "minimize sum(f(i) * x[i] if i > 0 else 0 for i in I)",
        "minimize sum(sum(f(a) for i in I if a > 0 if x[i] == a) for a in -3..3)",
        "minimize f(sqrt(x[0] - 0.5))",
        "let s[i in I] = x[i] + (f(s[i - 1]) if i > 0 and s[i - 1] > 0 else 0)\nminimize s[3]",
        "let s[i in I] = (s[i - 1] if i > 0 else 0) + (f(x[i]) if x[i] > 0 else 0)\nminimize s[3]",
    ],
)
def test_no_call_behind_a_false_guard(statement):
    """Generated code computes both sides of a choice, and a rule measures all its parts."""
    spy = Spy(math.log)
    text = f"extern f\nset I = 0..3\nvar x[I]: int in -3..3\n{statement}\nminimize sum(x)"
    model = ma.parse(text, functions={"f": spy})
    model.solve(seed=1, max_evaluations=300, start={"x": 1})
    for point in np.random.default_rng(1).integers(-3, 4, (12, 4)):
        model.evaluate({"x": point})
    assert min(spy.calls) > (0,)


@pytest.mark.parametrize("nothing", [None, math.nan, math.inf, np.float32("nan")])
def test_no_number_makes_a_point_infeasible(nothing):
    """The search must also find its way out of such a region."""
    result = solved("var x: int in 0..50 start 0\nminimize f(x)", lambda x: x if x >= 40 else nothing)
    assert (result.feasible, result.objective) == (True, 40)


@pytest.mark.parametrize("workers", [1, 2])
def test_an_exception_reaches_the_caller_unchanged(workers):
    """It has to cross generated code, which cannot unwind."""
    failure, calls = ZeroDivisionError("mine"), count()

    def fail(x):
        if next(calls) >= 20:
            raise failure
        return x

    text = "var x[3]: real in 0..1\nminimize sum(f(x[i]) for i in 0..2)"
    with ThreadPoolExecutor(workers) as threads, pytest.raises(ZeroDivisionError) as caught:
        solved(text, fail, workers=workers, executor=threads if workers > 1 else None)
    assert caught.value is failure
    assert next(calls) <= 20 + workers


@pytest.mark.parametrize("returned", ["3", [1, 2], np.ones(2)])
def test_a_result_that_is_no_number_names_the_function(returned):
    """A string that float() would take must not pass."""
    with pytest.raises(TypeError, match="'f' must return one number"):
        solved("var x: bool\nminimize f(x)", lambda x: returned)


def test_results_may_be_declared_whole_or_true():
    """An integer result can be a subscript, and stays exact beyond 2^53."""
    text = "extern f: int\nextern g: bool\nextern h\nvar x: 0..9\nrequire g(x) and h(x)\nminimize f(x)"
    functions = {"f": lambda x: 2**60 + x * 1024, "g": lambda x: x > 2, "h": lambda x: x != 3}
    assert ma.parse(text, functions=functions).solve(seed=1).objective == 2**60 + 4096


def test_a_noisy_function_is_not_called_again_to_check_the_result():
    """A second sample would contradict the first, and would exceed the budget."""
    noise, returned, seen = np.random.default_rng(1), [], []

    def simulate(x):
        returned.append(x.sum() + noise.normal())
        return returned[-1]

    text = "var x[3]: real in 0..1\nrequire f(x) <= 9\nminimize f(x)"
    result = solved(text, simulate, max_evaluations=200, callback=lambda r: seen.append(r.objective))
    assert len(returned) <= 200
    assert result.objective == min(returned)
    assert set(seen) <= set(returned)


def test_loading_calls_nothing():
    """Even a call whose arguments are all data waits for the solve."""
    spy = Spy(lambda k: k)
    model = ma.parse("extern f\nlet c = f(2)\nvar x: 1..3\nminimize c * x", functions={"f": spy})
    assert not spy.calls
    assert model.solve(seed=1).objective == 2
    assert spy.calls == [(2,)]


def test_a_model_with_functions_pickles():
    """That is how it reaches another process."""
    model = ma.parse("extern f\nvar x: 1..3\nminimize f(x)", functions={"f": math.exp})
    assert pickle.loads(pickle.dumps(model)).solve(seed=1).objective == math.e


def test_native_functions_get_their_own_types():
    """Doubles, floats and ints travel in different registers."""
    functions = {
        "ldexp": from_libm("ldexp", ctypes.c_double, ctypes.c_double, ctypes.c_int),
        "root": from_libm("sqrtf", ctypes.c_float, ctypes.c_float),
        "exponent": from_libm("ilogb", ctypes.c_int, ctypes.c_double),
    }
    text = """
    extern ldexp, root
    extern exponent: int
    var k: -3..9
    minimize ldexp(3, -k) + root(k) + exponent(0.3)
    """
    model = ma.parse(text, functions=functions)
    result = model.solve(seed=1)
    assert result["k"] == 3
    assert result.objective == model.evaluate(result).objective == pytest.approx(3 / 8 + 3**0.5 - 2)


def test_a_native_function_takes_arrays():
    """Integer cells are converted for a pointer to doubles. A Numba cfunc has its pointer as `ctypes`."""

    class Cfunc:
        __call__ = None
        ctypes = ctypes.CFUNCTYPE(ctypes.c_double, DOUBLES, WHOLES, ctypes.c_int64, ctypes.c_bool)(
            lambda x, aim, n, on: sum((x[i] - aim[i]) ** 2 for i in range(n)) + on
        )

    text = "param aim[3]: int = [4, 1, 2]\nvar x[3]: int in 0..5\nvar on: bool\nminimize f(x, aim, 3, on)"
    result = solved(text, Cfunc())
    assert (result.objective, result["x"].tolist()) == (0, [4, 1, 2])


def test_a_native_function_runs_without_the_gil():
    """Otherwise workers would take turns."""
    held = ctypes.cast(ctypes.pythonapi.PyGILState_Check, ctypes.CFUNCTYPE(ctypes.c_int))
    assert solved("var x: bool\nminimize f() + x", held).objective == 0


def test_a_python_function_runs_on_the_callers_thread():
    """It may hold a database connection, or draw in a window."""
    threads = set()
    solved(
        "var x: 0..9\nminimize f(x)",
        lambda x: threads.add(threading.get_ident()) or x,
        callback=lambda _: None,
    )
    assert threads == {threading.get_ident()}


@pytest.mark.parametrize(
    ("statement", "function", "message"),
    [
        ("extern g", abs, "no function is given for 'g'"),
        ("extern f", abs, "declared twice"),
        ("minimize f", abs, "'f' is a function"),
        ("minimize f(x)", 3, "must be a function"),
        ("var y: int in 0..f(3)", abs, "cannot call a function"),
        ("param p[2] = [1, na]\nminimize f(p)", abs, "undefined cells"),
        ("minimize f(x, x)", from_libm("cos", ctypes.c_double, ctypes.c_double), "takes 1 argument, not 2"),
        ("minimize f(x)", from_libm("nan", ctypes.c_double, DOUBLES), "takes an array here"),
        ("minimize f(x)", from_libm("cos", ctypes.c_double, ctypes.c_int), "takes int32 here"),
        ("minimize f(x)", ctypes.CDLL(ctypes.util.find_library("m")).cos, "set argtypes"),
        ("minimize f()", ctypes.CFUNCTYPE(ctypes.c_double)(), "null pointer"),
    ],
)
def test_faults_are_found_on_loading(statement, function, message):
    """A native call with the wrong types would crash instead."""
    with pytest.raises(ma.ModelError, match=message):
        ma.parse(f"extern f\nvar x: real in 0..1\n{statement}", functions={"f": function})
