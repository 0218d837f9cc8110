"""Every supported function, ufunc, method and operator against NumPy itself, on random arrays.

Each case is Python that runs twice, on variables and on their values. `Draws` says what its names stand for.
"""

import math
import operator
import random
import re

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import mixanneal as ma
from mixanneal.builder.numpy_functions import FUNCTIONS, UFUNC_REDUCTIONS, UFUNCS
from mixanneal.builder.term import Term
from mixanneal.problem.reference.inspection import let_values

WRITTEN = """
np.reshape(a, -1); np.reshape(a, np.shape(a)[::-1], order=order); np.ravel(a, order); np.transpose(a)
np.transpose(a, shuffled); np.matrix_transpose(a); np.swapaxes(a, axis, -1); np.moveaxis(a, axis, 0)
np.squeeze(a); np.squeeze(a, axis); np.expand_dims(a, axis); np.atleast_1d(a); np.atleast_2d(a); np.copy(a)
np.broadcast_to(b, np.shape(a)); np.flip(a, axes); np.fliplr(a); np.flipud(a); np.roll(a, k, axes)
np.rot90(a, k); np.tile(a, (n, 2)); np.repeat(a, n, along); np.diagonal(a, k); np.diagonal(a, k, -1, 0)
np.delete(a, k, along); np.split(a, [n], axis)[1]; np.array_split(a, 2, axis)[0]; np.take(a, (k, 0), along)
np.lib.stride_tricks.sliding_window_view(a, n, axis); np.take(v, [flag, True]); np.take(v, c)
np.take(a, p, 0); np.concatenate([a, a2, a], along); np.concatenate([a, b], None); np.stack([a2, a], axis)
np.hstack([a, a2]); np.vstack([a, a2]); np.column_stack([v, v2]); np.append(a, b); np.append(a2, a, along)
np.sum(a, axes, keepdims=flag); np.prod(a, axes, keepdims=flag); np.min(a, axes, keepdims=flag); np.amin(a)
np.max(a, axes, keepdims=flag); np.amax(a, axes); np.any(c, axes, keepdims=flag); np.all(c, axes); np.all(i)
np.count_nonzero(a, axes, keepdims=flag); np.ptp(a, axes, keepdims=flag); np.mean(a, axes, keepdims=flag)
np.average(a, along); np.average(a, along, abs(a2) + np.float64(1)); np.average(a, along, abs(v) + 1)
np.var(a, axes, ddof=n, keepdims=flag); np.std(a, axes, ddof=n, keepdims=flag); np.cumsum(a, along)
np.linalg.norm(a); np.linalg.norm(a, ord, axis, flag); np.linalg.norm(v, ord); np.diff(i, n, axis); np.diff(r)
np.diff(c, n, axis); np.diff(c * d); np.dot(a, v); np.dot(v, a); np.dot(a, m.T); np.outer(a, b)
np.einsum("ij,kj", m, m); np.einsum("ij,j->ji", m, v); np.einsum("i,i", v2, v); np.trace(a, k)
np.trace(a, k, -1, 0); np.diag(a, k); np.diag(v, k); np.triu(m, k); np.tril(a[None], k); np.where(c, a, b)
np.where(i, b, 2); np.clip(a, b, 2); np.clip(a, None, b); np.clip(a, -np.inf, k); np.round(r, k)
np.round(i * 5, k); np.around(r * 100, k); np.isin(a, b); np.isin(a, k, invert=flag); np.isin(b, a)
np.isin(a, [0.5, 1, k]); np.bincount(p, minlength=3); np.bincount(p % 2, p / 3, 2 + n)
np.bincount([3, 0], np.stack([v.sum(), v.prod()]), n); np.zeros_like(r) + np.ones_like(r); ~np.zeros_like(c)
np.ones_like(a, float); np.shape(a); np.ndim(a); np.size(a, along); np.add.outer(a, b); np.less.outer(b, a)
np.matmul(a, v); np.matmul(v, a); np.matmul(a, m.T); a.sum(axes); a.prod(axes); a.min(axes); a.max(axes)
c.any(axes); c.all(axes); a.mean(axes); a.cumsum(along); a.var(axes, ddof=n); a.std(axes, ddof=n); a.dot(v)
a.trace(k); a.ravel(order); a.flatten(order); a.squeeze(); a.swapaxes(axis, 0); a.diagonal(k)
a.repeat(n, along); a.take(k, along); a.copy(); a.clip(b); a.clip(max=b); r.round(k); a.ndim; a.size; a.T
v.flat[k]; a.reshape(1, -1, order=order); a.transpose(shuffled); v.tolist()[k]; a[key]; a[key] + a2[key]; a[p]
a[..., p]; a[p, ..., p]; a[p, k]; ma.table(np.arange(9).reshape(3, 3))[k, p]; len(a); sum(a); round(r.sum())
round(r.sum(), k); math.floor(r.sum()); math.ceil(r.sum()); math.trunc(r.sum())
"""
ON_OBJECTS = ("sqrt", "exp", "log", "sin", "cos", "tan")
ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow")
COMPARISONS = ("lt", "le", "eq", "ne", "ge", "gt")
OPERANDS = {
    np.matmul: [],
    np.reciprocal: ["r", "wide"],
    np.invert: ["c"],
    **{ufunc: ["c, d", "d, c"] for ufunc in (np.bitwise_and, np.bitwise_or, np.bitwise_xor)},
    **{ufunc: ["a"] for ufunc in (np.floor, np.ceil, np.rint, np.trunc, np.sin, np.cos, np.tan)},
    np.hypot: ["a, b", "wide, wide / 3", "wide, b", "i * 10**12, i"],
}
"""For ufuncs that do not take just any numbers."""

