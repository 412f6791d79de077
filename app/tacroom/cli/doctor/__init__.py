"""tacroom doctor.

It must run where a library is broken, so each check imports what it needs when it runs.
"""

from tacroom.cli.doctor.command import doctor, doctor_without_typer

__all__ = ["doctor", "doctor_without_typer"]
