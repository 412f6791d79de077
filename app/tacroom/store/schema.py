"""The database's revision, and moving it on."""

from functools import cache

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, text

from tacroom.bundled import MIGRATIONS
from tacroom.errors import InputError

_MIGRATION_LOCK = 0x7AC0


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config


@cache
def revisions() -> list[str]:
    """List the revisions that this release knows, oldest first."""
    newest_first = ScriptDirectory.from_config(_config()).walk_revisions()
    return [script.revision for script in reversed(list(newest_first))]


def revision_of(connection: Connection) -> str | None:
    """Give the database's revision, or None if the database is empty."""
    current = MigrationContext.configure(connection).get_current_revision()
    if current and current not in revisions():
        raise InputError(
            "This database was written by a newer release of tacroom: "
            f"it is at revision {current}, and this release reads up to {revisions()[-1]}. "
            "Upgrade tacroom, or restore a backup from before the upgrade."
        )
    return current


def lock(connection: Connection) -> None:
    """Keep other processes from migrating until the transaction ends."""
    connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})


def upgrade(connection: Connection, revision: str = "head") -> None:
    encoding = connection.scalar(text("SHOW server_encoding"))
    if encoding != "UTF8":
        raise InputError(f"The database's encoding is {encoding}. Create it with ENCODING 'UTF8'.")
    config = _config()
    config.attributes["connection"] = connection
    command.upgrade(config, revision)
