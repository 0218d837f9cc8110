"""Basin hopping for models with both discrete variables and reals."""
