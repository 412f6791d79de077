# /// script
# requires-python = ">=3.11,<3.16"
# ///
"""Install tacroom if that is needed, and start it: `python start.py` or `uv run start.py`.

Alone, it asks what to start. Any arguments go to the tacroom command: `python start.py doctor`.
"""

import os
import signal
import subprocess
import sys

# This file is written so that an old Python can read as far as this message.
if sys.version_info < (3, 9):  # noqa: UP036
    sys.exit("This Python is too old. Use the start file for your system: see docs/install.md.")

from installer.environment import CHECKOUT, InstallError, prepare
from installer.systems import environment_folder

CHOICES = {
    "1": ("The demo, with example stocks", "serve --open --demo"),
    "2": ("My own stocks, on this computer only", "serve --open"),
    "3": ("My own stocks, with the room following on their phones", "serve --open --room"),
    "4": ("The demo, with the room", "serve --open --demo --room"),
}
# How each system's start file is typed. tacroom names it wherever it gives a command to type.
START_FILES = {"win32": ".\\start-windows.cmd", "darwin": "sh start-macos.command"}


def ask() -> "list[str]":
    print("What should tacroom start?\n")
    for number, (title, _) in CHOICES.items():
        print("  " + number + "  " + title)
    print()
    while True:
        try:
            answer = input("Type a number and press Enter: ").strip()
        except EOFError:
            sys.exit("\nNothing was chosen. Give a command, as in: start.py serve --demo")
        if answer in CHOICES:
            return CHOICES[answer][1].split()


def run_tacroom(python: str, arguments: "list[str]") -> int:
    # -P: a numpy.py or a tacroom folder in the working folder must not be imported.
    command = [python, "-P", "-m", "tacroom", *arguments]
    # Downloads share one environment. A server's workers must stay with the server's own source.
    os.environ["PYTHONPATH"] = str(CHECKOUT / "app")
    os.environ.pop("PYTHONHOME", None)
    os.environ["TACROOM_START_FILE"] = START_FILES.get(sys.platform, "sh start-linux.sh")
    if sys.platform != "win32":
        sys.stdout.flush()
        os.execv(python, command)
    # Windows cannot replace a process. Ctrl+C reaches both, and this one waits for the other.
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGBREAK, lambda *_: None)
    return subprocess.call(command)


def main() -> int:
    try:
        arguments = sys.argv[1:] or ask()
        python = prepare(environment_folder())
    except InstallError as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return run_tacroom(str(python), arguments)


if __name__ == "__main__":
    sys.exit(main())
