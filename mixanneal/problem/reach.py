"""Which values an expression can take, judged from domains and data without evaluating it."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mixanneal.problem.declarations import Array, Choice, Interval, Let, Param, Variable
from mixanneal.problem.expressions import (
    Aggregate,
    Apply,
    Conditional,
    Const,
    Expr,
    For,
    Index,
    Position,
    Read,
    Span,
    Undefined,
)
from mixanneal.problem.moves import Draw
from mixanneal.problem.sets import LARGEST_INT, IndexSet, Kind


class Bounds(NamedTuple):
    """Every defined value lies between these. Whole bounds are Python ints, and so exact."""

    low: float
    high: float


UNBOUNDED = Bounds(-math.inf, math.inf)


class Reach:
    """What one model's expressions can come to. It is told of every loop, let and param of labels."""

    def __init__(self) -> None:
        self._bounds: dict[Expr | Array, Bounds] = {}
        self._sets: dict[Expr | Array, tuple[IndexSet, ...]] = {}

    def note_members(self, holder: Expr | Array, members: IndexSet) -> None:
        """Record that an index, a param or a label only ever is a member of a set."""
        if members.kind is Kind.LABEL:
            self._sets[holder] = (members,)
        elif isinstance(holder, Index):
            self._bounds[holder] = _of_set(members)

    def note_loop(self, loop: For) -> None:
        if isinstance(loop.over, IndexSet):
            self.note_members(loop.index, loop.over)
        else:
            low, high = self.of_span(loop.over)
            self._bounds[loop.index] = Bounds(low, max(low, high))

    def note_let(self, array: Array, body: Expr) -> None:
        if body.kind is Kind.LABEL:
            self._sets[array] = self.label_sets(body)
        elif isinstance(array, Let):
            self._bounds[array] = self.bounds(body)

    def note_alias(self, name: Expr, value: Expr) -> None:
        if value.kind is Kind.LABEL:
            self._sets[name] = self.label_sets(value)
        else:
            self._bounds[name] = self.bounds(value)

    def label_sets(self, value: Expr) -> tuple[IndexSet, ...]:
        """The sets that a label can come from; none if nothing is known of it."""
        match value:
            case Conditional():
                return tuple(dict.fromkeys(self.label_sets(value.then) + self.label_sets(value.otherwise)))
            case Read(array=Variable(domain=domain)) if not isinstance(domain, Interval):
                return (domain.among if isinstance(domain, Choice) else domain.of,)
            case Read():
                return self._sets.get(value.array, ())
        return self._sets.get(value, ())

    def bounds(self, value: Expr) -> Bounds:
        """Bounds on a number. They are never too tight, and may be loose."""
        if value not in self._bounds:
            low, high = Bounds(0, 1) if value.kind is Kind.BOOL else self._derive(value)
            if value.kind is Kind.INT:
                low, high = _clipped(low), _clipped(high)
            elif value.kind is Kind.REAL:
                low, high = float(low), float(high)
            self._bounds[value] = Bounds(low, high)
        return self._bounds[value]

    def stays_in(self, value: Expr, members: IndexSet) -> bool:
        """Whether bounds show that a whole number never leaves a range."""
        span = members.members
        return isinstance(span, range) and all(span.start <= end < span.stop for end in self.bounds(value))

    def of_span(self, span: Span) -> Bounds:
        return Bounds(self.bounds(span.first).low, self.bounds(span.last).high)

    def _derive(self, value: Expr) -> Bounds:
        match value:
            case Const():
                return Bounds(value.value, value.value)
            case Undefined():
                return Bounds(0, 0)
            case Read():
                return self._of_array(value.array)
            case Position():
                return Bounds(0, len(value.among))
            case Conditional():
                return _hull((self.bounds(value.then), self.bounds(value.otherwise)))
            case Draw(law="uniform" | "randint"):
                return _hull(map(self.bounds, value.children()))
            case Apply():
                return _of_operator(value.operator, value.kind, [self.bounds(o) for o in value.operands])
            case Aggregate():
                return self._of_aggregate(value)
        return UNBOUNDED

    def _of_array(self, array: Array) -> Bounds:
        if array not in self._bounds:
            match array:
                case Param() if array.size:
                    bounds = Bounds(array.values.min().item(), array.values.max().item())
                case Variable(domain=Interval() as domain) if array.size:
                    bounds = Bounds(domain.lower.min().item(), domain.upper.max().item())
                case Variable(domain=domain) if not isinstance(domain, Interval):
                    bounds = _of_set(domain.among if isinstance(domain, Choice) else domain.of)
                case _:
                    bounds = Bounds(0, 0)
            self._bounds[array] = bounds
        return self._bounds[array]

    def _of_aggregate(self, value: Aggregate) -> Bounds:
        low, high = self.bounds(value.body)
        if value.reduction in ("min", "max"):
            return Bounds(low, high)
        if value.reduction == "prod":
            return Bounds(0, math.inf) if low >= 0 else UNBOUNDED
        passes = 1
        for loop in value.clauses:
            if isinstance(loop, For):
                first, last = self.bounds(loop.index) if isinstance(loop.over, Span) else (1, len(loop.over))
                passes = min(passes * max(0, int(last - first) + 1), LARGEST_INT)
        return _product(Bounds(0, passes), Bounds(low, high))


