"""Draws ward.png, the README's picture, from a run of the ward example."""

from pathlib import Path

import mixanneal as ma

DOCS = Path(__file__).parent
EXAMPLES = DOCS.parent / "examples"

result = ma.load(EXAMPLES / "ward.anneal", EXAMPLES / "ward.xlsx").solve(seed=1, max_evaluations=3_000_000)
print(result.feasible, result.objective)
result.plot("grid", file=DOCS / "ward.png")
