"""Random well-typed expressions over the arrays that a random model has declared so far."""

from dataclasses import dataclass
from math import prod

MOST_PASSES = 600
"""Loops stop nesting once they make this many passes together."""
EXTREME_INTS = (0, 0, -1, -1000, 2**31, -(2**31) - 1, 2**53 + 1, 2**62, -(2**63) + 1)
EXTREME_REALS = (0.0, 0.0, -1.0, 0.1, 1e-300, 5e-324, -1e9, 2.0**53, 1e20, -1e20, 1e154, 1e300, -1e300)


EMPTY_FAMILIES = (
    "set Empty = 0..<0",
    "param no_data[Empty]: int = []",
    "var no_cells[Empty, B]: int in -1..1",
    "let no_lets[z in Empty] = no_data[z] * sum(no_cells[z, b] for b in B)",
)
"""What a model with extreme values declares, besides its sets A and B."""
_OF_NOTHING = ("sum(no_cells)", "prod(no_lets)", "sum(no_data)", "all_different(no_cells)", "any(no_lets)")


@dataclass(frozen=True)
class Set:
    name: str
    members: range | tuple
    kind: str = "int"

    @property
    def is_range(self):
        return isinstance(self.members, range)


@dataclass(frozen=True)
class Array:
    name: str
    axes: tuple
    holds: str | Set
    """ "bool", "int", "real", "total" (see `Expressions.total`), or the set that its values come from."""
    varies: bool


def bracketed(name, parts):
    parts = list(parts)
    return f"{name}[{', '.join(parts)}]" if parts else name


