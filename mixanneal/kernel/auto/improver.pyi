class Improver:
    name: str
