"""Refusals whose message is written for the person who will read it."""

import math
from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class RefusalError(Exception):
    """Something cannot be done. The message says what, where and what to do."""


class InputError(RefusalError):
    """A file, formula or field is wrong."""


class DoubtError(InputError):
    """It looks like a slip. It is accepted if the person ticks the confirmation."""

    def __init__(
        self, message: str, confirmation: str = "I have checked it, and it is right"
    ) -> None:
        super().__init__(message)
        self.confirmation = confirmation


class ConflictError(RefusalError):
    """The records changed after the person last saw them.

    `seen` names the state that `changes` lead up to. A form that is sent again carries it.
    """

    def __init__(self, message: str, changes: Sequence[str] = (), seen: str = "") -> None:
        super().__init__(message)
        self.changes = list(changes)
        self.seen = seen


class NotSignedInError(RefusalError):
    """Nobody is signed in, or the credentials are wrong."""


class ThrottledError(RefusalError):
    """There have been too many attempts to sign in."""

    def __init__(self, seconds: int) -> None:
        minutes = math.ceil(seconds / 60)
        unit = "minutes" if minutes > 1 else "minute"
        super().__init__(
            f"There have been too many wrong passwords. Try again in {minutes} {unit}."
        )
        self.seconds = seconds


class ForbiddenError(RefusalError):
    """The person lacks the role."""


class NotFoundError(RefusalError):
    """It does not exist, or belongs to another working group."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """Write a sentence that offers the closest known name, or else lists a few."""
    names = list(known)
    if not names:
        return "There are none."
    by_lower_case = {other.lower(): other for other in names}
    close = get_close_matches(name.lower()[:100], by_lower_case, n=1)
    if close:
        return f"Did you mean {by_lower_case[close[0]]}?"
    if len(names) > 12:
        return f"Choose from: {', '.join(names[:12])}, …"
    return f"Choose from: {', '.join(names)}."
