from mixanneal.kernel.compiled import CompiledEvaluator
from mixanneal.kernel.shortcuts.limits import Limits
from mixanneal.kernel.shortcuts.shortcut import Shortcut

class ShortcutEvaluator(CompiledEvaluator):
    shortcut: Shortcut
    limits: Limits | None
    prices_all: bool
    def __init__(self, shortcuts: object, *arguments: object) -> None: ...
