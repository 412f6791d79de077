"""A private PostgreSQL server in the data folder, shared by the tacroom processes that use that folder."""

import logging
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock, Timeout
from sqlalchemy import URL

from tacroom.errors import InputError
from tacroom.logs import log
from tacroom.store.disk import sync_folder, whole_file
from tacroom.store.programs import copy_programs, find_programs, is_bundled

_SYSTEM_USER = "tacroom-db"
_RUNTIME_PREFIX = "tacroom-db-"
_START_SECONDS = 120
# On these systems, PostgreSQL's default leaves a commit in the drive's cache.
_FLUSHING = {"darwin": "fsync_writethrough", "win32": "fsync"}


def _is_root() -> bool:
    return sys.platform != "win32" and os.geteuid() == 0


def _system_user() -> tuple[int, int]:
    """PostgreSQL refuses to run as root, so root gets an account that serves nothing else."""
    import pwd

    with suppress(KeyError):
        account = pwd.getpwnam(_SYSTEM_USER)
        return account.pw_uid, account.pw_gid
    useradd = shutil.which("useradd") or "/usr/sbin/useradd"
    with suppress(OSError):
        subprocess.run(
            [useradd, "--system", "--no-create-home", "--shell", "/bin/false", _SYSTEM_USER],
            check=False,
        )
    try:
        account = pwd.getpwnam(_SYSTEM_USER)
    except KeyError:
        raise InputError(
            f"PostgreSQL cannot run as root. Use another user, or add the user {_SYSTEM_USER}."
        ) from None
    return account.pw_uid, account.pw_gid


def _private_folder(path: Path) -> Path:
    path.mkdir(mode=0o700, exist_ok=True)
    if _is_root():
        os.chown(path, *_system_user())
    return path


def _open_to_all(path: Path) -> bool:
    return all(folder.stat().st_mode & 0o001 for folder in (path, *path.parents))


def _is_postgres(process: psutil.Process) -> bool:
    return process.name().startswith("postgres") and process.status() != psutil.STATUS_ZOMBIE


def _has_server(runtime: Path) -> bool:
    for lock in runtime.glob(".s.PGSQL.*.lock"):
        with suppress(IndexError, ValueError, OSError, psutil.Error):
            return _is_postgres(psutil.Process(int(lock.read_bytes().split()[0])))
    return False


