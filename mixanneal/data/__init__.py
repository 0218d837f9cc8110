"""Users' files and objects, read into named values that a model's sets and params can take."""

from mixanneal.data.sources import Data, Datum, Source, read_data, read_settings
from mixanneal.data.text import read_text

__all__ = ["Data", "Datum", "Source", "read_data", "read_settings", "read_text"]
