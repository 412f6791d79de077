"""What commands print: text for people, tables, JSON and progress."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from typer import progressbar

_PROGRESS_STEPS = 1000


def say(text: str = "") -> None:
    """Print with plain spaces, so that a figure can be searched for and copied."""
    print(text.replace("\u00a0", " "))


def warn(text: str) -> None:
    """Print on standard error, since standard output may be JSON."""
    print(text, file=sys.stderr)


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(rows: list[list[str]], align: Callable[[str, int], str] = str.rjust) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [align(cell, width) for cell, width in zip(row, widths, strict=True)]
        say("  ".join(cells))


def print_check(check: Mapping[str, object]) -> None:
    """Print one line of a fit's or a standardisation's checklist."""
    outcome = "pass" if check["passed"] else "FAIL"
    say(f"{outcome}  {check['check']}. {check['advice']}")


@contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None]]:
    """Show progress on standard error, but only in a terminal.

    The function that this yields takes the share done, from 0 to 1, and a message.
    """
    with progressbar(
        length=_PROGRESS_STEPS,
        file=sys.stderr,
        hidden=not sys.stderr.isatty(),
        item_show_func=lambda message: message,
    ) as bar:

        def show(share: float, message: str) -> None:
            bar.current_item = message  # type: ignore[assignment]
            steps_done = round(_PROGRESS_STEPS * share)
            bar.update(max(steps_done - bar.pos, 0))

        yield show
        show(1, "")
