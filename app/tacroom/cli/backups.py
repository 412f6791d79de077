"""backup and restore."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from tacroom.cli.options import (
    DataDir,
    Demo,
    EarlierFile,
    Json,
    database_at,
    existing_database,
    print_json,
    say,
)
from tacroom.notation import moment


def _counts(manifest: dict[str, Any]) -> dict[str, Any]:
    rows = {name: manifest["tables"][name]["rows"] for name in ("stocks", "users", "audit_entries")}
    return {"revision": manifest["revision"], "made_at": manifest["made_at"], **rows}


_HOLDS = "Stocks: {stocks:,}. Accounts: {users:,}. Audit entries: {audit_entries:,}."


def backup(
    output: Annotated[
        Path,
        Option("--output", "-o", help="The file to write. An earlier one is kept beside it."),
    ],
    data_dir: DataDir = None,
    demo: Demo = False,
    as_json: Json = False,
) -> None:
    """Write all data and the signing key to one file. The server can keep running."""
    from tacroom.store.backup import write_backup

    earlier = EarlierFile()
    with existing_database(data_dir, demo, migrating=False) as engine:
        found = _counts(write_backup(engine, output, earlier.kept_at))
    if as_json:
        print_json({"file": str(output), **found, **earlier.as_json()})
    else:
        say(f"Wrote {output}. {_HOLDS.format_map(found)}")
        say("It holds the signing key and any haul records, so keep it as private as the database.")
        earlier.tell()


def restore(
    file: Annotated[Path, Argument(help="From tacroom backup.")],
    data_dir: DataDir = None,
    demo: Demo = False,
    as_json: Json = False,
) -> None:
    """Fill a new data folder, or an empty external database, from a backup. Status 1: a trail in it is broken."""
    from tacroom.store import audit, schema
    from tacroom.store.backup import opened_backup, restore_backup
    from tacroom.store.database import open_database, open_session

    with opened_backup(file):
        pass  # before a folder is made for it
    with open_database(*database_at(data_dir, demo), migrating=False) as engine:
        with opened_backup(file) as (archive, manifest), engine.begin() as connection:
            restore_backup(connection, archive, manifest)
            schema.upgrade(connection)
        with open_session(engine) as session:
            found, broken = _counts(manifest), list(audit.broken_trails(session))
    if as_json:
        print_json(found | {"broken": broken})
    else:
        say(
            f"Restored the backup of {moment(datetime.fromisoformat(found['made_at']))}. {_HOLDS.format_map(found)}"
        )
        say("\n".join(broken) or "Every audit chain holds.")
    raise Exit(1 if broken else 0)
