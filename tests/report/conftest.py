import pytest

import mixanneal as ma

AWKWARD = [
    "007",
    "NA",
    "Café",
    "=1+1",
    "<script>alert(1)</script>",
    "$\\frac$",
    'a,"b";c',
    "<r>x</r>",
    "-",
    "田中",
]
MIXED = """
set Who
set Day = 1..2
var duty[Who, Day]: Who
var on[Who]: bool
var load[Day, Day, 2]: real in -1..1
var big: int in 0..9007199254740992
var third: real in 0..1
var order: permutation of Who
var job[Day]: task(2)
let picked[w in Who] = count(duty[w, d] == w for d in Day)
require alone: no_overlap(job[d] for d in Day)
require crew: cumulative((job[d], d) for d in Day) <= 2
prefer own[w in Who, d in Day] weight 2: duty[w, d] == w
maximize gain: 100 * third
"""


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def model():
    """Every sort of variable, with labels that a spreadsheet, a browser or matplotlib would act on."""
    return ma.parse(MIXED, {"Who": AWKWARD})


@pytest.fixture(scope="session")
def result(model):
    """A point of that model which breaks rules and misses preferences."""
    return model.evaluate(
        {
            "duty": [[who, AWKWARD[0]] for who in AWKWARD],
            "on": [at % 2 == 0 for at in range(len(AWKWARD))],
            "load": [[[0.1 + 0.2, -1], [1e-300, 0]], [[-0.125, 1], [1 / 3, 0.5]]],
            "big": 2**53 - 1,
            "third": 0.25,
            "order": AWKWARD[::-1],
            "job": [0, 1],
        }
    )
