import pytest

from mixanneal.language.reading import read_model
from mixanneal.problem.errors import ModelError

PRELUDE = "var x[3]: int in 0..5\nvar y: real in 0..1\n"


@pytest.mark.parametrize(
    ("text", "marked", "hint"),
    [
        ("require y = 1", "=", "write '=='"),
        ("require y > 0 && y < 1", "&&", "write 'and'"),
        ("require y > 0 AND y < 1", "AND", "write 'and'"),
        ("require y =< 1", "=<", "write '<='"),
        ("require y <> 1", "<>", "write '!='"),
        ("require y > 0 -> y < 1", "->", "write 'implies'"),
        ("require y \u2264 1", "\u2264", "write '<='"),
        ("minimize y\xb2", "\xb2", "write '^2'"),
        ("minimize x[0][1]", "[", "x[i, j]"),
        ("minimize x[0:2]", ":", "no slices"),
        ("minimize 2y", "y", "2 * x"),
        ("minimize y;", ";", "ends with its line"),
        ("minimize sum(x[i] for i 0..<3)", "0", "for i in Item"),
        ("minimize sum(x[i] for i in 0..<3, j in 0..<3)", ",", "its own 'for'"),
        ("minimize sum(x[i] if i > 0 for i in 0..<3)", "for", "comes after its 'for'"),
        ("minimize sum(i in 0..<3) x[i]", "x", "a sum is written"),
        ("minimize (y + 1\nrequire y > 0", "(", "add a ')'"),
        ("minimize (x[0) + 1", ")", "close that with ']'"),
        ("minimize y)", ")", "opening bracket"),
        ("minimize y +\n  1", "", "in ( )"),
        ("minimise y", "minimise", "'minimize'"),
        ("require cap y <= 1", "y", "put a ':'"),
        ("require cap[i 0..<3]: x[i] <= 1", "0", "'in' is missing"),
        ("require x[i] <= 1 for i in 0..<3", "for", "a rule loops in its brackets"),
        ("var z", "", "what values it takes"),
        ("var z: real in (0, 1)", "(0, 1)", "real in 0..1"),
        ("var z: int in 0..3 = 2", "=", "start 3"),
        ("var z: int in 0..3 strat 2", "strat", "'start'"),
        ("var in: bool", "in", "another name"),
        ('set S = {"a}', '"', "end the label"),
        ("z = 3", "z", "let z"),
        ("// note", "//", "starts with #"),
        ("solve gsa", "gsa", "solve with"),
    ],
)
def test_common_slips_are_marked_and_explained(text, marked, hint):
    """A list of the tokens that the parser expected would tell a modeller nothing."""
    with pytest.raises(ModelError) as fault:
        read_model(PRELUDE + text)
    place = fault.value.place
    assert (place.line, place.text[place.column - 1 :][: place.length]) == (3, marked)
    assert hint in fault.value.hint


def test_dropping_any_character_gives_a_model_or_a_model_error():
    """The code that explains a slip looks at neighbouring words, and must not fall off either end."""
    text = 'set S = {a, "b"}\nvar x[i in S]: int in 0..<3 start 1\nprefer r[i in S] weight 2: x[i] in {1}\n'
    refused = 0
    for at in range(len(text)):
        for damaged in (text[:at] + text[at + 1 :], text[:at]):
            try:
                read_model(damaged)
            except ModelError:
                refused += 1
    assert len(text) < refused < 2 * len(text)
