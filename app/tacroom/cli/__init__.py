"""The tacroom command. Each command imports its heavy libraries only when it runs."""

import gc
import io
import sys

import typer

from tacroom import __version__
from tacroom.cli import (
    assess,
    backups,
    bundles,
    calculate,
    doctor,
    ready_rules,
    serve,
    simulate,
    standardise,
    users,
    worker,
)
from tacroom.errors import RefusalError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    serve.serve,
    worker.worker,
    doctor.doctor,
    calculate.compute,
    calculate.compare,
    ready_rules.rules,
    calculate.read,
    standardise.standardise,
    assess.assess,
    simulate.simulate,
    simulate.tune,
    bundles.export,
    bundles.verify,
    backups.backup,
    backups.restore,
):
    app.command()(command)
app.add_typer(users.app, name="user")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _top(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, help="Print the version."
    ),
) -> None:
    """Turn CPUE and survey indices into a Total Allowable Catch."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            if sys.platform == "win32":
                stream.reconfigure(encoding="utf-8")  # or a file would get "?" for a minus sign
            stream.reconfigure(errors="replace", line_buffering=True)
    # A large table is a million small objects, which Python would search for garbage many times.
    gc.set_threshold(20_000)
    try:
        app(prog_name="tacroom")
    except RefusalError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except ImportError as error:
        if sys.argv[1:2] == ["doctor"]:
            sys.exit(doctor.doctor_without_typer(sys.argv[2:]))
        error.add_note("A library does not load. Run tacroom doctor, which says what to do.")
        raise
    finally:
        gc.freeze()  # Python's last collection would add half a second to every command
