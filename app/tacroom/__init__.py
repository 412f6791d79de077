"""tacroom: from abundance indices to a Total Allowable Catch."""

__version__ = "0.1.0"
