from mixanneal.kernel.evaluator import Evaluator
from mixanneal.kernel.run import Run
from mixanneal.kernel.space import Space

class Screen: ...

class Chain:
    run: Run
    evaluator: Evaluator
    space: Space
    screen: Screen | None
    def __init__(self, run: Run) -> None: ...
