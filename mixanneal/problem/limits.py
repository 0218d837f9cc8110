"""How large a model and its data may be. docs/limits.md lists these for users."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from mixanneal.problem.errors import ModelError, Place
from mixanneal.problem.records import record


@record()
class Limit:
    """A size past which input is taken for a mistake, unless an environment variable allows more."""

    name: str
    default: int

    @property
    def variable(self) -> str:
        return f"MIXANNEAL_MAX_{self.name}"

    @property
    def most(self) -> int:
        text = os.environ.get(self.variable)
        if not text:
            return self.default
        try:
            number = float(text)
        except ValueError:
            number = 0
        if not 1 <= number <= 1e15:
            raise ModelError(f"{self.variable} must be a number from 1 to 1e15, not '{text}'")
        return int(number)

    def refusal(self, cause: str, place: Place | None = None, advice: str | None = None) -> ModelError:
        hint = f"the limit is {self.most:,}, and the environment variable {self.variable} changes it"
        return ModelError(cause, place, f"{advice}; {hint}" if advice else hint)


FILE_BYTES = Limit("FILE_BYTES", 500_000_000)
"""The size of any file, and of a workbook once it is unpacked."""
MODEL_CHARACTERS = Limit("MODEL_CHARACTERS", 20_000_000)
SHEET_CELLS = Limit("SHEET_CELLS", 50_000_000)
CELLS = Limit("CELLS", 200_000_000)
"""The cells of all arrays together. It also limits a set to choose from, and a loop's widened range."""
VARIABLES = Limit("VARIABLES", 10_000_000)
"""The cells of all variables together."""
TERMS = Limit("TERMS", 100_000_000)
"""The passes through one nest of loops, and through all the loops over whole sets together."""
NESTING = Limit("NESTING", 100)
"""The depth of an expression. Every stage may recurse over one, and must stay within Python's stack."""


def check_terms(count: float, index: str, place: Place | None) -> None:
    """`count` is how often the body of the loop over `index` is reached, with all the loops around it."""
    if count > TERMS.most:
        cause = f"the loop over '{index}' would make about {count:.3g} terms"
        raise TERMS.refusal(cause, place, "check its range and those of the loops around it")


def too_deep(place: Place | None) -> ModelError:
    advice = "name a part of it with 'let', or use sum or prod over a param"
    return NESTING.refusal(f"this is nested more than {NESTING.most} deep", place, advice)


@contextmanager
def exhaustion_reported() -> Iterator[None]:
    """A model within every limit may still be too much for the machine or for Python's stack."""
    try:
        yield
    except MemoryError:
        raise ModelError("the model needs more memory than there is") from None
    except RecursionError:
        hint = "name a part of the deepest expression with 'let', or call sys.setrecursionlimit"
        raise ModelError("the model is nested too deeply for Python's stack", hint=hint) from None
