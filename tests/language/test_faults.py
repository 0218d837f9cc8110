import pytest

from mixanneal.language.reading import read_model
from mixanneal.problem.errors import ModelError

PRELUDE = """
set S = {a, b}
set T = {c, d}
param n: int = 3
param p[S] = [1, 2]
var x[n]: int in 0..5
var y: real in 0..1
var s: S
var t: T
"""


@pytest.mark.parametrize(
    ("text", "marked", "message"),
    [
        ("var z: real", "real", "needs a range"),
        ("var z: float in 0..1", "float", "did you mean 'real'"),
        ("var z: 0.0..1.0", "0.0..1.0", "'real in'"),
        ("var z: real in 0..<1", "0..<1", "includes both ends"),
        ("var z[i in 0..<n]: int in i..1", "i..1", "'z[2]' has no value to take"),
        ("var z: 0..<n - 3", "0..<n - 3", "is empty"),
        ("var z: int in 2^60..2^61", "2^60", "2^53"),
        ("var z: int in 0..3 start 7", "7", "must be in 0..3"),
        ("var z: int in 0..x[0]", "x[0]", "cannot depend on a variable"),
        ("var z[i in 0..<n, j in 0..<i]: bool", "z", "whole sets"),
        ("var z[10^6, 10^6]: bool", "z", "1,000,000,000,000 cells"),
        ("var z[-1]: bool", "-1", "cannot be negative"),
        ("var z: real in 0..1 log", "0", "positive bounds"),
        ("var z: real in 0..1 step 0", "0", "must be positive"),
        ("var z: bool step 1", "step", "only a real or an int"),
        ("var z[2]: permutation of S", "z", "takes its size from its set"),
        ("param q", "q", "has no value"),
        ("param q: int = 2.5", "2.5", "whole number"),
        ("param q[S] = {a: 1}", "q", "leaves out 'q[b]'"),
        ("param q[S] = {a: 1, a: 2}", "a", "given twice"),
        ("param q[S] = [1, 2, 3]", "[1, 2, 3]", "has 3 values, but S has 2 members"),
        ("set U = {a, 1}", "1", "not both"),
        ("set U = {1, 1}", "{1, 1}", "twice"),
        ("let y = 1", "y", "already something named 'y' on line 7"),
        ("let f = g\nlet g = 1", "g", "before it is declared"),
        ("let f[i in 0..<n] = f[n - 1 - i]", "f[n - 1 - i]", "a later cell"),
        ("require r: y > 0\nforbid r: y > 1", "r", "already a rule"),
        ("require s == c", "c", "'c' is not in S"),
        ("require s == t", "t", "none in common with S"),
        ("require s in {a, d}", "d", "'d' is not in S"),
        ("require s == 1", "1", "a label is needed"),
        ('require s == "A"', '"A"', "did you mean 'a'"),
        ("require y", "y", "a condition is needed"),
        ("require r weight 2: y < 1", "2", "only 'prefer'"),
        ("prefer weight y: y < 1", "y", "cannot depend on a variable"),
        ("minimize s + 1", "s", "a number is needed"),
        ("minimize p[0]", "0", "a label of S is needed"),
        ("minimize x[n / 2]", "n / 2", "//"),
        ("minimize x[3]", "3", "out of range"),
        ("minimize x", "x", "needs 1 subscript"),
        ("minimize x(1)", "x", "square brackets"),
        ("minimize sqr(y)", "sqr", "did you mean 'sqrt'"),
        ("minimize log(y, 2)", "log(y, 2)", "another base"),
        ("minimize sum(x[i] for i in n)", "n", "0..<n"),
        ("minimize count(i for i in 0..<n)", "i", "put the condition first"),
        ("minimize sum(1 for i in S for i in T)", "i", "used twice"),
        ("minimize sum(1 for i in 0..floor(1 / y))", "i", "how far this range reaches"),
        ("minimize 99999999999999999999", "99999999999999999999", "64 bits"),
        ("solve with gsa\nsolve with asa", "asa", "already"),
    ],
)
def test_faults_are_marked_and_explained(text, marked, message):
    """The evaluators trust these checks and repeat none of them."""
    with pytest.raises(ModelError) as fault:
        read_model(PRELUDE + text)
    place = fault.value.place
    assert place.text[place.column - 1 :][: place.length] == marked
    assert message in f"{fault.value.cause} {fault.value.hint}"
    assert fault.value.hint


def test_a_misused_index_is_marked_where_it_is_used():
    """All uses share the node of the loop, which is not where the fault is."""
    with pytest.raises(ModelError) as fault:
        read_model(PRELUDE + "minimize sum(p[i] for i in T)")
    assert fault.value.place.column == len("minimize sum(p[i")


@pytest.mark.parametrize("text", ["", "# nothing\n", "param n = 1"])
def test_a_model_needs_a_variable(text):
    with pytest.raises(ModelError, match="no variables"):
        read_model(text)


@pytest.mark.parametrize(
    "body",
    [
        "abs(" * 2000 + "y" + ")" * 2000,
        "-" * 2000 + "y",
        "y" + " * y" * 2000,
        "1 if y > 0 else " * 2000 + "0",
    ],
    ids=["calls", "signs", "product", "conditionals"],
)
def test_deep_nesting_is_refused_by_name(body):
    """Without the limit, some later stage would end in a RecursionError."""
    with pytest.raises(ModelError, match="nested more than 100"):
        read_model(f"{PRELUDE}minimize {body}")