def _of_set(members: IndexSet) -> Bounds:
    if isinstance(members.members, range):
        return Bounds(members.members.start, max(members.members.start, members.members.stop - 1))
    return Bounds(min(members.members, default=0), max(members.members, default=0))


def _clipped(end: float) -> float:
    return min(max(end, -LARGEST_INT), LARGEST_INT)


def _hull(parts: Iterable[Bounds]) -> Bounds:
    ends = [end for part in parts for end in part]
    return Bounds(min(ends), max(ends))


def _product(left: Bounds, right: Bounds) -> Bounds:
    corners = [a * b if a and b else 0 for a in left for b in right]
    return Bounds(min(corners), max(corners))


def _of_operator(operator: str, kind: Kind, operands: Sequence[Bounds]) -> Bounds:
    lows, highs = zip(*operands, strict=True)
    first, last = operands[0], operands[-1]
    size = max(-first.low, first.high)
    match operator:
        case "add":
            low, high = sum(lows), sum(highs)
            return UNBOUNDED if math.isnan(low) or math.isnan(high) else Bounds(low, high)
        case "neg":
            return Bounds(-first.high, -first.low)
        case "mul":
            return _product(first, last)
        case "abs":
            return Bounds(max(0, first.low, -first.high), size)
        case "min":
            return Bounds(min(lows), min(highs))
        case "max":
            return Bounds(max(lows), max(highs))
        case "floor" | "ceil" | "round":
            return Bounds(math.floor(_clipped(first.low)), math.ceil(_clipped(first.high)))
        case "mod":
            return _hull((last, Bounds(0, 0)))
        case "floordiv" if kind is Kind.INT and last.low > 0:
            return _hull(Bounds(first.low // divisor, first.high // divisor) for divisor in last)
        case "floordiv" if kind is Kind.INT:
            return Bounds(0 if min(lows) >= 0 else -size, size)
        case "div" if last.low > 0 and math.isfinite(last.high):
            return _hull(Bounds(first.low / divisor, first.high / divisor) for divisor in last)
        case "pow" if kind is Kind.INT:
            largest = max(size, 1) ** min(last.high, LARGEST_INT.bit_length() + 1)
            return Bounds(0 if first.low >= 0 else -largest, largest)
        case "sqrt":
            return Bounds(0, math.sqrt(max(first.high, 0)))
        case "sin" | "cos" | "tanh":
            return Bounds(-1, 1)
    return UNBOUNDED
