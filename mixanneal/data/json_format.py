"""JSON, with errors that say where and what."""

import json
import re
from collections import Counter
from typing import Any

from mixanneal.data.text import place_at
from mixanneal.problem.errors import ModelError

_DATE = re.compile(r"(?<![^\s\[{,:])\d{1,4}([-/]\d{1,4}|\.\d\d?\.\d{2,4})")


def read_json(text: str, origin: str) -> Any:
    """The value that a text spells. A key given twice is an error, as either value might be meant."""

    def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries = dict(pairs)
        if len(entries) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise ModelError(f"in {origin}: the key '{key}' is given twice", hint="keep one of the entries")
        return entries

    if not text.strip():
        raise ModelError(f"'{origin}' is empty")
    try:
        return json.loads(text, object_pairs_hook=distinct)
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at").removesuffix(" starting").lower()
        place = place_at(origin, text, min(error.pos, len(text.rstrip())))
        raise ModelError(f"this is not valid JSON: {cause}", place, _hint(text, error.pos)) from None
    except ModelError:
        raise
    except RecursionError:
        raise ModelError(f"in {origin}: lists or maps are nested too deeply") from None
    except ValueError:
        raise ModelError(f"in {origin}: a number has too many digits") from None


def _hint(text: str, offset: int) -> str | None:
    before, after = text[:offset].rstrip(), text[offset:].lstrip()
    if not after:
        return "the text ends too early: is a closing bracket missing?"
    if _DATE.match(text, len(text[:offset].rstrip("0123456789."))):
        return 'JSON has no dates or arithmetic; a date is a label in quotes, as in "2027-11-14"'
    if after.startswith(("#", "//", "/*")):
        return "JSON has no comments"
    if after.removeprefix(",").lstrip().startswith(("]", "}")) and (before.endswith(",") or after[0] == ","):
        return "remove the comma before the closing bracket"
    if after.startswith(("True", "False", "None")):
        return "JSON spells these true, false and null"
    if after[0].isalpha() or after[0] in "'\u201c\u2018":
        return 'keys and labels stand in straight double quotes, as in "steel"'
    return None
