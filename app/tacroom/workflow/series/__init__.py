"""Bringing values in: uploads, their preview, and the revisions that they make."""
