"""From bytes to index series. The names below are the public Python API."""

from tacroom.intake.reader import read_series, series_named
from tacroom.intake.reading import ReadOptions

__all__ = ["ReadOptions", "read_series", "series_named"]
