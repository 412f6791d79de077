"""Checks of the database, which is only read.

Starting PostgreSQL writes in its folder, and could spoil what a crash left or what another
computer has open. So a database that is stopped is tried on a copy.
"""

import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from sqlalchemy import URL, Engine, func, select

from tacroom.cli.doctor.findings import Finding
from tacroom.errors import RefusalError
from tacroom.store import schema
from tacroom.store.audit import broken_trails
from tacroom.store.database import connect, external_url, open_session, told_plainly
from tacroom.store.embedded import Cluster, embedded_postgres, system_user
from tacroom.store.models import Trail

_MOST_ENTRIES = 100_000  # to check while someone waits
_MOST_BYTES = 2_000_000_000  # to copy while someone waits
_RESTORE = "Keep the folder as it is, and restore your latest backup into a new one."
_MEND = f"Mend any fault above, and restart the computer.\nIf that does not help: {_RESTORE}"


def _audit_trails(engine: Engine) -> Finding:
    # One moment is read, whatever a running server adds meanwhile.
    reader = engine.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
    with open_session(reader) as session:
        entries = session.scalar(select(func.sum(Trail.length))) or 0
        if entries > _MOST_ENTRIES:
            fix = "tacroom serve checks them after it starts, and logs any that is broken."
            return Finding("Audit trails", "warning", f"{entries:,} entries were not checked", fix)
        broken = list(broken_trails(session))
    if broken:
        return Finding("Audit trails", "fault", "\n".join(broken), _RESTORE)
    return Finding("Audit trails", "ok", f"Every chain holds, over {entries:,} entries")


def _contents(engine: Engine) -> Iterator[Finding]:
    with engine.connect() as connection:
        version = connection.exec_driver_sql("SHOW server_version").scalar()
        is_read_only = connection.exec_driver_sql("SHOW transaction_read_only").scalar() == "on"
        try:
            revision = schema.revision_of(connection)
        except RefusalError as error:
            yield Finding("Database", "fault", str(error), "Install the newest release.")
            return
    opens = f"It opens, on PostgreSQL {version}"
    latest = schema.revisions()[-1]
    if is_read_only:
        fix = "Ask whoever runs that server to let tacroom write."
        yield Finding("Database", "fault", f"{opens}, but is read-only", fix)
    elif revision is None:
        yield Finding(
            "Database", "warning", f"{opens}, and is empty", "tacroom serve will fill it."
        )
    elif revision != latest:
        fix = f"tacroom serve will upgrade it to {latest}. Run tacroom backup first."
        yield Finding("Database", "warning", f"{opens}, at revision {revision}", fix)
    else:
        yield Finding("Database", "ok", f"{opens}, at revision {revision}, which is the latest")
        yield _audit_trails(engine)


def _contents_at(address: URL) -> list[Finding]:
    engine = connect(address)
    try:
        with told_plainly():
            return list(_contents(engine))
    finally:
        engine.dispose()


def external(url: str) -> Iterator[Finding]:
    try:
        yield from _contents_at(external_url(url))
    except RefusalError as error:
        fix = "Check TACROOM_DATABASE_URL, and that its server runs and lets this user in."
        yield Finding("Database", "fault", str(error), fix)


def _belongs_to_another(cluster: Cluster) -> bool:
    """PostgreSQL would refuse such a folder, though not our copy of it."""
    if sys.platform == "win32":
        return False
    if system_user.is_needed():
        import pwd

        accounts = [user.pw_uid for user in pwd.getpwall() if user.pw_name == system_user.NAME]
        return cluster.folder.stat().st_uid not in accounts
    return cluster.folder.stat().st_uid != os.geteuid()


def _can_be_copied(cluster: Cluster) -> bool:
    size = sum(path.stat().st_size for path in cluster.folder.rglob("*"))
    free = shutil.disk_usage(tempfile.gettempdir()).free
    return size < min(_MOST_BYTES, free / 2)


@contextmanager
def _copy_of(cluster: Cluster) -> Iterator[Path]:
    scratch = Path(tempfile.gettempdir()).resolve() / f"tacroom-doctor-{secrets.token_hex(8)}"
    copy = Cluster(system_user.private_folder(scratch))
    try:
        # These name the original's process and socket.
        left_out = shutil.ignore_patterns("postmaster.pid", "tacroom.conf")
        shutil.copytree(cluster.folder, copy.folder, ignore=left_out, copy_function=shutil.copyfile)
        shutil.copyfile(cluster.password_file, copy.password_file)
        if system_user.is_needed():
            account = system_user.account()
            for path in (copy.folder, *copy.folder.rglob("*")):
                shutil.chown(path, account.uid, account.gid)
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _contents_of_a_copy(cluster: Cluster) -> list[Finding]:
    note = "It is stopped, so a temporary copy was tried."
    with _copy_of(cluster) as scratch:
        try:
            with embedded_postgres(scratch) as address:
                opening, *others = _contents_at(address)
        except RefusalError as error:
            found = str(error).removesuffix(f" (see {Cluster(scratch).log})")
            return [Finding("Database", "fault", found, _MEND, [note])]
    return [replace(opening, details=[note]), *others]


def embedded(folder: Path) -> Iterator[Finding]:
    cluster = Cluster(folder)
    if not cluster.password_file.exists():
        fix = f"Put it back if it was moved. Otherwise: {_RESTORE}"
        yield Finding("Database", "fault", f"{cluster.password_file} is missing", fix)
    elif cluster.postmaster():
        try:
            yield from _contents_at(cluster.url())
        except RefusalError as error:
            yield Finding("Database", "fault", str(error), _MEND)
    elif _belongs_to_another(cluster):
        found = f"{cluster.folder} belongs to another user"
        yield Finding("Database", "fault", found, "Run tacroom as that user.")
    elif _can_be_copied(cluster):
        yield from _contents_of_a_copy(cluster)
    else:
        found = "It was not checked: it is stopped, and too large to try on a temporary copy"
        fix = "Start tacroom serve, and run tacroom doctor beside it."
        yield Finding("Database", "warning", found, fix)
