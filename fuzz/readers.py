"""Fuzzes every reader of files, through the calls that users make: `python fuzz/readers.py SECONDS`.

An input's first byte chooses a Case. Archives and checkpoints are changed behind their checksums.
"""

import hashlib
import io
import random
import re
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import atheris
import openpyxl
from harness import Campaign

with atheris.instrument_imports(include=["mixanneal"]):
    import mixanneal as ma
    import mixanneal.api.saved
    import mixanneal.language.reading

MODEL = """
set Who
set Day = 1..2
param most: int = 3
param wage[Who] = 1
param wish[Who, Day]: int = 0
param mate[Who]: Who = na
var duty[Day]: Who
var order: permutation of Who
var level: real in 0..most
var job[Day]: task(2)
require apart: duty[1] != duty[2]
minimize level + sum(wage[duty[d]] + wish[duty[d], d] for d in Day)
"""
DATA = {
    "json": '{"Who": ["a", "b"], "wage": {"a": 1.5}, "wish": [[1, 2], [3, 4]], "mate": ["b", null]}',
    "toml": 'Who = ["a", "b"]\nmost = 2\nwish = [[1, 2], [3, 4]]\n[wage]\na = 1.5\nb = 2\n',
    "csv": 'Who,wage,mate\na,1.5,b\n"b",2,\n',
    "tsv": "Who\tDay\twish\na\t1\t2\nb\t2\t1.000\n",
}
ODD = [b"", b"9" * 30, *b'-1 0 1e999 2147483648 null NaN true "" [] {} [[0]]'.split()]
FOLDER = tempfile.TemporaryDirectory()


class Case(NamedTuple):
    file: Path
    read: Callable[[Path], object]


def seeded_cases() -> list[Case]:
    """Writes a sound file for each case."""
    folder, model = Path(FOLDER.name), ma.parse(MODEL, {"Who": ["a", "b"]})
    for suffix, text in DATA.items():
        (folder / f"data.{suffix}").write_text(text)
    (folder / "wish.csv").write_text("Who;1;2\na;1;2\nb;3;4\n")
    book = openpyxl.Workbook()
    for row in (["Who", "wage"], ["a", 1.5], ["b", 2]):
        book.active.append(row)
    book.save(folder / "data.xlsx")
    cases = [Case(file, lambda file: ma.parse(MODEL, file)) for file in sorted(folder.iterdir())]

    def resume(file: Path) -> ma.Result:
        return model.solve(seed=1, max_evaluations=300, checkpoint=file)

    result = resume(folder / "checkpoint")
    for suffix in ("json", "csv", "xlsx"):
        result.save(folder / f"result.{suffix}")
        cases.append(Case(folder / f"result.{suffix}", model.evaluate))
    return [
        *cases,
        Case(folder / "result.json", lambda file: use(ma.load_result(file))),
        Case(folder / "result.json", lambda file: model.solve(seed=1, max_evaluations=50, start=file)),
        Case(folder / "checkpoint", resume),
    ]


def use(result: ma.Result) -> None:
    str(result)
    for suffix in ("json", "csv"):
        result.save(Path(FOLDER.name, f"again.{suffix}"))


def read(content: bytes) -> None:
    if content:
        case = CASES[content[0] % len(CASES)]
        case.file.write_bytes(content[1:])
        case.read(case.file)


def mutated(content: bytes, most: int, seed: int) -> bytes:
    rng, case, file = random.Random(seed), content[:1], content[1:]
    if file.startswith(b"mixanneal checkpoint") and file.count(b"\n") > 1 and rng.random() < 0.9:
        return (case + _changed_checkpoint(file, rng))[:most]
    try:
        with zipfile.ZipFile(io.BytesIO(file)) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
    except Exception:
        parts = {}
    if not parts or rng.random() < 0.1:
        return (case + _changed(file, rng))[:most]
    name = rng.choice([name for name in parts if "sheet" in name] * 5 + list(parts))
    parts[name] = _changed(parts[name], rng)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return (case + packed.getvalue())[:most]


def _changed_checkpoint(content: bytes, rng: random.Random) -> bytes:
    """Its JSON. The chains' memory, which follows that, has the digest for its only guard."""
    _, head, memory = content.split(b"\n", 2)
    body = _changed(head, rng) + b"\n" + memory
    return f"mixanneal checkpoint 1 {hashlib.sha256(body).hexdigest()}\n".encode() + body


def _changed(content: bytes, rng: random.Random) -> bytes:
    """One value made odd, which keeps the syntax whole, or else any bytes changed."""
    values = list(re.finditer(rb'"[^"]*"|[\w.]+|\[[^\[\]]*\]', content))
    if not values or rng.random() < 0.4:
        return atheris.Mutate(content, len(content) + 20)
    value = rng.choice(values)
    return content[: value.start()] + rng.choice([*ODD, rng.choice(values)[0]]) + content[value.end() :]


if __name__ == "__main__":
    CASES = seeded_cases()
    seeds = [bytes([number]) + case.file.read_bytes() for number, case in enumerate(CASES)]
    Campaign("readers", read).guided(seeds, mutated)
