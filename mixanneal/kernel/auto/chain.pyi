from mixanneal.kernel.evaluator import Evaluator
from mixanneal.kernel.run import Run
from mixanneal.kernel.space import Space

class Chain:
    run: Run
    evaluator: Evaluator
    space: Space
    def __init__(self, run: Run) -> None: ...
