"""From bytes to index series. The names below are the public Python API."""

from tacroom.intake.reader import cvs_named, read_series, series_named
from tacroom.intake.reading import ReadOptions

__all__ = ["ReadOptions", "cvs_named", "read_series", "series_named"]
