"""Commands that pages and warnings ask a person to type, written so that they can be pasted."""

import os
import re
import shlex
import sys


def _start_file() -> str:
    """start.py sets this, since an installation that it made has no `tacroom` on the path."""
    return os.environ.get("TACROOM_START_FILE", "")


def _quoted(argument: str) -> str:
    if sys.platform != "win32":
        return shlex.quote(argument)
    if re.fullmatch(r"[\w:\\.-]+", argument):
        return argument
    return f'"{argument}"'  # the only quotes that both cmd and PowerShell read


def command_line(*arguments: str) -> str:
    program = _start_file() or "tacroom"
    return " ".join([program, *map(_quoted, arguments)])


def where_to_type() -> str:
    return "in a terminal, in the start file's folder" if _start_file() else "in a terminal"
