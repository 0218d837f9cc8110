"""Highlighting for Pygments, made from the TextMate grammar so that the two never differ."""

import json
import re
from collections.abc import Mapping
from importlib.resources import files
from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text

_TOKENS = {
    "comment.line.number-sign": Comment.Single,
    "constant.language": Keyword.Constant,
    "constant.numeric": Number,
    "entity.name.function": Name.Function,
    "keyword.control": Operator.Word,
    "keyword.operator": Operator,
    "keyword.other": Keyword,
    "storage.type": Keyword.Type,
    "string.quoted": String,
    "support.function": Name.Builtin,
    "variable.other": Name,
}


def _token(scope: Mapping[str, Any] | None) -> Any:
    return Text if scope is None else _TOKENS[scope["name"].removesuffix(".anneal")]


def _rule(pattern: Mapping[str, Any]) -> tuple[str, Any]:
    if "captures" not in pattern:
        return pattern["match"], _token(pattern)
    groups = range(1, re.compile(pattern["match"]).groups + 1)
    return pattern["match"], bygroups(*(_token(pattern["captures"].get(str(group))) for group in groups))


_PATTERNS = json.loads(files(__package__).joinpath("anneal.tmLanguage.json").read_text("utf-8"))["patterns"]


class AnnealLexer(RegexLexer):
    name = "Anneal"
    aliases = ("anneal",)
    filenames = ("*.anneal",)
    tokens: ClassVar = {"root": [*map(_rule, _PATTERNS), (r"\s", Text), (r"[()\[\]{},:.]", Punctuation)]}
