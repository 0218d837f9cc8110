"""Delta evaluation: objectives of known structure, whose moves cost little to evaluate."""
