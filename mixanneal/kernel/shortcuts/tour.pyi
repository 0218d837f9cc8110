from mixanneal.kernel.shortcuts.shortcut import Shortcut

class Tour(Shortcut):
    symmetric: bool
