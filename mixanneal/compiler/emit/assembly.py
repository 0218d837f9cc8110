"""A minimal writer of LLVM's assembly language.

Machine code is cached by this text, so it is written for every solve with new data, and llvmlite's own
builder takes several times as long.
"""

import struct
from itertools import count

from mixanneal.problem.records import record

CONSTANT_LOAD = ", !invariant.load !0"
BRANCH_ODDS = {None: "", True: ", !prof !1", False: ", !prof !2"}
_METADATA = (
    "!0 = !{}",
    '!1 = !{!"branch_weights", i32 99, i32 1}',
    '!2 = !{!"branch_weights", i32 1, i32 99}',
)


@record(eq=False)
class Type:
    name: str
    width: int = 0
    """The number of bits of an integer type; 0 for any other."""

    def __str__(self) -> str:
        return self.name

    def literal(self, number: float) -> str:
        return str(int(number)) if self.width else f"0x{struct.pack('>d', number).hex()}"


INTEGER_TYPES = {width: Type(f"i{width}", width) for width in (1, 8, 16, 32, 64, 128)}
BOOL, INT32, INT, WIDE = (INTEGER_TYPES[width] for width in (1, 32, 64, 128))
REAL, FLOAT, POINTER, VOID = map(Type, ("double", "float", "ptr", "void"))


class Function:
    """Its parameters are `%p0`, `%p1` and so on."""

    def __init__(self, name: str, returns: Type, parameters: tuple[Type, ...]) -> None:
        listed = ", ".join(f"{type} %p{k}" for k, type in enumerate(parameters))
        self._head = [f"define {returns} @{name}({listed}) nounwind {{", "entry:"]
        self._body: list[str] = []
        self._numbers = count()
        self._is_open = True
        """Whether the last block has yet to be ended by a jump or a return."""

    def __str__(self) -> str:
        return "\n".join([*self._head, *self._body, "}"])

    def do(self, instruction: str) -> None:
        self._body.append(instruction)

    def compute(self, instruction: str) -> str:
        """Returns the register that holds the result."""
        register = f"%r{next(self._numbers)}"
        self._body.append(f"{register} = {instruction}")
        return register

    def allocate(self, type: Type) -> str:
        register = f"%r{next(self._numbers)}"
        self._head.append(f"{register} = alloca {type}")
        return register

    def new_label(self) -> str:
        return f"b{next(self._numbers)}"

    def end_block(self, instruction: str) -> None:
        if self._is_open:
            self._body.append(instruction)
        self._is_open = False

    def jump(self, label: str) -> None:
        self.end_block(f"br label %{label}")

    def begin_block(self, label: str) -> None:
        """The block before runs on into it, unless that has been ended."""
        self.jump(label)
        self._body.append(f"{label}:")
        self._is_open = True


class Module:
    def __init__(self) -> None:
        self.functions: list[Function] = []
        self.declarations: dict[str, str] = {}

    def __str__(self) -> str:
        return "\n".join([*map(str, self.functions), *self.declarations.values(), *_METADATA])
