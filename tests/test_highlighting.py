"""The TextMate grammar, through the Pygments lexer that is made from it."""

from pathlib import Path

import pytest
from mixanneal.grammar.lexer import AnnealLexer
from pygments.token import Error, Keyword, Name, Operator

from mixanneal.language.tokens import RESERVED_WORDS
from mixanneal.problem.functions import BUILT_IN_NAMES


def words(text, *kinds):
    return " ".join(
        word for token, word in AnnealLexer().get_tokens(text) if any(token in kind for kind in kinds)
    )


def test_every_example_is_lexed_whole():
    """A character without a rule shows as an error in a user's documentation."""
    for file in (Path(__file__).parents[1] / "examples").glob("*.anneal"):
        assert not words(file.read_text(encoding="utf-8"), Error), file


def test_the_grammar_knows_every_word_of_the_language():
    """A new function must be added to grammar/anneal.tmLanguage.json."""
    functions = list(BUILT_IN_NAMES)
    assert words(" + ".join(f"{name}(x)" for name in functions), Name.Builtin).split() == functions
    assert words(" ".join(RESERVED_WORDS), Keyword, Operator.Word).split() == list(RESERVED_WORDS)


@pytest.mark.parametrize(
    ("line", "keywords"),
    [
        ("param weight[Item], start, task: int", "param int"),
        ("var x: real in start..step step 2 start log(3)", "var real step start"),
        ("var p: permutation of Città", "var permutation of"),
        ("var op[o in Op]: task(2)", "var task"),
        ("var op: task(2..) in 3.. start 4", "var task start"),
        ("prefer light[i in I] weight weight[i]: op[i].start <= 3", "prefer weight"),
        ("prefer weight 2: move <= solve", "prefer weight"),
        ("move hop { swap a[i], b }", "move swap"),
        ("extern f: int  # set", "extern int"),
        ("solve with gsa", "solve with"),
    ],
)
def test_a_word_is_a_keyword_only_where_the_language_takes_it_for_one(line, keywords):
    """Most of them are legal names as well."""
    assert words(line, Keyword) == keywords
