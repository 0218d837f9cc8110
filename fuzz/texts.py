"""Models to begin from, and changes to them by whole words, which get further than changes of bytes."""

import random
import re

from harness import ROOT

_WORD = re.compile(r'"[^"\n]*"|\d+(?:\.\d+)?|\w+|\.\.<?|[<>=!]=|//|\*\*|\n|\S')
_KINDS = [
    words.split(" ")
    for words in (
        "0 1 2 3 7 (-1) 0.5 1e-300 1e308 1e15 2147483648 9007199254740992 9223372036854775807 na true 100000",
        "+ - * / // % ^",
        "< <= == != >= > and or implies",
        "sum prod min max count any all all_different no_overlap cumulative changeovers",
        "abs sqrt exp expm1 log log1p sin tan asin atan2 floor ceil round len pick rf uniform normal randint",
        "real int bool",
        "require forbid prefer minimize maximize",
        "set param var let extern move solve",
        ".. ..<",
        "start end duration step log weight",
        "( ) [ ] { } , : = . \n for in if else not of with swap task calendar permutation",
    )
]


def written_models() -> list[str]:
    """The examples, and the models in the manual."""
    examples = [file.read_text(encoding="utf-8") for file in sorted(ROOT.glob("examples/*.anneal"))]
    pages = "".join(page.read_text(encoding="utf-8") for page in sorted(ROOT.glob("docs/*.md")))
    return examples + re.findall(r"^```anneal[^\n]*\n(.*?)^```", pages, re.MULTILINE | re.DOTALL)


def reworded(text: str, rng: random.Random) -> str:
    """Mostly a word is replaced by another of its kind. Sometimes a few are dropped, copied or added."""
    words = _WORD.findall(re.sub("#.*", "", text)) or ["\n"]
    for _ in range(rng.choice([1, 1, 2, 3])):
        at, other = rng.randrange(len(words)), rng.randrange(len(words))
        if rng.random() < 0.7:
            words[at] = _similar(words[at], words, rng)
        else:
            added = rng.choice(
                [[""], words[other : other + rng.randint(1, 8)], [rng.choice(rng.choice(_KINDS))]]
            )
            words[at : at + rng.randint(0, 3)] = added
    return " ".join(words)


def _similar(word: str, words: list[str], rng: random.Random) -> str:
    if word[:1].isdigit():
        return rng.choice(_KINDS[0])
    kind = next((kind for kind in _KINDS if word in kind), None)
    if kind is _KINDS[-1]:
        return word
    names = [other for other in words if other.isidentifier() and not any(other in kind for kind in _KINDS)]
    return rng.choice(kind or names + _KINDS[0][:3])
