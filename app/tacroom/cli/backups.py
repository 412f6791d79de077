"""backup and restore."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from typer import Argument, Exit, Option

from tacroom.cli.options import DataDir, Demo, Json
from tacroom.cli.output_files import EarlierFile
from tacroom.cli.printing import print_json, say, warn
from tacroom.cli.startup import database_at, existing_database
from tacroom.notation import moment

if TYPE_CHECKING:
    from tacroom.store.backup import Manifest


class Contents(NamedTuple):
    """The fields are the keys that --json prints."""

    revision: str
    made_at: str
    stocks: int
    users: int
    audit_entries: int

    @property
    def sentence(self) -> str:
        accounts = f"Accounts: {self.users:,}."
        return f"Stocks: {self.stocks:,}. {accounts} Audit entries: {self.audit_entries:,}."


def _contents(manifest: "Manifest") -> Contents:
    tables = manifest["tables"]
    return Contents(
        revision=manifest["revision"],
        made_at=manifest["made_at"],
        stocks=tables["stocks"]["rows"],
        users=tables["users"]["rows"],
        audit_entries=tables["audit_entries"]["rows"],
    )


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
        contents = _contents(write_backup(engine, output, earlier.kept_at))
    if as_json:
        print_json({"file": str(output), **contents._asdict(), **earlier.as_json()})
    else:
        say(f"Wrote {output}. {contents.sentence}")
        say("It holds the signing key and any haul records, so keep it as private as the database.")
        earlier.tell()


def restore(
    file: Annotated[Path, Argument(help="From tacroom backup.")],
    data_dir: DataDir = None,
    demo: Demo = False,
    as_json: Json = False,
) -> None:
    """Fill a new data folder, or an empty external database, from a backup.
    Status 1: a trail in it is broken.
    """
    from tacroom.store import audit, schema
    from tacroom.store.backup import opened_backup, restore_backup
    from tacroom.store.database import open_database, open_session
    from tacroom.synced_folders import folder_warning

    with opened_backup(file):
        pass  # a wrong file is refused before a folder is made for it
    folder, url = database_at(data_dir, demo)
    with open_database(folder, url, migrating=False) as engine:
        with opened_backup(file) as (archive, manifest), engine.begin() as connection:
            restore_backup(connection, archive, manifest)
            schema.upgrade(connection)
        with open_session(engine) as session:
            broken = list(audit.broken_trails(session))
    warning = None if url else folder_warning(folder)
    if warning:
        warn(f"Warning: {warning.danger} Restore it again, on this computer's own disk.")
    contents = _contents(manifest)
    if as_json:
        print_json({**contents._asdict(), "broken": broken})
    else:
        made_at = moment(datetime.fromisoformat(contents.made_at))
        say(f"Restored the backup of {made_at}. {contents.sentence}")
        say("\n".join(broken) or "Every audit chain holds.")
    raise Exit(1 if broken else 0)
