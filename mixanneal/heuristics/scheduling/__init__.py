"""Sets up `auto` for a model with tasks. Only such a model loads this."""
