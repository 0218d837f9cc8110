from typing import Any

from mixanneal.kernel.anneal import Chain
from mixanneal.kernel.core import Heuristic

class Memetic(Heuristic):
    def __init__(self, chain: Chain, layout: dict[str, Any], scope: object, project: object) -> None: ...

class Reinsertion(Heuristic):
    def __init__(self, chain: Chain, layout: dict[str, Any], scope: object, events: object) -> None: ...

class ShopSearch(Heuristic):
    def __init__(self, chain: Chain, layout: dict[str, Any], scope: object, shop: object) -> None: ...
