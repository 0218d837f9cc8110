"""Syntax errors, explained by what the author most likely meant."""

import unicodedata
from collections.abc import Collection
from dataclasses import replace

from mixanneal.language.tokens import GOAL_WORDS, RESERVED_WORDS, STATEMENT_WORDS, Word
from mixanneal.problem.errors import ModelError, Place, did_you_mean

_CONTINUATION = "to continue a statement on the next line, put the whole expression in ( )"
_RULE_LOOP = "a rule loops in its brackets, as in 'require name[i in Item]: x[i] <= 5'"

OPEN_RANGES = (
    "give the range its end; only a task's duration and window may lack one, as in 'task(3..) in 5..'"
)

_STEPS = "each line of a move is 'x = ...', 'swap a, b', 'let k = ...', 'if ... { }' or 'for i in Item { }'"

_SPELLINGS = {
    "&&": "and", "&": "and", "\u2227": "and", "||": "or", "\u2228": "or", "!": "not", "~": "not",
    "\xac": "not", "~=": "!=", "\u2260": "!=", "\u2264": "<=", "\u2265": ">=", "\u2208": "in", "\u2026": "..",
    "\u2212": "-", "\u2013": "-", "\u2014": "-", "\xd7": "*", "\xf7": "/", "\xb2": "^2", "\xb3": "^3",
    "\u21d2": "implies", "\u2192": "implies", "\u201c": '"', "\u201d": '"', "\u2018": '"', "\u2019": '"',
    "=<": "<=", "=>": ">=", "<>": "!=", "->": "implies", "===": "==", "==>": "implies", ":=": "=",
}  # fmt: skip
_CHARACTER_HINTS = {
    "|": "write 'or', or abs(x) for a magnitude",
    ";": "a statement ends with its line",
    "\\": _CONTINUATION,
    "?": "write 'a if condition else b'",
}
_OTHER_LANGUAGES = {
    "constraint": "require", "subject": "require", "assert": "require", "min": "minimize", "max": "maximize",
    "objective": "minimize", "const": "param", "int": "var", "real": "var", "bool": "var", "def": "let",
    "variable": "var", "parameter": "param",
}  # fmt: skip
_EXAMPLES = {
    "set": "set Day = 0..<7",
    "param": "param cost[Item]: int = 1",
    "var": "var x[Item]: int in 0..9",
    "let": "let total[i in Item] = 2 * x[i]",
    "require": "require name[i in Item]: x[i] <= 5",
    "forbid": "forbid name[i in Item]: x[i] == 5",
    "prefer": "prefer name[i in Item] weight 2: x[i] <= 5",
    "minimize": "minimize name: x + y",
    "maximize": "maximize name: x + y",
    "solve": "solve with optim_sa(t0=500)",
    "extern": "extern simulate",
    "move": "move hop { x = x + randint(-1, 1) }",
}


def stray_character(place: Place) -> ModelError:
    """A character that no word of the language holds."""
    rest = place.text[place.column - 1 :]
    character = rest[0]
    if character in "\"'":
        return ModelError("this quote is never closed", place, f"end the label with {character} on its line")
    for written in (rest[:2], character):
        if written in _SPELLINGS:
            return _misspelt(written, replace(place, length=len(written)))
    hint = _CHARACTER_HINTS.get(character, 'remove it, or put the label that holds it in "quotes"')
    shown = f"'{character}'" if character.isprintable() else unicodedata.name(character, ascii(character))
    return ModelError(f"unexpected character {shown}", place, hint)


def misplaced_word(words: list[Word], at: int, expected: Collection[str]) -> ModelError:
    """A statement that makes sense up to the word at `at`, where one of `expected` could have stood."""
    if words[at] != "=" and at > 1 and words[at - 2] == "," and "for" in _in_same_brackets(words, at - 2):
        at -= 2  # only an option can follow a generator
    elif words[at - 1] == "," and "for" in _in_same_brackets(words, at - 1):
        at -= 1
    word = words[at]
    if at == 0:
        return _bad_beginning(words)
    for first, second in (words[at - 1 : at + 1], (word, words[min(at + 1, len(words) - 1)])):
        if first.place.column + len(first) == second.place.column and first and first + second in _SPELLINGS:
            return _misspelt(first + second, replace(first.place, length=len(first + second)))
    if (
        word in RESERVED_WORDS
        and "NAME" in expected
        and words[at + 1] in (":", "[", "]", ",", "=", "}", "\n")
    ):
        return ModelError(f"'{word}' is a reserved word", word.place, "choose another name, or quote a label")
    found = "end of line" if word.type == "_NEWLINE" else f"'{word}'"
    hint = _hint(words, at, expected) or f"this statement is written like '{_EXAMPLES[words[0]]}'"
    return ModelError(f"unexpected {found}", word.place, hint)


