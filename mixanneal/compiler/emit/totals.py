"""Running sums from which a term can be subtracted again without leaving an error behind."""

from collections.abc import Sequence

from mixanneal.compiler.emit.arithmetic import Maybe, all_of, is_finite, narrowed
from mixanneal.compiler.emit.assembly import INT, REAL, WIDE, Type
from mixanneal.compiler.emit.code import Place, Value
from mixanneal.problem.records import record

_TOLERATED_LOSS = 2.0**-56


@record()
class Total:
    """How a sum is kept in a few words, all 0 for no terms.

    An integer sum takes one word, or two if it may overflow. A real sum is a double-double, which is nearly
    always exact, with a third word that bounds its error. A last word counts undefined terms.
    """

    real: bool
    may_overflow: bool
    counts_undefined: bool

    @property
    def types(self) -> list[Type]:
        number = [REAL] * 3 if self.real else [INT] * (1 + self.may_overflow)
        return number + [INT] * self.counts_undefined

    def add(self, words: Sequence[Place], term: Maybe, sign: int = 1) -> None:
        value = term.otherwise(0) if sign > 0 else -term.otherwise(0)
        if self.real:
            high, error = _two_sum(words[0].get(), value)
            low, lost = _two_sum(words[1].get(), error)
            words[0].set(high)
            words[1].set(low)
            words[2].add(abs(lost))
        elif self.may_overflow:
            total = _joined(words) + value.to(WIDE)
            words[0].set(total)
            words[1].set(total >> 64)
        else:
            words[0].add(value)
        if self.counts_undefined and term.defined is not None:
            words[-1].add(term.defined.pick(0, sign))

    def result(self, words: Sequence[Place]) -> Maybe:
        if self.real:
            value = words[0].get() + words[1].get()
            total = Maybe(value, is_finite(value) if self.may_overflow else None)
        else:
            total = narrowed(_joined(words)) if self.may_overflow else Maybe(words[0].get())
        complete = words[-1].get().equals(0) if self.counts_undefined else None
        return Maybe(total.value, all_of(total.defined, complete))

    def has_drifted(self, words: Sequence[Place]) -> Value:
        """Whether a real sum's error could show in its last digit, so that it must be added afresh."""
        return ~(words[2].get() <= abs(words[0].get() + words[1].get()) * _TOLERATED_LOSS)


def _two_sum(left: Value, right: Value) -> tuple[Value, Value]:
    """Knuth's error-free sum: the rounded result, and exactly what the rounding dropped."""
    total = left + right
    right_part = total - left
    return total, (left - (total - right_part)) + (right - right_part)


def _joined(words: Sequence[Place]) -> Value:
    return words[0].get().convert("zext", WIDE) | words[1].get().to(WIDE).binary("shl", 64)
