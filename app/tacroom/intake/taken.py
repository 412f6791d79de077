"""The reader's account of which cells it took, and as what."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from tacroom.intake.grid import Cell

Role = Literal["years", "values", "cvs", "se", "log_se", "names", "notes"]
ERROR_ROLES: tuple[Role, ...] = ("cvs", "se", "log_se")


@dataclass(frozen=True)
class Taken:
    """One column of a table. With years across, it was a row in the file."""

    role: Role
    cells: Sequence["Cell"]
    header: str
    across: bool
    # For values, a cell of their years. For errors, a cell of their values.
    owner: "Cell | None" = None
