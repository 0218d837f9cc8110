"""What to say when Python asks an expression for a value that only a solution has."""

import dis
import re
from functools import lru_cache
from types import CodeType

from mixanneal.builder.places import calling_frame, here
from mixanneal.problem.errors import ModelError

_LOOKUP = "to look a variable up in a list, array or dict, write ma.table(data)[x]"
_ADVICE = {
    r"\b(?<!\.)(max|min)\(": "write np.maximum(a, b) or np.minimum(a, b); for many, ma.table(terms).max()",
    r"\b(?<!\.)(all|any)\(": "write x.all() or x.any(); for a list, ma.table(conditions).all()",
    r"\b(and|or|not)\b": "write (a) & (b), (a) | (b) and ~(a), with the parentheses",
    r"[<>]=?[^<>,]*[<>]": "write a < x < b as (a < x) & (x < b)",
    r"\b(if|while)\b": "write ma.where(condition, a, b) for a value, or m.require(~condition | rule)",
    r"\bin\b(?!.*\bfor\b)": "write np.isin(x, values)",
}


def no_truth() -> ModelError:
    """The error for `bool(expression)`, with advice chosen by what the user's line seems to attempt."""
    place = here()
    code = re.sub(r"""#.*|".*?"|'.*?'|\bfor\b.*?\bin\b""", "", place.text)
    fitting = [advice for pattern, advice in _ADVICE.items() if re.search(pattern, code)]
    general = (
        "for 'if' write ma.where(c, a, b); for 'and', 'or' and 'not' write &, | and ~; for max and min write "
        "np.maximum and np.minimum; to compare a NumPy array of expressions, wrap it in ma.table"
    )
    return ModelError(
        "this depends on variables, so Python cannot tell yet whether it is true",
        place,
        fitting[0] if fitting else general,
    )


def no_number() -> ModelError:
    return ModelError(
        "this depends on variables, so it is not a number yet",
        here(),
        "write np.sqrt(x) and the like for math.sqrt(x), and np.floor(x) for int(x); "
        "after solving, read result['x']",
    )


def no_subscript() -> ModelError:
    return ModelError("this depends on variables, so Python cannot count or index with it", here(), _LOOKUP)


def is_being_subscripted() -> bool:
    """Whether the user's code is at a `[...]`. NumPy hides our error there behind one of its own."""
    frame = calling_frame()
    return _is_subscript(frame.f_code, frame.f_lasti)


@lru_cache(maxsize=16)
def _is_subscript(code: CodeType, offset: int) -> bool:
    running = (step for step in dis.get_instructions(code) if step.offset == offset)
    return any(step.opname == "BINARY_SUBSCR" or step.argrepr == "[]" for step in running)
