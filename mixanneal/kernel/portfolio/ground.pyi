from mixanneal.kernel.run import Run

class Ground:
    run: Run
    size: int
    def __init__(self, run: Run, polish: bool = True) -> None: ...

class Searcher:
    name: str
