"""Users' files and objects, read into named values that a model's sets and params can take."""
