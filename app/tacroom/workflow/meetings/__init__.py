"""Meetings: the agenda, the shared screen, attendance, dissent and minutes."""