class Cluster:
    def __init__(self, data_dir: Path) -> None:
        self.data_dir = data_dir
        self.folder = data_dir / "postgres"
        self.log = data_dir / "postgres.log"
        self.password_file = data_dir / "postgres.password"

    def programs(self) -> Path:
        stamp = self.folder / "PG_VERSION"
        return find_programs(stamp.read_text().strip() if stamp.exists() else None)

    def _pid_file(self) -> list[str]:
        with suppress(OSError):
            return (self.folder / "postmaster.pid").read_text(errors="replace").splitlines()
        return []

    def postmaster(self) -> psutil.Process | None:
        """The running server. A pid left by a crash may by now be a zombie, or another program's."""
        with suppress(IndexError, ValueError, OSError, psutil.Error):
            process = psutil.Process(int(self._pid_file()[0]))
            if _is_postgres(process):
                with suppress(psutil.AccessDenied):
                    return process if self.folder.samefile(process.cwd()) else None
                is_ours = (
                    sys.platform == "win32" or process.uids().real == self.folder.stat().st_uid
                )
                return process if is_ours else None
        return None

    def _run(self, programs: Path, name: str, *arguments: str, folder: Path) -> bool:
        extra: dict[str, Any] = {"start_new_session": True}  # so that Ctrl+C reaches tacroom alone
        if sys.platform == "win32":
            extra = {
                "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
            }
        with ExitStack() as stack:
            location = str(folder)
            if _is_root():
                user, group = _system_user()
                extra |= {"user": user, "group": group, "extra_groups": [], "cwd": "/"}
                if not _open_to_all(folder.parent):
                    # An inherited descriptor reaches the folder without opening up the ones above it.
                    descriptor = os.open(folder, os.O_RDONLY)
                    stack.callback(os.close, descriptor)
                    location, extra["pass_fds"] = f"/proc/self/fd/{descriptor}", [descriptor]
            # The folder goes by the environment, because pg_ctl passes its arguments through a shell.
            environment = {
                key: value for key, value in os.environ.items() if not key.startswith("PG")
            }
            environment |= {"PGDATA": location, "LC_ALL": "C"}
            out = stack.enter_context(self.log.open("ab"))
            command = [str(programs / "bin" / name), *arguments]
            done = subprocess.run(
                command, env=environment, stdin=subprocess.DEVNULL, stdout=out, stderr=out, **extra
            )
        return done.returncode == 0

    def _failure(self, what: str) -> InputError:
        last = " ".join(self.log.read_text(errors="replace").splitlines()[-4:])
        return InputError(f"The embedded PostgreSQL could not {what}: {last} (see {self.log})")

    def _create(self, programs: Path, runtime: Path) -> None:
        # Built aside and renamed, so that a kill part-way leaves nothing that looks like a database.
        for unfinished in self.data_dir.glob("postgres.new-*"):
            shutil.rmtree(unfinished, ignore_errors=True)
        building = _private_folder(self.data_dir / f"postgres.new-{secrets.token_hex(4)}")
        with whole_file(self.password_file, 0o600) as file:
            file.write(secrets.token_hex(24).encode())
        handover = Path(shutil.copyfile(self.password_file, runtime / "password"))
        handover.chmod(0o644)  # its folder is private
        options = (
            "--username=tacroom",
            f"--pwfile={handover}",
            "--auth=scram-sha-256",
            "-E",
            "UTF8",
            "--no-locale",
        )
        created = self._run(programs, "initdb", *options, folder=building)
        handover.unlink()
        if not created:
            raise self._failure("be set up")
        with (building / "postgresql.conf").open("a") as configuration:
            configuration.write("include 'tacroom.conf'\n")
            configuration.flush()
            os.fsync(configuration.fileno())
        building.rename(self.folder)
        sync_folder(self.data_dir)

    def _configure(self, runtime: Path) -> None:
        if sys.platform == "win32":
            with socket.create_server(("127.0.0.1", 0)) as probe:
                lines = ["listen_addresses = '127.0.0.1'", f"port = {probe.getsockname()[1]}"]
        else:
            lines = [
                "listen_addresses = ''",
                f"unix_socket_directories = '{runtime}'",
                "unix_socket_permissions = 0700",
            ]
        if method := _FLUSHING.get(sys.platform):
            lines.append(f"wal_sync_method = {method}")
        lines += ["timezone = 'UTC'", "log_timezone = 'UTC'", f"# runtime: {runtime}", ""]
        (self.folder / "tacroom.conf").write_text("\n".join(lines), "utf-8")
        (self.folder / "tacroom.conf").chmod(0o644)

    def _earlier_runtime(self) -> Path | None:
        """Only if it is still the database's own, since anyone could have made a folder of that name since."""
        with suppress(OSError, TypeError):
            settings = (self.folder / "tacroom.conf").read_text("utf-8", "replace")
            path = Path(re.search(r"# runtime: (.*)", settings)[1])  # type: ignore[index]
            found = path.lstat()
            if sys.platform == "win32" or (found.st_uid, found.st_mode) == (
                self.folder.stat().st_uid,
                0o40700,
            ):
                return path
        return None

    def start(self, is_in_use: bool = False) -> None:
        """While any process uses it, it comes back at the address that they know."""
        deadline = time.monotonic() + _START_SECONDS
        while self.postmaster() and time.monotonic() < deadline:
            if [line.strip() for line in self._pid_file()[7:]] == ["ready"]:
                return None
            time.sleep(0.1)
        if self.postmaster():
            raise self._failure("become ready")
        if runtime := self._earlier_runtime():
            if is_in_use:
                return self._launch(runtime, is_new_address=False)
            if not _has_server(
                runtime
            ):  # a copy of a folder that was in use names the original's socket
                shutil.rmtree(runtime, ignore_errors=True)
        # A socket's path is limited to about 100 bytes, so it cannot live in the data folder.
        short = "/tmp" if sys.platform != "win32" and os.access("/tmp", os.W_OK) else None
        runtime = _private_folder(Path(tempfile.mkdtemp(prefix=_RUNTIME_PREFIX, dir=short)))
        try:
            self._launch(runtime)
        except BaseException:
            if not self.postmaster():
                shutil.rmtree(runtime, ignore_errors=True)
            raise

    def _launch(self, runtime: Path, is_new_address: bool = True) -> None:
        programs = self.programs()
        if _is_root() and not _open_to_all(programs):
            if not is_bundled(programs):
                raise InputError(
                    f"PostgreSQL runs as {_SYSTEM_USER}, who cannot reach {programs}. Install it elsewhere."
                )
            copied = runtime / programs.parent.name / programs.name
            programs = (
                copy_programs(programs, runtime)
                if is_new_address or not copied.is_dir()
                else copied
            )
            for path in runtime.rglob("*"):
                os.chown(path, *_system_user())
        for private in (self.log, self.password_file):
            private.touch(mode=0o600)
        if not self.folder.exists():
            self._create(programs, runtime)
        if _is_root() and self.folder.stat().st_uid != _system_user()[0]:
            raise InputError(f"{self.folder} belongs to another user. Run tacroom as that user.")
        if is_new_address:
            self._configure(runtime)
        # After a crash the old server's children take a moment to go. PostgreSQL itself refuses until they have.
        for _ in range(10):
            if self.postmaster():
                break
            for stale in (self.folder / "postmaster.pid", *runtime.glob(".s.PGSQL.*.lock")):
                stale.unlink(missing_ok=True)
            if self._run(
                programs,
                "pg_ctl",
                "start",
                "-s",
                "-w",
                "-t",
                str(_START_SECONDS),
                folder=self.folder,
            ):
                return
            time.sleep(0.5)
        raise self._failure("start")

    def stop(self) -> None:
        if process := self.postmaster():
            if sys.platform == "win32":
                self._run(self.programs(), "pg_ctl", "stop", "-m", "fast", folder=self.folder)
            else:
                process.send_signal(2)  # SIGINT is PostgreSQL's fast, clean shutdown
            deadline = time.monotonic() + _START_SECONDS
            while self.postmaster() and time.monotonic() < deadline:
                time.sleep(0.05)
        if runtime := self._earlier_runtime():
            shutil.rmtree(runtime, ignore_errors=True)

    def url(self) -> URL:
        port, socket_folder = self._pid_file()[3:5]
        query = {"host": socket_folder or "127.0.0.1", "port": port}
        return URL.create(
            "postgresql+psycopg",
            "tacroom",
            self.password_file.read_text(),
            database="postgres",
            query=query,
        )


