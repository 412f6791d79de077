"""What a check reports."""

from dataclasses import dataclass, field
from typing import Literal

REINSTALL = (
    "Install tacroom again, as its README says; that leaves your data alone. "
    "If it recurs, see whether an antivirus or a policy blocks the files."
)


@dataclass
class Finding:
    """The fields are the keys that --json prints."""

    check: str
    status: Literal["ok", "warning", "fault"]
    found: str
    fix: str = ""
    details: list[str] = field(default_factory=list)


def described(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"
