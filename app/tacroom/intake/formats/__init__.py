"""Files with a fixed layout of their own."""
