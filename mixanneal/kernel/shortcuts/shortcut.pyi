class Shortcut:
    first: int
    count: int
    width: int
    def __init__(self, data: object) -> None: ...
