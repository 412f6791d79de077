"""Charts from plain data."""
