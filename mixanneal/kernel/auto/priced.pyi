from mixanneal.kernel.auto.chain import Screen
from mixanneal.kernel.shortcuts.evaluator import ShortcutEvaluator

class ShortcutScreen(Screen):
    def __init__(self, evaluator: ShortcutEvaluator) -> None: ...
