"""Results and models, written out for people and for other programs."""
