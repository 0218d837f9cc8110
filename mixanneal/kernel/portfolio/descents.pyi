from mixanneal.kernel.portfolio.ground import Ground, Searcher

class Restarts(Searcher):
    def __init__(self, ground: Ground, share: float, has_start: bool) -> None: ...

class Hops(Searcher):
    def __init__(self, ground: Ground, share: float) -> None: ...
