from collections.abc import Callable

from mixanneal.kernel.method import Method
from mixanneal.kernel.run import Run

class Relayed(Method):
    def __init__(self, run: Run, build: Callable[[Run], Method], guest: bool = False) -> None: ...
