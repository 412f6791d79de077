"""export and verify."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from tacroom.cli.options import DataDir, Demo, Json
from tacroom.cli.output_files import EarlierFile
from tacroom.cli.printing import print_json, say
from tacroom.cli.startup import existing_database
from tacroom.errors import InputError


def export(
    stock: Annotated[
        str, Argument(help="The stock as its address names it, such as horse-mackerel.")
    ],
    output: Annotated[
        Path,
        Option("--output", "-o", help="The ZIP file to write. An earlier one is kept beside it."),
    ],
    data_dir: DataDir = None,
    demo: Demo = False,
    as_json: Json = False,
) -> None:
    """Write a stock's signed audit bundle."""
    from tacroom.reports.bundle import write_bundle
    from tacroom.reports.seal import seal_of
    from tacroom.store.database import open_session
    from tacroom.store.disk import whole_file
    from tacroom.workflow.stocks.transfer import outgoing, stock_named

    earlier = EarlierFile()
    with existing_database(data_dir, demo) as engine, open_session(engine) as session:
        exported = outgoing(session, stock_named(session, stock))
        with whole_file(output, on_kept=earlier.kept_at) as file:
            write_bundle(file, exported.records, exported.original, exported.key)
        seal = seal_of(session, exported.records)
    if as_json:
        sealed = {"entries": seal.length, "head": seal.head, "fingerprint": seal.fingerprint}
        print_json({"file": str(output), **sealed, **earlier.as_json()})
    else:
        say(f"Wrote {output}.")
        for label, text in seal.rows:
            say(f"{label}: {text}")
        earlier.tell()


def _print_list(heading: str, findings: list[str]) -> None:
    say(heading)
    for finding in findings:
        say(f"  {finding}")


def verify(
    bundle: Annotated[Path, Argument(help="The ZIP file.")],
    head: Annotated[
        str | None, Option(help="The chain's head, from a report that you hold.")
    ] = None,
    fingerprint: Annotated[
        str | None, Option(help="The key's fingerprint, from a report that you hold.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Check a bundle. Status 1: it was altered.
    Status 3: another evaluator gives another figure.
    """
    from tacroom.reports import verification

    try:
        with bundle.open("rb") as file:
            verdict = verification.verify(file, head, fingerprint)
    except OSError as error:
        raise InputError(f"Cannot read {bundle}: {error.strerror}.") from None
    report = verdict.as_json()
    if as_json:
        print_json(report)
    elif verdict.altered:
        _print_list("The bundle does NOT hold:", verdict.altered)
    else:
        opening = "The bundle holds:"
        if verdict.recomputed:
            opening = "Nothing was altered, but not every figure recomputes:"
        _print_list(f"{report['stock']}. {opening}", [*verdict.recomputed, *verdict.confirmed])
        say(f"Head: {report['head']}")
        say(f"Fingerprint: {report['fingerprint']}")
        if not (head and fingerprint):
            say(
                "To rule out a rewritten history, "
                "give --head and --fingerprint from a report that you already hold."
            )
    if verdict.altered:
        raise Exit(1)
    if verdict.recomputed:
        raise Exit(3)