CASES = [
    *(case.strip() for line in WRITTEN.strip().splitlines() for case in line.split(";")),
    *(
        f"np.{ufunc.__name__}({operands})"
        for ufunc in UFUNCS
        for operands in OPERANDS.get(ufunc, ["a", "wide"] if ufunc.nin == 1 else ["a, b", "b, a"])
    ),
    *(
        f"np.{ufunc.__name__}.reduce({'c' if reduction in ('any', 'all') else 'a'}, axes, keepdims=flag)"
        for ufunc, reduction in UFUNC_REDUCTIONS.items()
    ),
    *(f"np.{name}(np.array([r.sum()]))[0]" for name in ON_OBJECTS),
    *(f"operator.{name}({pair})" for name in (*ARITHMETIC, *COMPARISONS) for pair in ("a, b", "b, a")),
    *(f"operator.{name}({pair})" for name in ("and_", "or_", "xor") for pair in ("c, d", "d, c")),
    *(f"operator.i{name}(a + 0, a2)" for name in ARITHMETIC),
    *("operator.matmul(a, v)", "operator.matmul(v2, m.T)", "operator.invert(c)"),
    *(f"operator.{name}(a)" for name in ("neg", "pos", "abs")),
]

NAMES = re.compile(r"(?<![\w.])([a-z]2?|wide|ax[ie]s|along|shuffled|key|flag|ord|order)\b(?!=)")
KINDS = {"r": "real", "i": "integer", "c": "boolean", "d": "boolean", "wide": "real"}
SHAPES = st.sampled_from([(2, 3), (3,), (3, 3), (2, 1, 3), (2, 2, 2), (), (1,), (3, 1), (0,), (2, 0)])


class Draws:
    """The names of a case, each with a value for the model and one for NumPy.

    `a` is an array of any kind, and `a2` has its shape; `b` and the condition `d` broadcast with it.
    `r`, `i`, `c` and `wide` are reals, integers, conditions and reals of any size. `m` is a matrix, `v`
    and `v2` are rows, and `p` holds subscripts. `a2`, `b`, `d` and `v2` may be data, also of narrow dtypes.
    """

    def __init__(self, source, shape, seed):
        self.model, self.values = ma.Model(), {}
        self._shape, self._random, self._rng = shape, random.Random(seed), np.random.default_rng(seed)
        self._declared("unused", "boolean", np.array(False))
        names = dict.fromkeys(NAMES.findall(re.sub(r'".*?"', "", source)))
        pairs = {name: self._pair(name) for name in names}
        modules = {"np": np, "ma": ma, "math": math, "operator": operator}
        self.of_model, self.of_numpy = (modules | {n: p[side] for n, p in pairs.items()} for side in (0, 1))

    def cells(self, term):
        """All the values of an expression at once, with NaN for those that are undefined."""
        array = self.model._term(term).stored().body.array
        values, defined = (
            let_values(self.model.problem, self.values)[array]
            if array.varies
            else (array.values, array.defined)
        )
        return np.where(True if defined is None else defined, values, np.nan).reshape(array.shape)

    def _pair(self, name):
        shape, rank, choice = self._shape, len(self._shape), self._random.choice
        axis = self._random.randint(-rank, rank - 1) if rank else 1
        plain = {
            "axis": axis,
            "along": choice([None, axis, axis]),
            "axes": choice([None, axis, tuple(self._random.sample(range(rank), choice(range(rank + 1))))]),
            "shuffled": self._random.sample(range(rank), rank),
            "key": tuple(map(self._subscript, shape[: choice(range(rank + 1))])),
            "k": self._random.randint(-3, 3),
            "n": choice([0, 1, 2]),
            "flag": choice([False, True]),
            "order": choice("CF"),
            "ord": choice([None, 0, 1, 2, 3, 0.5, np.inf]),
        }
        if name in plain:
            return plain[name], plain[name]
        if name == "p":
            last = max(0, min((*shape, 3)) - 1)
            self.values[name] = self._rng.integers(0, last + 1, 2)
            return self.model.integer(name, 0, last, shape=2), self.values[name]
        if name in ("b", "d"):
            shape = tuple(choice([length, 1]) for length in shape[choice(range(rank + 1)) :])
        elif name in ("v", "v2", "m"):
            shape = (2,) * (name == "m") + (shape[-1:] or (2,))
        return self._array(name, shape)

    def _subscript(self, length):
        choice, at = self._random.choice, self._random.randint(-length - 1, length)
        stepped = slice(choice([None, at]), choice([None, -1, 2]), choice([None, -1, 2]))
        return choice([at, stepped, stepped, [at, 0], self._rng.random(length) < 0.5, None, ..., True])

    def _array(self, name, shape):
        choice, integers = self._random.choice, self._rng.integers(-5, 6, shape)
        kind = KINDS.get(name) or choice(["real", "integer", "boolean"])
        value = {
            "real": integers * choice([0.5, 0.15, 0.125, 7.3]),
            "integer": integers,
            "boolean": integers > 0,
        }[kind]
        if name == "wide":
            value = np.ldexp(
                choice([1.0, 27.0, 1.7]) * np.sign(integers), self._random.randint(-900, 900) + integers
            )
        if name in ("a2", "b", "d", "v2") and choice([False, True]):
            narrow = {"real": [np.float32], "integer": [np.int8, np.uint8]}.get(kind, [])
            dtype = choice([value.dtype, *narrow])
            term = value = (abs(value) if dtype is np.uint8 else value).astype(dtype)
        else:
            term = self._declared(name, kind, value)
        # NumPy gets reals, since in a model conditions add up as integers and 1 // 0 is undefined.
        return term, np.array(value, None if name in KINDS else float)

    def _declared(self, name, kind, value):
        self.values[name] = np.asarray(value)
        most = np.abs(1 * value).max(initial=0) or 1
        bounds = () if kind == "boolean" else (-most, most)
        return getattr(self.model, kind)(name, *bounds, shape=value.shape)


