from mixanneal.kernel.portfolio.ground import Ground, Searcher

class Strides(Searcher):
    def __init__(self, ground: Ground, share: float) -> None: ...
