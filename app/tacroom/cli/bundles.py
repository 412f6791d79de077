"""export and verify."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from tacroom.cli.options import DataDir, Demo, EarlierFile, Json, existing_database, print_json, say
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
        own = outgoing(session, stock_named(session, stock))
        with whole_file(output, on_kept=earlier.kept_at) as file:
            write_bundle(file, own.records, own.original, own.key)
        seal = seal_of(session, own.records)
    if as_json:
        sealed = {"entries": seal.length, "head": seal.head, "fingerprint": seal.fingerprint}
        print_json({"file": str(output), **sealed, **earlier.as_json()})
    else:
        say("\n".join([f"Wrote {output}.", *map(": ".join, seal.rows)]))
        earlier.tell()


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
    """Check a bundle. Status 1: it was altered. Status 3: another evaluator gives another figure."""
    from tacroom.reports import verification

    try:
        with bundle.open("rb") as file:
            verdict = verification.verify(file, head, fingerprint)
    except OSError as error:
        raise InputError(f"Cannot read {bundle}: {error.strerror}.") from None
    found = verdict.as_json()
    if as_json:
        print_json(found)
    elif verdict.altered:
        say("\n  ".join(["The bundle does NOT hold:", *verdict.altered]))
    else:
        opening = (
            "Nothing was altered, but not every figure recomputes:"
            if verdict.recomputed
            else "The bundle holds:"
        )
        say("\n  ".join([f"{found['stock']}. {opening}", *verdict.recomputed, *verdict.confirmed]))
        say(f"Head: {found['head']}\nFingerprint: {found['fingerprint']}")
        if not (head and fingerprint):
            say(
                "To rule out a rewritten history, give --head and --fingerprint from a report that you already hold."
            )
    raise Exit(1 if verdict.altered else 3 if verdict.recomputed else 0)
