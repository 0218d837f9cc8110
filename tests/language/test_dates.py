"""Dates without quotes are refused, and arithmetic that resembles them is not."""

import pytest

import mixanneal as ma
from mixanneal.data.sources import read_settings

PRELUDE = "param n = 40\nparam cost[0..3000] = 1\nvar x: int in 0..3000\n"
PLACES = [
    "set Day = {{{}}}",
    "set Day = {{Mon,\n  {},\n}}",
    "set Day = {0}..{0}",
    "param first = {}",
    "param due[2] = [1, {}]",
    "param due[0..3000] = {{{}: 1}}",
    "param due[2] = {{0: {}, 1: 2}}",
    "minimize cost[{}]",
    "require x >= {}",
    "require x in {{{}}}",
    "var y: int in 0..3000 start {}",
    "move jump {{ x = {} }}",
]
DATES = [
    "2027-11-14", "2027-03-01", "2027-3-1", "2000-10-15", "9999-12-31", "2027-02-31", "14/11/2027",
    "11/14/2027", "1/3/2027", "14-11-2027", "2027/11/14", "14.11.2027", "01/03/27", "2027-03",
    "03/2027",
]  # fmt: skip


def marked(text):
    with pytest.raises(ma.ModelError) as fault:
        ma.parse(PRELUDE + text)
    place = fault.value.place
    written = place.text[place.column - 1 :][: place.length]
    assert f'date in quotes to make it a label, as in "{written}"' in fault.value.hint
    return written


@pytest.mark.parametrize("date", DATES)
def test_a_date_is_refused_wherever_a_number_could_stand(date):
    """The grammar would read 2027-11-14 as 2002."""
    assert [marked(place.format(date)) for place in PLACES] == [date] * len(PLACES)


@pytest.mark.parametrize(
    ("text", "date"),
    [
        ("set Month = {11/2027, 12/2027}", "11/2027"),
        ("set Month = {2027/11, 2027/12}", "2027/11"),
        ("set Month = {2027-11, 2027-12}", "2027-11"),
        ("set Month = 2027-10..2027-12", "2027-10"),
        ("set Year = {2026/27, 2027/28}", "2026/27"),
        ("set Day = {14/11/27, 15/11/27}", "14/11/27"),
        ("set Day = {1/12/2000}", "1/12/2000"),
        ("minimize x-2027-11-14", "2027-11-14"),
        ("minimize 14/11/2027 + x", "14/11/2027"),
        ("param first = 2027-11-14T08:30", "2027-11-14"),
    ],
)
def test_looser_spellings_are_refused_where_they_can_hardly_be_arithmetic(text, date):
    """A set of such members would otherwise hold fractions."""
    assert marked(text) == date


@pytest.mark.parametrize(
    "text",
    [
        "2027 - 11 - 14", "n-1-2", "1000-10-5", "1000-10-15", "2000-10-5", "2000-10", "2048-1", "2080/12",
        "10/2080", "12/4/3", "24/12/10", "30-10-15", "2027-50-14", "2027-11-14.5", "2027-11-14e1",
        "2027-11*n", "5000-2027-11-14", "n/12/10/2027", "n*2027-11", "0-10", "10-0", "2027.11", "1/2/1024",
        "10.05", "0.5-10", "2048-10",
    ],
)  # fmt: skip
def test_arithmetic_keeps_its_value(text):
    """Models that were right before dates were looked for must still be read."""
    model = ma.parse(f"{PRELUDE}minimize {text}")
    assert model.evaluate({"x": 0}).objective == pytest.approx(eval(text, {"n": 40}))


def test_quoted_dates_and_computed_members_make_sets():
    """The hint's advice must work."""
    text = 'set Day = {"2027-11-15", "2027-12-14"}\nset Size = {1000-10-5, 1/2, 12/10}  # 2027-11-14\n'
    assert [len(members) for members in ma.parse(PRELUDE + text).problem.sets] == [2, 3]


@pytest.mark.parametrize(
    "members", ["10-1, 11-2", "1, 1.0", "007, 7", "1, true", "n, 40", 'a, "a"', "2.1, 2.10"]
)
def test_members_that_come_to_the_same_are_refused(members):
    """The set would be smaller than it looks."""
    with pytest.raises(ma.ModelError, match="in this set twice"):
        ma.parse(f"{PRELUDE}set S = {{{members}}}")


@pytest.mark.parametrize("value", ["[2027-11-14]", "[1, 01/03/2027]", "[14.11.2027]", "{2027-11-14: 1}"])
def test_a_setting_with_unquoted_dates_says_to_quote_them(value):
    """JSON's own complaint is about a missing comma."""
    with pytest.raises(ma.ModelError, match="a date is a label in quotes"):
        read_settings([f"Day={value}"])


def test_a_setting_that_is_a_date_is_a_label():
    """It must not be taken for a subtraction where a number is wanted."""
    with pytest.raises(ma.ModelError, match="must be a number, but it is '2027-11-14'"):
        ma.parse(PRELUDE, read_settings(["n=2027-11-14"]))
