"""The age-structured production model is one kind of `Population`."""