def outcome(source, names, errors):
    try:
        with np.errstate(all="ignore"):
            return eval(source, dict(names))
    except errors as error:
        return error


@pytest.mark.parametrize("source", CASES)
def test_an_operation_means_what_it_does_in_numpy(source):
    """Shapes and values agree, what is not finite is undefined, and what NumPy refuses is refused."""
    compared = []

    @settings(
        max_examples=5,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.explicit, Phase.generate],
    )
    @given(SHAPES, st.integers(0, 2**32))
    @example((3, 3), 1)
    @example((3, 3), 2)
    @example((1, 1), 3)
    def check(shape, seed):
        draws = Draws(source, shape, seed)
        expected = outcome(
            source, draws.of_numpy, (ValueError, IndexError, TypeError, ZeroDivisionError, RuntimeWarning)
        )
        is_refused = isinstance(expected, Exception)
        # Plain lists, and the length of a single value, fail as they do in Python.
        found = outcome(source, draws.of_model, (ma.ModelError, TypeError, IndexError))
        if isinstance(found, Exception):
            # NumPy lets a single value have an axis, and takes 0 for the largest norm of nothing.
            assert (
                is_refused
                or not shape
                or ("norm" in source and 0 in shape)
                or not np.isfinite(expected).all()
            ), found
        elif is_refused:
            assert not math.prod(shape) or np.isnan(draws.cells(found)).any(), expected
        else:
            wanted = np.where(np.isfinite(expected), np.asarray(expected, float), np.nan)
            slack = 0 if "wide" in source else 1e-9
            np.testing.assert_allclose(draws.cells(found), wanted, rtol=1e-12, atol=slack, strict=True)
            compared.append(seed)

    check()
    assert compared


def test_everything_supported_has_a_case():
    """A function, ufunc, method or operator that is added later must be tried against NumPy too."""
    text = " ".join(CASES)
    called = {eval(name) for name in re.findall(r"\bnp(?:\.\w+)+(?=\()", text)}
    assert not {*FUNCTIONS, *UFUNCS} - called
    methods = set(re.findall(r"\b[acrv]\.(\w+)", text)) | set(ON_OBJECTS)
    assert {name for name in vars(Term) if not name.startswith("_")} - methods == {"name"}
    operators = {name.strip("_") for name in re.findall(r"(?:operator\.|math\.|(?<![\w.]))(\w+)\(", text)}
    special = {
        name.strip("_") for name in vars(Term) if name.startswith("__") and callable(getattr(Term, name))
    }
    not_operators = {"array", "array_ufunc", "array_function", "reduce", "repr", "hash", "getitem", "iter"}
    refused = {"setitem", "contains", "bool", "float", "int", "index"}
    assert special - operators - {f"r{name}" for name in operators} == not_operators | refused
