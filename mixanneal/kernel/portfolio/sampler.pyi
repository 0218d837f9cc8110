from mixanneal.kernel.portfolio.ground import Ground, Searcher

class Sampler(Searcher):
    def __init__(self, ground: Ground, share: float, near: bool) -> None: ...
