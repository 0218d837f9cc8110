"""Fuzzes the parser, the checks of a model, and its printing: `python fuzz/language.py SECONDS`."""

import random

import atheris
from harness import Campaign
from texts import reworded, written_models

with atheris.instrument_imports(include=["mixanneal"]):
    import mixanneal as ma
    import mixanneal.language.reading
    import mixanneal.printing.latex
    import mixanneal.printing.text

SOUND = written_models()


def read(content: bytes) -> None:
    model = ma.parse(content.decode(errors="replace"))
    model.to_text()
    model._repr_latex_()


def mutated(content: bytes, most: int, seed: int) -> bytes:
    rng = random.Random(seed)
    if rng.random() < 0.25:
        return atheris.Mutate(content, most)
    # Most of the corpus is faulty, and a further change seldom mends it.
    text = rng.choice(SOUND) if rng.random() < 0.6 else content.decode(errors="replace")
    return reworded(text, rng).encode()[:most]


if __name__ == "__main__":
    Campaign("language", read).guided([text.encode() for text in SOUND], mutated)