class Expressions:
    """Each method writes one expression. A scope is a tuple of (index, set) for the enclosing loops."""

    def __init__(self, rng, hazard, extremity):
        self.rng = rng
        self.hazard = hazard
        """How often an expression risks being undefined."""
        self.extremity = extremity
        """How often a number is zero, negative or huge, or a family is empty."""
        self.sets = []
        self.arrays = []
        self._names = 0

    def name(self, stem):
        self._names += 1
        return f"{stem}{self._names}"

    def chance(self, probability):
        return self.rng.random() < probability

    def pick(self, *options):
        return self.rng.choice(options)

    def one_of(self, *writers):
        """Calls one of the writers; anything false among them is not on offer."""
        return self.rng.choice([writer for writer in writers if writer])()

    def several(self, separator, writer, most=3):
        return separator.join(writer() for _ in range(self.rng.randint(2, most)))

    def number(self, kind, usual):
        """The usual number, or now and then an extreme one."""
        if not self.chance(self.extremity):
            return usual
        return self.pick(*(EXTREME_INTS if kind == "int" else EXTREME_REALS))

    def ranges(self):
        return [each for each in self.sets if each.is_range]

    def holding(self, *contents, varies=None):
        return [a for a in self.arrays if a.holds in contents and varies in (None, a.varies)]

    # Subscripts and reads

    def member(self, among, scope, depth=0, data=False):
        """A member of a set: an index, a constant, or a cell of a param or a variable."""
        indices = [index for index, over in scope if over == among]
        if indices and self.chance(0.75):
            return self.pick(indices[-1], *indices)
        if indices and among.is_range and self.chance(0.4):
            shift, first = self.rng.randint(1, 3), among.members.start
            wrapped = f"({self.pick(*indices)} + {shift}) % {len(among.members)}"
            return f"({wrapped} + {first})" if first else wrapped
        holders = self.holding(among, varies=False if data else None)
        if holders and depth >= 0 and self.chance(0.7):
            holder = self.pick(*holders)
            cell = self.read(holder, scope, depth - 1, data)
            strays = holder.varies and among.is_range and self.chance(self.hazard)
            return f"({cell} {self.pick('+', '-')} 1)" if strays else cell
        return self.pick(*indices) if indices else str(self.pick(*among.members))

    def read(self, array, scope, depth=0, data=False):
        return bracketed(array.name, (self.member(axis, scope, depth, data) for axis in array.axes))

    def leaf(self, kind, scope, varies=None):
        """A cell of an array of this kind, most likely one that the loops run over; else None."""
        arrays = self.holding(kind, *(each for each in self.sets if each.kind == kind), varies=varies)
        if not arrays:
            return None
        looped = {over for _, over in scope[-2:]}
        odds = [(1 + 5 * len(looped & set(array.axes))) * (1 + 2 * array.varies) for array in arrays]
        return self.read(self.rng.choices(arrays, odds)[0], scope, data=varies is False)

    def unknown(self, scope):
        """A number that certainly depends on a variable."""
        for kind in self.rng.sample(["int", "bool", "real"], 3):
            if cell := self.leaf(kind, scope, varies=True):
                return cell
        array = self.pick(*self.holding(*self.sets, varies=True))
        return f"({self.read(array, scope)} == {self.pick(*array.holds.members)})"

    def neighbour(self, scope):
        """The next or previous cell of an array, with a guard for the end of the row."""
        pairs = [
            (array, index, over)
            for index, over in scope
            for array in self.holding("int", "bool", *self.ranges())
            if over.is_range and over in array.axes
        ]
        if not pairs:
            return self.whole(scope, 0)
        array, index, over = self.pick(*pairs)
        moved, guard = self.pick(
            (f"{index} - 1", f"{index} > {over.members[0]}"),
            (f"{index} + 1", f"{index} < {over.members[-1]}"),
        )
        cell = bracketed(array.name, (moved if a == over else self.member(a, scope) for a in array.axes))
        return self.pick(f"({cell} if {guard} else 0)", f"({guard} and {cell} > 0)")

    # Loops

    def has_room(self, scope):
        return prod(len(over.members) for _, over in scope) * self._widest() <= MOST_PASSES

    def _widest(self):
        return max(len(each.members) for each in self.sets)

    def loop(self, scope):
        """`i in ...`, perhaps ragged or empty, and the scope inside it."""
        over = self.pick(*self.sets, *(axis for a in self.arrays if a.varies for axis in a.axes))
        index, written = self.name("i"), over.name
        if over.is_range and self.chance(0.3):
            end = self.member(over, scope, data=True)
            first, last = over.members[0], over.members[-1]
            written = self.pick(f"{first}..<{end}", f"{first}..{end}", f"{end} + 1..{last}")
        if over.is_range and self.chance(self.extremity / 2):
            written = "Empty"
        return f"{index} in {written}", (*scope, (index, over))

    def guard(self, scope):
        """A filter on data, on a variable, or one that sorts terms into buckets."""
        index, over = scope[-1]
        buckets = [(a, outer) for outer, among in scope[:-1] for a in self.holding(among, varies=True)]

        def bucket():
            array, outer = self.pick(*buckets)
            return f"{self.read(array, scope)} == {outer}"

        return self.one_of(
            lambda: f"{index} != {self.member(over, scope[:-1], data=True)}",
            lambda: f"{self.leaf('int', scope, varies=False)} {self.relation()} {self.rng.randint(0, 4)}",
            lambda: self.leaf("bool", scope, varies=False),
            lambda: f"{self.unknown(scope)} {self.relation()} {self.whole(scope, 0)}",
            *[buckets and bucket] * 3,
        )

    def generator(self, scope, body):
        clauses = []
        while not clauses or (self.has_room(scope) and self.chance(0.25)):
            loop, scope = self.loop(scope)
            clauses.append(f"for {loop}")
            while self.chance(0.3):
                clauses.append(f"if {self.guard(scope)}")
        return f"({body(scope)} {' '.join(clauses)})"

    def extreme(self, scope, body):
        """A `min` or `max`, which is undefined if its filters leave nothing."""
        name = self.pick("min", "max")
        if self.chance(4 * self.hazard):
            return name + self.generator(scope, body)
        index, over = self.name("i"), self.pick(*self.sets)
        return f"{name}({body((*scope, (index, over)))} for {index} in {over.name})"

    # Values

    def relation(self):
        return self.pick("<", "<=", "<=", "==", "!=", ">=", ">=", ">")

    def applied(self, functions, operand, scope):
        """One of the functions of the operand. A power of constants that is too large would be refused."""
        function = self.pick(*functions)
        if self.extremity and function.startswith(("({} ^", "({} **", "(abs({}) ^ 1.5")):
            operand = f"({operand} + ({self.unknown(scope)} > 0))"
        return function.format(operand)

    def whole(self, scope, depth):
        if self.chance(self.extremity / 4):
            return self.pick(f"({self.number('int', 0)})", *_OF_NOTHING)
        if depth <= 0:
            indices = [index for index, over in scope if over.kind == "int"]
            return self.one_of(
                *[lambda: self.leaf("int", scope)] * 5,
                lambda: self.leaf("bool", scope),
                lambda: self.pick(
                    "0", "1", "2", "3", "7", "(-1)", "(-4)", f"len({self.pick(*self.sets).name})"
                ),
                indices and (lambda: self.pick(*indices)),
            )

        def part(inner=scope):
            return self.whole(inner, depth - self.rng.randint(1, 2))

        if self.chance(self.hazard):
            return self.one_of(
                lambda: f"({part()} {self.pick('//', '%', '^')} {self.leaf('int', scope)})",
                lambda: f"(na if {self.condition(scope, depth - 1)} else {part()})",
                lambda: f"({self.leaf('int', scope)} * {self.pick(2**61, 2**62 - 1, 3074457345618258602)})",
                lambda: f"({part()} + {2**63 - 4} + {part()} - {self.pick(0, 2**63 - 4)})",
                self.has_room(scope) and (lambda: "prod" + self.generator(scope, part)),
            )
        loops = [
            lambda: "sum" + self.generator(scope, part),
            lambda: "sum" + self.generator(scope, part),
            lambda: "count" + self.generator(scope, lambda inner: self.condition(inner, depth - 1)),
            lambda: self.extreme(scope, part),
            lambda: (
                "prod" + self.generator(scope, lambda inner: f"(-1 if {self.condition(inner, 0)} else 1)")
            ),
        ]
        return self.one_of(
            lambda: f"({self.several(self.pick(' + ', ' - '), part)})",
            lambda: f"({part()} * {part()})",
            lambda: self.applied(["(-{})", "abs({})", "({} ^ 2)", "({} ** 3)"], part(), scope),
            lambda: (
                f"({part()} {self.pick('//', '%')} {self.pick('2', '3', '(-3)', f'(abs({part()}) + 1)')})"
            ),
            lambda: "({1} // {0} if {0} != 0 else 0)".format(self.leaf("int", scope), part()),
            lambda: f"{self.pick('min', 'max')}({self.several(', ', part)})",
            lambda: f"({part()} if {self.condition(scope, depth - 1)} else {part()})",
            lambda: f"{self.pick('floor', 'ceil', 'round')}({self.real(scope, depth - 1)})",
            lambda: self.condition(scope, depth - 1),
            lambda: self.neighbour(scope),
            *loops * self.has_room(scope),
        )

    def real(self, scope, depth):
        """A real that every right evaluator gives to the last bit, so it may be compared or rounded."""
        if depth <= 0:
            constant = f"({self.number('real', self.pick('0.5', '-1.25', '0.1', '3.0', 'pi'))})"
            return self.leaf("real", scope) if self.chance(0.8) else constant

        def part(inner=scope):
            return self.real(inner, depth - self.rng.randint(1, 2))

        def either():
            return self.pick(self.real, self.whole)(scope, depth - 1)

        if self.chance(self.hazard):
            return self.one_of(
                lambda: f"{self.pick('sqrt', 'log', 'log1p', 'asin', 'acos', 'exp')}({self.unknown(scope)})",
                lambda: f"({part()} {self.pick('/', '//', '%', '^')} {self.unknown(scope)})",
                lambda: f"({self.unknown(scope)} * 1e308)",
                lambda: f"({part()} if {self.condition(scope, depth - 1)} else na)",
            )
        loops = [
            lambda: "sum" + self.generator(scope, lambda inner: f"{self.whole(inner, depth - 1)} % 64 / 4"),
            lambda: (
                "prod" + self.generator(scope, lambda inner: f"(0.5 if {self.condition(inner, 0)} else -1)")
            ),
            lambda: self.extreme(scope, part),
        ]
        total_functions = [
            *("sin({})", "cos({})", "tan({})", "atan({})", "tanh({})", "abs({})", "(-{})", "({} ^ 2)"),
            *("sqrt(abs({}))", "log(1 + abs({}))", "log10(2 + abs({}))", "exp(-abs({}))", "(abs({}) ^ 1.5)"),
            *("log1p(abs({}))", "expm1(-abs({}))"),
            *("({} ^ 3)", "(atan({}) ^ 5)", "(sin({}) ^ 8)", "(cos({}) ^ 9)", "((1 + abs({})) ^ -1)"),
            *("(abs({}) ^ 0.5)", "(abs({}) ^ (1 / 3))", "(10 ^ sin({}))", "(8 ^ cos({}))", "({} / 10)"),
            *(
                "asin(sin({}))",
                "acos(cos({}))",
                "sinh(atan({}))",
                "cosh(atan({}))",
                "({} // 0.75)",
                "({} % -1.5)",
            ),
        ]
        return self.one_of(
            lambda: f"({part()} {self.pick('+', '-')} {self.several(self.pick(' + ', ' - '), either, 2)})",
            lambda: f"({either()} * {part()})",
            lambda: f"({either()} / {self.pick('2', '3', f'(1 + abs({either()}))')})",
            *[lambda: self.applied(total_functions, part(), scope)] * 3,
            lambda: "(log({0}) if {0} > 0 else 0)".format(self.leaf("real", scope)),
            lambda: f"{self.pick('min', 'max')}({part()}, {either()})",
            lambda: f"atan2({part()} + 0.3, {either()} + 0.3)",
            lambda: f"({part()} if {self.condition(scope, depth - 1)} else {either()})",
            lambda: self.applied(total_functions, self.leaf("real", scope, varies=False), scope),
            *loops * self.has_room(scope),
        )

    def total(self, scope, depth):
        """A sum of reals, whose last bits depend on the order of adding. Nothing abrupt may read it."""

        def term(inner):
            value = self.real(inner, depth - 1)
            return f"(1e30 if {self.unknown(inner)} == 1 else {value})" if self.chance(0.2) else value

        earlier = self.holding("total")
        if earlier and self.chance(0.6):
            return f"{self.pick('0.5', '2')} * {self.read(self.pick(*earlier), scope)}"
        return "sum" + self.generator(scope, term) if self.has_room(scope) else term(scope)

    def comparison(self, scope, depth):
        side = self.pick(self.whole, self.whole, self.real)
        rest = "".join(f" {self.relation()} {side(scope, 0)}" for _ in range(self.pick(1, 1, 1, 2, 3)))
        return f"({self.unknown(scope) if depth <= 0 else side(scope, depth)}{rest})"

    def sameness(self, among, scope):
        left, right = self.member(among, scope), self.member(among, scope)
        if left in among.members and right in among.members:  # Two labels as written cannot be compared.
            return "true"
        return f"({left} {self.pick('==', '!=')} {right})"

    def condition(self, scope, depth):
        among = self.pick(*self.sets)
        if depth <= 0:
            return self.one_of(
                *[lambda: self.comparison(scope, 0)] * 3,
                lambda: self.leaf("bool", scope) if self.chance(0.9) else self.pick("true", "false"),
                lambda: self.sameness(among, scope),
                lambda: (
                    f"({self.leaf('int', scope)} in {self.pick('{0, 2, 5}', '1..3', self.ranges()[0].name)})"
                ),
            )

        def part(inner=scope):
            return self.condition(inner, depth - self.rng.randint(1, 2))

        loops = [
            lambda: "any" + self.generator(scope, part),
            lambda: "all" + self.generator(scope, part),
            lambda: "all_different" + self.generator(scope, lambda inner: self.whole(inner, depth - 1)),
            lambda: "all_different" + self.generator(scope, lambda inner: self.real(inner, depth - 1)),
        ]
        return self.one_of(
            *[lambda: self.comparison(scope, depth)] * 3,
            lambda: f"({self.several(' and ', part)})",
            lambda: f"({self.several(' or ', part)})",
            lambda: f"(not {part()})",
            lambda: f"({part()} implies {part()})",
            lambda: f"({part()} if {part()} else {part()})",
            lambda: f"all_different({self.several(', ', lambda: self.member(among, scope))})",
            *loops * self.has_room(scope),
        )