def _others_remain(users: Path) -> bool:
    """Each process holds a lock on a file of its own. The system frees it however the process ends."""
    remain = False
    for path in users.glob("*.lock"):
        try:
            with FileLock(path, timeout=0):
                pass
            path.unlink(missing_ok=True)
        except Timeout:
            remain = True
    return remain


def _keep_running(cluster: Cluster, turn: FileLock, leaving: threading.Event) -> None:
    while not leaving.wait(0.5):
        if not cluster.postmaster():
            log(logging.WARNING, "The embedded PostgreSQL has stopped, and is being started again")
            try:
                with turn:
                    cluster.start(is_in_use=True)
            except (InputError, OSError) as error:
                log(logging.ERROR, str(error))
                leaving.wait(2)


@contextmanager
def embedded_postgres(data_dir: Path) -> Iterator[URL]:
    """Start the server or join it, and start it again if it dies. The last process to leave stops it."""
    data_dir = data_dir.expanduser().resolve()
    users = data_dir / "processes"
    cluster = Cluster(data_dir)
    turn, presence = FileLock(users / "turn"), FileLock(users / f"{secrets.token_hex(8)}.lock")
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        users.mkdir(mode=0o700, exist_ok=True)
        with turn:
            is_in_use = _others_remain(users)
            try:
                cluster.start(is_in_use)
                presence.acquire()
            except (KeyboardInterrupt, SystemExit):
                if not is_in_use:
                    cluster.stop()
                raise
    except OSError as error:
        raise InputError(
            f"Cannot use {data_dir} for data: {error.strerror}. Choose another with --data-dir."
        ) from None
    leaving = threading.Event()
    keeper = threading.Thread(target=_keep_running, args=(cluster, turn, leaving), daemon=True)
    keeper.start()
    try:
        yield cluster.url()
    finally:
        leaving.set()
        keeper.join()
        with turn:
            presence.release()
            if not _others_remain(users):
                cluster.stop()
