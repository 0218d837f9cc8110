from collections.abc import Sequence
from typing import Any

from mixanneal.kernel.evaluator import Evaluator
from mixanneal.kernel.space import Space

class CompiledEvaluator(Evaluator):
    @property
    def program(self) -> Any: ...
    def __init__(
        self,
        space: Space,
        ranks: int,
        rule_starts: Sequence[int],
        addresses: Sequence[int],
        layout: object,
        program: object,
    ) -> None: ...
