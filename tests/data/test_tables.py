"""Tables as people save them, and the faults in them."""

import pytest

from mixanneal import ModelError

ITEMS = "set Item\nparam price[Item]\nparam in_stock[Item]: int\nparam fresh[Item]: bool"
CLEAN = "Item,price,in_stock,fresh\n007,1.5,3,true\nNA,1200,0,false\nCafé,-0.25,12,true\n"
EXPECTED = {
    "Item": ["007", "NA", "Café"],
    "price": [1.5, 1200, -0.25],
    "in_stock": [3, 0, 12],
    "fresh": [True, False, True],
}
FORMS = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "semicolons with points": CLEAN.replace(",", ";"),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "padding": CLEAN.replace(",", " ,\xa0"),
    "quoted": "\n".join(", ".join(f'"{cell}"' for cell in row.split(",")) for row in CLEAN.splitlines()),
    "headings": CLEAN.replace("Item,price,in_stock", "ITEM,Price (€),In stock"),
    "title": "Price\nShop 4, March\n\n" + CLEAN,
    "empty rows and columns": "".join(f",{row.replace(',', ',,')},\n,,,\n\n" for row in CLEAN.splitlines()),
    "extra columns": "".join(
        f"{n},{row},x\n" for n, row in zip(["no", 1, 2, 3], CLEAN.splitlines(), strict=True)
    ),
    "numbers": CLEAN.replace(",3,", ",3.0,").replace("1200", '"$1,200.00"').replace("-0.25", "\u221225%"),
    "truth": CLEAN.replace("true", "Yes", 1).replace("false", "NO").replace("true", "1"),
}
WISHES = "set Staff\nset Day = {Mon, Tue}\nparam wish[Staff, Day]: int = 9"


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_the_same_however_it_was_typed(bound, saved, form):
    """Labels above all must stay as they are."""
    assert bound(ITEMS, saved("items.csv", FORMS[form])) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_reads_the_same_in_any_encoding(bound, saved, encoding):
    """These are the three that Excel offers."""
    assert bound(ITEMS, saved("items.tsv", FORMS["tabs"], encoding)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "Staff,Day,wish\nAnn,Mon,1\nBo,Mon,3\nBo,Tue,4\n",
        "day,value,staff\nmon,1,Ann\nTUE,,Ann\nMon,3,Bo\nTue,4,Bo\n",
        ",Mon,Tue\nAnn,1,\nBo,3,4\n",
        "Wishes for March\n\n,wish,Tue,,Mon\n,Ann,,,1\n\n,Bo,4,,3\n",
        "Mon,Tue,Staff,Total,Remarks\n1,,Ann,1,new\n3,4,Bo,7,\n",
        "Day,Ann,Bo\nMon,1,3\nTue,,4\n",
    ],
)
def test_long_tables_and_grids_leave_gaps_to_the_default(bound, saved, text):
    """A grid whose corner names the second set lies the other way round."""
    found = bound(WISHES, saved("Wish.csv", text))
    assert (found["Staff"], found["wish"]) == (["Ann", "Bo"], [[1, 9], [3, 4]])


@pytest.mark.parametrize(
    ("model", "text", "expected"),
    [
        ("param n: int\nparam d[n, n]", "0,1.5\n2,0\n", {"n": 2, "d": [[0, 1.5], [2, 0]]}),
        ("param m: int\nparam u[m], v[m]: int", "u,v\n0,1\n1,2\n", {"m": 2, "v": [1, 2]}),
        ("param u[2]", "u\n1.234\n2\n", {"u": [1.234, 2]}),
        ("set C\nparam d[C, C] = 0", "C,C,d\na,b,1\nb,a,2\n", {"d": [[0, 1], [2, 0]]}),
        ("set C = {a, b}\nparam d[C, C] = 0", "to,from,d\nb,a,1\n", {"d": [[0, 1], [0, 0]]}),
        ("set C = {a, b}\nparam d[C, C]: bool = false", "C 1,C 2\nb,a\n", {"d": [[0, 0], [1, 0]]}),
        ("set N\nparam u[2], v[2]: N", "u,v\na,b\nb,c\n", {"N": ["a", "b", "c"]}),
        ("set D\nparam u[D]", "D,u\n1,5\n2.0,6\n", {"D": [1, 2]}),
        ("set D\nparam u[D]", "D,u\n1.1,5\n1.10,6\n", {"D": ["1.1", "1.10"]}),
        ("param a, b", "Setting,Value,Note\na,1,why\nb,2.5,\n", {"a": 1, "b": 2.5}),
        ("param a, b", "a;b\n1,234;2,5\n", {"a": 1.234, "b": 2.5}),
        ("set S\nparam s[S], cap", "S,s,cap\na,1,7\nb,2,\n", {"s": [1, 2], "cap": 7}),
        ("set Job\nparam job[Job]", "JOB,job\na,1\n", {"Job": ["a"], "job": [1]}),
        ("set S\nset T\nparam a[S], b[S, T]", "S,T,a,b\np,x,1,2\np,y,1,3\n", {"a": [1], "b": [[2, 3]]}),
        ("set S\nparam d[S, 1..6] = 0", ",1,2,3,4,5,6\na,,,7,,,\n", {"d": [[0, 0, 7, 0, 0, 0]]}),
        ("set S", "S\nb\na\n", {"S": ["b", "a"]}),
    ],
)
def test_other_layouts(bound, saved, model, text, expected):
    """Bare numbers, one set twice, lists of true cells, single values, and lists of members."""
    found = bound(model, saved("d.csv", text))
    assert {name: found[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1200", '"1,234"', "items.csv, row 3, column B: '1,234' could mean 1234 or 1.234"),
        ("1200", "1,234", "row 3, column E: the row has more cells than row 1"),
        (",12,", ",12.000,", "row 4, column C: '12.000' could mean"),
        ("1200", "", r"row 3, column B: the cell is empty, so 'price\[NA\]' has no value"),
        ("NA", "", "row 3, column A: the cell is empty"),
        ("NA", "007", r"row 3, column B: 'price\[007\]' is given twice, first in row 2"),
        ("1200", "nan", "row 3, column B: 'price' must be a number, but it is 'nan'"),
        ("1200", "1e999", "must be a finite number"),
        (",3,", ",3.5,", "row 2, column C: 'in_stock' must be a whole number"),
        (",3,", f",{2**63},", "fits 64 bits"),
        ("false", "maybe", "row 3, column D: 'fresh' must be true or false"),
        (
            "price",
            "prize",
            "(?s)row 1, column B: the model has no set or param 'prize'.*did you mean 'price'",
        ),
        ("Item", "Itme", "row 1, column A: 'price' needs a column headed 'Item'"),
        ("fresh", "Price", "row 1, column D: a second column is headed 'Price'"),
        ("NA", '"NA', "row 3: a quoted cell is not closed"),
        (CLEAN, "a,b\n1,2\n", "no column is named after a set or param"),
        (CLEAN, "\n", "is empty"),
    ],
)
def test_a_fault_names_its_cell(bound, saved, old, new, message):
    """Each of these could be read as something, and would then give a wrong answer."""
    with pytest.raises(ModelError, match=message):
        bound(ITEMS, saved("items.csv", CLEAN.replace(old, new)))


