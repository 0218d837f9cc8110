"""The lexer's tokens, grouped into statements, with each word given the role that its position calls for."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from lark import Token

from mixanneal.problem import limits
from mixanneal.problem.errors import ModelError, Place

GOAL_WORDS = ("require", "forbid", "prefer", "minimize", "maximize")
STATEMENT_WORDS = ("set", "param", "var", "let", *GOAL_WORDS)
RESERVED_WORDS = (*STATEMENT_WORDS, "and", "or", "not", "implies", "if", "else", "for", "in")

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_VARIABLE_WORDS = {"step": "MODIFIER", "start": "MODIFIER", "log": "LOG", "of": "_OF"}


class Word(Token):
    """A token that knows its place, and how many brackets are open around it."""

    place: Place
    depth: int = 0

    @classmethod
    def at(cls, terminal: str, text: str, place: Place) -> "Word":
        word = cls(terminal, text)
        word.place = place
        return word

    @property
    def starts_operand(self) -> bool:
        return self.type in ("NAME", "NUMBER", "STRING") or self.value in _CLOSERS

    @property
    def ends_operand(self) -> bool:
        return self.type in ("NAME", "NUMBER", "STRING") or self.value in _CLOSERS.values()


def statements(words: Iterable[Word]) -> Iterator[list[Word]]:
    """The words of each statement, ending with its line end. The last of `words` is a line end."""
    statement: list[Word] = []
    brackets: list[Word] = []
    blocks: list[Word] = []
    deepest = limits.NESTING.most
    for word in words:
        if word.type == "_NEWLINE":
            if blocks and not brackets:
                statement.append(word)
            elif statement and not brackets:
                yield _with_roles([*statement, word])
                statement = []
            continue
        if brackets and word.value in STATEMENT_WORDS and word.place.line > statement[-1].place.line:
            break
        if statement and statement[0] == "move" and not brackets:
            if statement[-1].type == "_NEWLINE" and word.value in STATEMENT_WORDS and word != "let":
                break
            if _marks_block(word, statement[-1], blocks):
                statement.append(word)
                continue
        if word.value in _CLOSERS.values():
            _check_pair(brackets.pop() if brackets else None, word)
        word.depth = len(brackets)
        statement.append(word)
        if word.value in _CLOSERS:
            brackets.append(word)
            if len(brackets) > deepest:
                raise limits.too_deep(word.place)
    if brackets or blocks:
        opener = (brackets or blocks)[-1]
        raise ModelError(f"this '{opener}' is never closed", opener.place, f"add a '{_CLOSERS[opener]}'")


def _marks_block(word: Word, before: Word, blocks: list[Word]) -> bool:
    """In a move, a brace where no value could stand opens a block of steps. `blocks` holds the open ones."""
    if word == "{" and (before.ends_operand or before in ("else", "move")):
        word.type = "_BEGIN"
        blocks.append(word)
    elif word == "}" and blocks:
        word.type = "_END"
        blocks.pop()
    return word.type in ("_BEGIN", "_END")


def _check_pair(opener: Word | None, closer: Word) -> None:
    if opener is None:
        raise ModelError(
            f"this '{closer}' closes nothing", closer.place, "remove it, or add its opening bracket"
        )
    if _CLOSERS[opener] != closer:
        raise ModelError(
            f"this '{closer}' does not match the '{opener}' at line {opener.place.line}, "
            f"column {opener.place.column}",
            closer.place,
            f"close that with '{_CLOSERS[opener]}' first",
        )


def _with_roles(words: list[Word]) -> list[Word]:
    if words[0] == "solve":
        words[0].type = "_SOLVE"
        if words[1] == "with":
            words[1].type = "_WITH"
    elif words[0] == "move":
        return _move_with_roles(words)
    elif words[0] == "extern":
        words[0].type = "_EXTERN"
    elif words[0] == "var":
        _mark_keywords(words, _VARIABLE_WORDS)
        _mark_open_ends(words)
    elif words[0] in GOAL_WORDS:
        colon = next((at for at, word in enumerate(words) if word.value == ":" and not word.depth), None)
        if colon is not None:
            _mark_weight(words[1 : colon + 1])
            words.insert(1, Word.at("_HEADER", "", words[0].place))
    return words


def _move_with_roles(words: list[Word]) -> list[Word]:
    words[0].type = "_MOVE"
    kept = words[:1]
    for word in words[1:]:
        while word == "else" and kept[-1].type == "_NEWLINE":
            kept.pop()
        if word.type == "NAME" and kept[-1] == "swap" and kept[-2].type in ("_BEGIN", "_NEWLINE"):
            kept[-1].type = "_SWAP"
        kept.append(word)
    return kept


def _mark_keywords(words: list[Word], terminals: dict[str, str]) -> None:
    """Marks contextual keywords. No name can follow a complete operand, so a word that does is one."""
    for before, word in pairwise(words):
        if word in terminals and not word.depth and (before.ends_operand or before.type == "LOG"):
            word.type = terminals[word]


def _mark_open_ends(words: list[Word]) -> None:
    """After the `task(` of a declaration, a `..` that no value follows leaves its range open."""
    colon = next((at for at, word in enumerate(words) if word == ":" and not word.depth), len(words))
    if words[colon + 1 : colon + 3] != ["task", "("]:
        return
    for at in range(colon + 3, len(words) - 1):
        if words[at] == ".." and not words[at].depth and _begins_modifier(*words[at - 1 : at + 4]):
            words[at + 1].type = "MODIFIER"
        if words[at] == ".." and (words[at + 1] in (",", ")", "\n") or words[at + 1].type == "MODIFIER"):
            words[at].type = "OPEN_END"


def _begins_modifier(first: Word, dots: Word, word: Word, *rest: Word) -> bool:
    """In `5.. start [6, 7]` the word is a keyword, and in `5..start[j]` a name. Only the spaces tell."""
    if word != "start" or not _touches(first, dots) or _touches(dots, word) or _touches(word, rest[0]):
        return False
    is_signed = rest[0].type == "SIGN" and _touches(*rest)
    return is_signed or rest[0].starts_operand


def _touches(word: Word, following: Word) -> bool:
    return word.place.column + len(word) == following.place.column


def _mark_weight(header: list[Word]) -> None:
    """A header may begin with the keyword `weight`, or with a rule of that name."""
    if header[0] == "weight" and header[1] not in (":", "["):
        is_name = header[1] == "weight" and header[2].starts_operand and header[2] != "["
        if not is_name:
            header[0].type = "_WEIGHT"
    _mark_keywords(header, {"weight": "_WEIGHT"})
