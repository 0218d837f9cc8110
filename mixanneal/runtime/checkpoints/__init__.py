"""Saving a search, and going on with it. Only a call with `checkpoint=` loads this."""