@pytest.mark.parametrize(
    ("model", "text", "message"),
    [
        (WISHES, ",Mon,Teu\nAnn,1,2\n", "(?s)row 1, column C: 'Teu' is not in Day.*did you mean 'Tue'"),
        (WISHES, ",Mon,Tue\nAnn,1,2\nTotal,1,2\n", "row 3, column A: 'Total' looks like a sum"),
        (WISHES, "Mon,Tue\n1,2\n", "row 1, column A: this column holds the values for 'Mon'"),
        ("set S\nparam a[S]", "a\n1\n", "wish.csv: no row names a member of 'S'"),
        (WISHES, "Staff,wish\nAnn,1\n", "'wish' needs a column headed 'Day'"),
        ("set S\nparam a[S]", "S;a\nx;1.234\n", "'1.234' could mean"),
        ("set S\nparam a[S]", "S;a\nx;1.234\ny;2,5\n", "'1.234' could mean"),
        ('set S = {"007"}\nparam a[S]', "S,a\n7,1\n", "'7' is not in S"),
        ("set S = {x, y}\nparam a[S]", "a\n1\n2\n", "add a column headed 'S'"),
        ("param a[3]", "a\n1\n2\n", "'a' has 2 rows, but 0..2 has 3 members"),
        ("param rate, limit = 1", "rate,2\nlimt,3\n", "(?s)row 2, column A: .*did you mean 'limit'"),
        ("param rate, limit = 1", "limt,3\nrate,2\n", "(?s)row 1, column A: .*did you mean 'limit'"),
    ],
)
def test_faults_of_other_layouts(bound, saved, model, text, message):
    """A default must not hide a slip, nor a row's position stand in for its label."""
    with pytest.raises(ModelError, match=message):
        bound(model, saved("wish.csv", text))


def test_a_slip_in_a_sparse_table_adds_no_member(bound, saved):
    """The table that must be complete says who there is."""
    files = [saved("a.csv", "Staff,hours\nAnn,8\n"), saved("b.csv", "Staff,Day,wish\nAnne,Mon,1\n")]
    with pytest.raises(ModelError, match=r"b\.csv, row 2, column A: 'Anne' is not in Staff"):
        bound(WISHES + "\nparam hours[Staff]", files)


def test_a_listed_set_keeps_its_order_under_a_table(bound, saved):
    """A table gives members only to a set that has none."""
    found = bound("set S\nparam a[S]", [{"S": ["y", "x"]}, saved("S.csv", "S,a\nx,1\ny,2\n")])
    assert found == {"S": ["y", "x"], "a": [2, 1]}


def test_a_folder_is_one_source(bound, saved):
    """Its files have no order, so two that give one name are a fault."""
    saved("in/items.csv", CLEAN)
    saved("in/more.toml", "limit = 3")
    saved("in/~$items.xlsx", "locked")
    saved("in/README.md", "words")
    assert bound(ITEMS + "\nparam limit", "in") == EXPECTED | {"limit": 3}
    saved("in/other.json", '{"limit": 4}')
    with pytest.raises(ModelError, match=r"'limit' is given twice, in in.more\.toml and in in.other\.json"):
        bound(ITEMS + "\nparam limit", "in")