def _misspelt(written: str, place: Place) -> ModelError:
    hint = f"write '{_SPELLINGS[written]}'" + (", or 'implies'" if written == "=>" else "")
    return ModelError(f"'{written}' is not part of the language", place, hint)


def _bad_beginning(words: list[Word]) -> ModelError:
    word = words[0]
    hint = _CONTINUATION
    if word == "//" or word + words[1] == "/*":
        hint = "a comment starts with #"
    elif word == "for":
        hint = _RULE_LOOP
    elif word.type == "NAME" and words[1] == "=":
        hint = f"write 'let {word} = ...' or 'param {word} = ...'"
    elif word in _OTHER_LANGUAGES:
        hint = f"did you mean '{_OTHER_LANGUAGES[word]}'?"
    elif word.type == "NAME":
        hint = did_you_mean(word, _EXAMPLES) or f"a statement starts with one of {', '.join(_EXAMPLES)}"
    return ModelError(f"a statement cannot start with '{word}'", word.place, hint)


def _hint(words: list[Word], at: int, expected: Collection[str]) -> str | None:
    word, before = words[at], words[at - 1]
    if before.type == "DOTS" and word != "." and word != "=":
        return OPEN_RANGES
    if words[0] == "move" and not word.depth and at > 2:
        return _STEPS
    if "for" in (before, words[at - 2]):
        return "write each loop as 'for i in Item'"
    if word == "," and "for" in _in_same_brackets(words, at):
        return "give each index its own 'for', and put a generator in brackets beside other arguments"
    if _lacks_else(words, at):
        return "write 'a if condition else b'; an 'if' that filters comes after its 'for'"
    if word.type == "_NEWLINE":
        if words[0] == "var" and ":" not in words:
            return "say what values it takes, as in 'var x: real in 0..1'"
        return _CONTINUATION if "NUMBER" in expected else None
    if word == "=" and (words[0] in GOAL_WORDS or word.depth or "=" in words[:at]):
        return "write '==' to compare"
    if word == "=" and words[0] == "var":
        return "a variable's first value is written 'start 3'"
    if "." in (word, before):
        return "a range is written 0..9 or 0..<10, and a task's time op[o].start"
    if word == "[" and before == "]":
        return "subscripts share one pair of brackets, as in x[i, j]"
    if word == "for" and not word.depth and words[0] in ("require", "forbid", "prefer"):
        return _RULE_LOOP
    if word == "for":
        return "a 'for' stands in the brackets of sum, all and the like, as in sum(x[i] for i in Item)"
    if word == "if" and not before.ends_operand:
        return "write 'a if condition else b', or 'condition implies rule'"
    if word in STATEMENT_WORDS:
        return "each statement has a line of its own"
    if word == ":" and word.depth:
        return "there are no slices: a range is written 2..5, and a loop 'for i in 2..5'"
    if word in (",", ")") and words[0] == "var" and ":" in words[:at]:
        return "a domain is written like 'real in 0..1'"
    if before.ends_operand and word.starts_operand and words[0] != "solve":
        return _between_operands(words, at)
    return None


def _between_operands(words: list[Word], at: int) -> str | None:
    word, earlier = words[at], words[:at]
    if word.lower() in RESERVED_WORDS:
        return f"write '{word.lower()}'"
    if word.depth and words[at - 1].type == "NAME":
        return "an operator, a comma or 'in' is missing before this"
    if not word.depth:
        if words[at - 1] == ")" and "sum" in earlier and "for" not in earlier:
            return "a sum is written sum(x[i] for i in Item)"
        if words[0] == "var" and ":" in earlier:
            nearest = did_you_mean(word, ("step", "start", "log"))
            return nearest or "a domain is written like 'int in 0..9' or 'permutation of City'"
        if (words[0] not in GOAL_WORDS or words[1].type == "_HEADER") and not {":", "="} & set(earlier):
            return None
        if words[0] in GOAL_WORDS and ":" not in earlier and words[1].type == "NAME":
            return "put a ':' after a name, or an operator between two values"
    return "an operator or a comma is missing before this; a product is written 2 * x"


def _in_same_brackets(words: list[Word], at: int) -> list[str]:
    """The words before the one at `at`, back to the bracket around it and without those in inner brackets."""
    depth = words[at].depth + (words[at] in (")", "]", "}"))
    start = next((position + 1 for position in reversed(range(at)) if words[position].depth < depth), 0)
    return [word for word in words[start:at] if word.depth == depth]


def _lacks_else(words: list[Word], at: int) -> bool:
    earlier = _in_same_brackets(words, at)
    ends_here = words[at] in ("for", ")", "]", ",", "\n") and words[at - 1].ends_operand
    return ends_here and "for" not in earlier and earlier.count("if") > earlier.count("else")
