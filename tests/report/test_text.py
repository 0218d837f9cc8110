"""Solutions and descriptions as text."""

import mixanneal as ma
from mixanneal.report.description import problem_record, problem_text
from mixanneal.report.solution import result_text


def solution(text, values, data=None):
    model = ma.parse(text, data=data)
    return result_text(model.problem, model.evaluate(values)).split("\n\n")[0].splitlines()


def test_arrays_are_shown_under_their_labels():
    """Positions alone would mislead wherever a set does not count from 0. Wide letters take two columns."""
    text = """
        set Who = {Ann, "李"}
        var shift[Who, 1..2]: {early, off}
        var level[5..6]: real in 0..1
        var cube[1..1, Who, 1]: int in 0..9
        var order: permutation of Who
        var nothing[0]: bool
        minimize level[5]
    """
    values = {"shift": [["early", "off"], ["off", "off"]], "level": [0.1 + 0.2, 1], "cube": 7}
    assert solution(text, values | {"order": ["李", "Ann"], "nothing": []}) == [
        *("shift:", "           1    2", "  Ann  early  off", "  李     off  off"),
        *("level:", "  5  0.3", "  6    1"),
        *("cube[1]:", "       0", "  Ann  7", "  李   7"),
        "order = [李, Ann]",
        "nothing = []",
    ]


def test_a_long_list_is_wrapped_and_whole():
    """The printed solution may be the only copy of a long search."""
    lines = solution("var p: permutation of 0..<300\nminimize p[0]", {"p": range(300)})
    assert max(map(len, lines)) <= 100
    assert " ".join(map(str.strip, lines)) == f"p = {list(range(300))}"


def test_labels_cannot_steer_the_terminal():
    """Labels come from other people's files."""
    text, data = (
        "set S\nvar one: S\nvar each[S]: S\nvar row[1]: S\nminimize one == each[one]",
        {"S": ["\x1b[2J"]},
    )
    lines = solution(text, dict.fromkeys(["one", "each", "row"], "\x1b[2J"), data)
    lines += problem_text(ma.parse(text, data=data).problem).splitlines()
    assert all(line.isprintable() for line in lines)


def test_a_description_gives_domains_and_counts_instances():
    """Counts after filters show a rule that by mistake applies to nothing."""
    problem = ma.parse("""
        var a[i in 1..3]: int in 0..i
        var b: real in 0.01..100 log
        var c: real in 0..1 step 0.25
        var p: permutation of 1..3
        require low[i in 1..3, j in 1..<i]: a[i] > a[j]
        prefer never[i in 1..3 if i > 3]: a[i] > 0
    """).problem
    record = problem_record(problem)
    assert [variable["domain"] for variable in record["variables"]] == [
        *("int within 0..3", "real in 0.01..100 log", "real in 0..1 step 0.25", "permutation of 1..3")
    ]
    assert problem_text(problem).endswith("8 variables, 3 hard rules, 0 soft rules, 1 objective")
