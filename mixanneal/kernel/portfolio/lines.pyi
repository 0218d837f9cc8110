from mixanneal.kernel.portfolio.ground import Ground, Searcher

class Lines(Searcher):
    def __init__(self, ground: Ground, share: float) -> None: ...
