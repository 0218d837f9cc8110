class Neighbourhood:
    name: str
