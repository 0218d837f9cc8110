"""What `mixanneal` exports is a promise. `python tests/test_public.py` records additions in public.txt."""

import ast
import dataclasses
import enum
import inspect
import re
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import pytest

import mixanneal as ma

PINNED = Path(__file__).with_name("public.txt")


def signature(function):
    """Names, kinds and defaults. Each Python spells annotations its own way."""
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(parameters))


def members(name, kind):
    if issubclass(kind, enum.Enum):
        yield from (f"{name}.{member.name} = {member.value!r}" for member in kind)
        return
    if kind is not ma.Result:  # which users get, and never make
        yield f"{name}{signature(kind)}"
    found = {field.name: None for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else {}
    for base in kind.__mro__:
        if base.__module__.startswith("mixanneal"):
            found = vars(base) | found
    if hasattr(kind, "build"):  # Of a method, only the options are public.
        return
    for key, value in sorted(found.items()):
        if not key.startswith("_"):
            yield f"{name}.{key}{signature(value) if inspect.isfunction(value) else ''}"


def surface():
    for name in ma.__all__:
        value = getattr(ma, name)
        yield from members(name, value) if inspect.isclass(value) else [f"{name}{signature(value)}"]


def test_public_names_and_signatures_are_as_pinned():
    """A renamed argument or a changed default breaks programs that no other test knows of."""
    assert list(surface()) == PINNED.read_text().splitlines()


def callables():
    """The public functions, constructors and methods, by name."""
    for line in surface():
        name, bracket, _ = line.partition("(")
        if bracket:
            yield name


def described(name):
    """The names under `Args:`, and those of a public callable that is cited as in "those of `minimize`"."""
    value = attrgetter(name)(ma)
    text = inspect.getdoc(value) or ""
    section = re.search(r"^Args:\n((?: {4}.*\n?)+)", text, re.MULTILINE)
    entries = re.findall(r"^ {4}([\w*, ]+): \S", section[1] if section else "", re.MULTILINE)
    names = {each.strip("* ") for entry in entries for each in entry.split(",")}
    for cited in re.findall(r"those\s+of\s+`([\w.]+)`", text):
        sibling = f"{name.rpartition('.')[0]}.{cited}"
        names.update(*map(described, {cited, sibling} & set(callables()) - {name}))
    return names


@pytest.mark.parametrize("name", list(callables()))
def test_every_public_parameter_is_described(name):
    """`help()` and an editor's tooltip show the docstring alone, so an argument left out of it is hidden."""
    parameters = inspect.signature(attrgetter(name)(ma)).parameters
    assert set(parameters) - {"self"} <= described(name)


def test_type_checkers_see_the_names_that_programs_get():
    """A name is listed twice in __init__.py, and must have one home."""
    tree = ast.parse(Path(ma.__file__).read_text())
    imports = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
    homes = {alias.name: n.module for n in imports if n.module.startswith("mixanneal") for alias in n.names}
    assert homes == {name: f"mixanneal{home}" for name, home in ma._HOMES.items()}
    assert set(homes) == set(ma.__all__) <= set(dir(ma))


def test_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'minimise'"):
        ma.minimise  # noqa: B018


HEAVY = {"distributed", "jinja2", "loky", "matplotlib", "pandas", "rich", "scipy", "sympy"}


@pytest.mark.parametrize(
    ("program", "unwanted"),
    [
        ("import mixanneal", {*HEAVY, "lark", "llvmlite", "numpy"}),
        (
            "import mixanneal as ma; ma.minimize(sum, [(0, 1)], max_evaluations=9)",
            {*HEAVY, "lark", "llvmlite"},
        ),
        ("import mixanneal.cli", {*HEAVY, "lark", "llvmlite"}),
        ("import mixanneal as ma; ma.parse('var x: real in 0..1\\nminimize x^2').solve()", HEAVY),
    ],
    ids=["import", "function", "command", "model"],
)
def test_heavy_libraries_load_only_when_needed(program, unwanted):
    """Any one of them takes longer to import than a small model takes to solve."""
    loaded = subprocess.check_output([sys.executable, "-c", f"{program}; import sys; print(*sys.modules)"])
    assert not unwanted & set(loaded.decode().split())


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in surface()))
