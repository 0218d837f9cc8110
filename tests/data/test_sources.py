import numpy as np
import pytest

from mixanneal.data.sources import read_data, read_settings
from mixanneal.data.text import read_text
from mixanneal.problem.errors import ModelError


def values(data):
    return {name: datum.value for name, datum in data.items()}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    (tmp_path / "file").write_bytes(f"one{line_end}Cafe\u0301{line_end}".encode(encoding))
    assert read_text(tmp_path / "file") == "one\nCaf\xe9\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"PK\x03\x04\x00\x00\xff", "not a text file"),
        (b'{"b": "Zo\xc3\xab",\n"a": "Caf\xe9"}', r"(?s)data.json:2:10: .*save the file as UTF-8"),
        (b'{"a": {"b": 1, "b": 2}}', "'b' is given twice"),
        (b'{"a": [1, 2,]}', "remove the comma"),
        (b"{'a': 1}", "double quotes"),
        (b'{"a": True}', "true, false and null"),
        (b'{"a": [1', "ends too early"),
        (b"[1, 2]", "a key for each set and param"),
        (b"[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, message):
    (tmp_path / "data.json").write_bytes(content)
    with pytest.raises(ModelError, match=message):
        read_data(tmp_path / "data.json")


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "ward.json").touch()
    with pytest.raises(ModelError, match=r"did you mean 'ward\.json'"):
        read_data(tmp_path / "wrad.json")


def test_later_sources_win_and_keep_their_origin(tmp_path):
    """Errors must blame the source that the value came from."""
    (tmp_path / "data.json").write_text('{"a": 1, "b": 1, "c": 1}')
    data = read_data([tmp_path / "data.json", {"b": 2}, read_settings(["c=3"])])
    assert values(data) == {"a": 1, "b": 2, "c": 3}
    assert [datum.origin for datum in data.values()] == [str(tmp_path / "data.json"), "the data", "--set"]


def test_settings_are_numbers_json_or_labels():
    settings = ["a=1_000", "b = .5", "c=True", "d=[1, 2]", "e=on call", "f=007", 'g="3"']
    expected = {"a": 1000, "b": 0.5, "c": True, "d": [1, 2], "e": "on call", "f": "007", "g": "3"}
    assert values(read_settings(settings)) == expected


@pytest.mark.parametrize("setting", ["n", "n=", "=3"])
def test_a_setting_needs_a_name_and_a_value(setting):
    with pytest.raises(ModelError, match="NAME=VALUE"):
        read_settings([setting])


@pytest.mark.parametrize("source", [3, {1: 2}, [[3]]])
def test_other_objects_are_not_data(source):
    with pytest.raises(TypeError, match="data must be"):
        read_data(source)


@pytest.mark.parametrize(
    ("page", "text"),
    [
        ("cp1252", "Café"),
        ("cp1252", "Zoë;Müller;Größe;São João;5 €;m³;“Œuvre”"),
        ("cp1250", "Michał;Łukasz;Paweł Wiśniewski;Małgorzata Dąbrowska"),
        ("cp1251", "Иванов;Петрова;ночная смена;выходной"),
        ("cp1253", "Γιώργος;Μαρία;νυχτερινή βάρδια;πρωινή βάρδια"),
        ("cp932", "田中さん;佐藤さん;夜勤のシフト;おやすみ"),
    ],
)
def test_a_code_page_is_read_and_the_guess_is_told(tmp_path, caplog, page, text):
    """A file does not say which page it is in, so the user must get to see what was made of it."""
    (tmp_path / "file").write_bytes(text.encode(page))
    assert read_text(tmp_path / "file") == text
    assert f"read as {page}" in caplog.text


def test_toml_has_dates_as_labels_and_faults_with_places(tmp_path):
    """TOML has a type for dates, which a set has not."""
    (tmp_path / "a.toml").write_text("n = 3\nDay = [2026-03-02]\n[cost]\nnut = 1.5\n")
    assert values(read_data(tmp_path / "a.toml")) == {"n": 3, "Day": ["2026-03-02"], "cost": {"nut": 1.5}}
    (tmp_path / "a.toml").write_text("n = 3\nm = three\n")
    with pytest.raises(ModelError, match=r"a\.toml:2:5: error: this is not valid TOML"):
        read_data(tmp_path / "a.toml")


def test_a_huge_file_is_refused_unread(tmp_path):
    """Its size is known before any of it is in memory."""
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(600 << 20)
    with pytest.raises(ModelError, match="MAX_FILE_BYTES"):
        read_data(tmp_path / "a.csv")


@pytest.mark.parametrize("suffix", ["", ".json", ".xlsx", "/data.csv"])
def test_an_overlong_name_is_refused_with_its_cause(suffix):
    """`Path.is_dir` would raise an OSError for it before Python 3.14, and say no from then on."""
    with pytest.raises(ModelError, match=r"cannot read 'n+.*too long"):
        read_data("n" * 5000 + suffix)


def test_masked_cells_are_left_out(bound):
    """They were read as 0, or in a list of rows as the number under the mask."""
    row = np.ma.array([10, 20], mask=[False, True])
    found = bound("param p[2] = 7\nparam q[1, 2] = 7", {"p": row, "q": [row]})
    assert found == {"p": [10, 7], "q": [[10, 7]]}


@pytest.mark.parametrize("dtype", ["timedelta64[ns]", "datetime64[ns]"])
def test_times_are_not_numbers(bound, dtype):
    """In nanoseconds, NumPy gives them as Python's integers."""
    with pytest.raises(ModelError, match="must be a number"):
        bound("param p[2]", {"p": np.array([1, 2], dtype)})
