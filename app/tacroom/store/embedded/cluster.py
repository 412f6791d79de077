"""Creating, starting and stopping the server of one data folder."""

import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import psutil
from sqlalchemy import URL

from tacroom.errors import InputError
from tacroom.store.disk import sync_folder, whole_file
from tacroom.store.embedded import system_user, windows
from tacroom.store.embedded.programs import copy_programs, find_programs, is_bundled
from tacroom.store.embedded.runtime import PREFIX, new_runtime, plain_path, remove_runtime

_SOCKET_LOCKS = ".s.PGSQL.*.lock"
_WINDOWS_LOCK = ".s.PGSQL.windows.lock"  # there is no socket, so tacroom notes the pid itself
_START_SECONDS = 120
# On these systems, PostgreSQL's default leaves a commit in the drive's cache.
_WAL_SYNC_METHODS = {"darwin": "fsync_writethrough", "win32": "fsync"}
# The lines of postmaster.pid, counted from zero.
_PID_LINE = 0
_STARTED_LINE = 2
_PORT_LINE = 3
_SOCKET_LINE = 4
_STATUS_LINE = 7


def _is_postgres(process: psutil.Process) -> bool:
    return process.name().startswith("postgres") and process.status() != psutil.STATUS_ZOMBIE


def _has_server(runtime: Path) -> bool:
    for lock in runtime.glob(_SOCKET_LOCKS):
        with suppress(IndexError, ValueError, OSError, psutil.Error):
            pid = int(lock.read_bytes().split()[0])
            return _is_postgres(psutil.Process(pid))
    return False


def _ask_to_stop(postmaster: psutil.Process) -> None:
    """SIGINT asks for PostgreSQL's fast, clean shutdown."""
    with suppress(OSError, psutil.NoSuchProcess):  # it is already going
        if sys.platform == "win32":
            windows.signal_postgres(postmaster.pid, signal.SIGINT)
        else:
            postmaster.send_signal(signal.SIGINT)


def _rename_when_free(folder: Path, name: Path) -> None:
    """Windows renames no folder while a virus scanner is reading a new file in it."""
    for _ in range(40):
        with suppress(PermissionError):
            folder.rename(name)
            return
        time.sleep(0.25)
    folder.rename(name)


def _out_of_reach_of_ctrl_c() -> dict[str, Any]:
    """Give the options of `subprocess.run` with which Ctrl+C reaches tacroom alone."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
    return {"start_new_session": True}


class Cluster:
    """A cluster is PostgreSQL's word for the files that one server keeps."""

    def __init__(self, data_dir: Path) -> None:
        self.data_dir = data_dir
        self.folder = data_dir / "postgres"
        self.log = data_dir / "postgres.log"
        self.password_file = data_dir / "postgres.password"
        self._settings_file = self.folder / "tacroom.conf"
        self._pid_file = self.folder / "postmaster.pid"

    def programs(self) -> Path:
        """Find the programs of the version that made the cluster, if it has been made."""
        stamp = self.folder / "PG_VERSION"
        if not stamp.exists():
            return find_programs(None)
        return find_programs(stamp.read_text("utf-8").strip())

    def postmaster(self) -> psutil.Process | None:
        """Find the server's main process, if it is running.

        A pid that a crash left behind may by now be a zombie's, or another program's.
        """
        with suppress(IndexError, ValueError, OSError, psutil.Error):
            process = psutil.Process(int(self._pid_lines()[_PID_LINE]))
            if _is_postgres(process) and self._is_served_by(process):
                return process
        return None

    def url(self) -> URL:
        lines = self._pid_lines()
        # On Windows there is no socket.
        query = {"host": lines[_SOCKET_LINE] or "127.0.0.1", "port": lines[_PORT_LINE]}
        password = self.password_file.read_text("utf-8")
        return URL.create(
            "postgresql+psycopg", "tacroom", password, database="postgres", query=query
        )

    def start(self, is_in_use: bool = False) -> None:
        """Start the server unless it is running.

        While other processes use it, it comes back at the address that they know.
        """
        if self._wait_if_running():
            return
        earlier = self._earlier_runtime()
        if earlier and is_in_use:
            self._launch(earlier, is_new_address=False)
            return
        # A copy of a data folder that was in use names the original's socket, which must stay.
        if earlier and not _has_server(earlier):
            remove_runtime(earlier)
        runtime = new_runtime()
        try:
            self._launch(runtime, is_new_address=True)
        except BaseException:
            if not self.postmaster():
                remove_runtime(runtime)
            raise

    def stop(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while (process := self.postmaster()) and time.monotonic() < deadline:
            _ask_to_stop(process)
            time.sleep(0.05)
        if runtime := self._earlier_runtime():
            remove_runtime(runtime)

    def _pid_lines(self) -> list[str]:
        try:
            return self._pid_file.read_text("utf-8", "replace").splitlines()
        except OSError:
            return []

    def _is_served_by(self, process: psutil.Process) -> bool:
        with suppress(psutil.AccessDenied):
            return self.folder.samefile(process.cwd())
        # Its working folder is hidden from us, so it may well be another user's PostgreSQL.
        if sys.platform == "win32":
            started = int(self._pid_lines()[_STARTED_LINE])
            return abs(process.create_time() - started) < 30
        return process.uids().real == self.folder.stat().st_uid

    def _wait_if_running(self) -> bool:
        """Wait until a running server takes connections. Give False if none is running."""
        deadline = time.monotonic() + _START_SECONDS
        while self.postmaster() and time.monotonic() < deadline:
            status = [line.strip() for line in self._pid_lines()[_STATUS_LINE:]]
            if status == ["ready"]:
                return True
            time.sleep(0.1)
        if self.postmaster():
            raise self._failure("become ready")
        return False

    def _earlier_runtime(self) -> Path | None:
        """Give the runtime folder of the last start, if it is still the database's.

        Anyone could have made a folder of that name since.
        """
        with suppress(OSError):
            settings = self._settings_file.read_text("utf-8", "replace")
            noted = re.search(r"# runtime: (.*)", settings)
            if noted is None:
                return None
            runtime = Path(noted[1])
            status = runtime.lstat()
            if sys.platform == "win32":
                return runtime if runtime.name.startswith(PREFIX) else None
            is_private_folder = status.st_mode == 0o40700
            if is_private_folder and status.st_uid == self.folder.stat().st_uid:
                return runtime
        return None

    def _launch(self, runtime: Path, is_new_address: bool) -> None:
        programs = self._reachable_programs(runtime, is_new_address)
        data_dir = plain_path(self.data_dir, runtime, "data")
        self.log.touch(mode=0o600)
        self.password_file.touch(mode=0o600)
        if not self.folder.exists():
            self._create(programs, runtime, data_dir)
        if system_user.is_needed() and self.folder.stat().st_uid != system_user.account().uid:
            raise InputError(f"{self.folder} belongs to another user. Run tacroom as that user.")
        if is_new_address:
            self._configure(runtime)
        # After a crash the old server's children take a moment to go, and PostgreSQL refuses to
        # start until they have.
        for _ in range(10):
            if self.postmaster():
                break
            for stale in (self._pid_file, *runtime.glob(_SOCKET_LOCKS)):
                stale.unlink(missing_ok=True)
            arguments = ("start", "-s", "-w", "-t", str(_START_SECONDS))
            if self._run(programs, "pg_ctl", *arguments, folder=data_dir / self.folder.name):
                if sys.platform == "win32":
                    shutil.copyfile(self._pid_file, runtime / _WINDOWS_LOCK)
                return
            time.sleep(0.5)
        raise self._failure("start")

    def _reachable_programs(self, runtime: Path, is_new_address: bool) -> Path:
        """Bring the programs into the runtime folder, if they cannot be run where they are."""
        programs = self.programs()
        if sys.platform == "win32":
            return plain_path(programs, runtime, "programs")
        if not system_user.is_needed() or system_user.can_reach(programs):
            return programs
        if not is_bundled(programs):
            raise InputError(
                f"PostgreSQL runs as {system_user.NAME}, who cannot reach {programs}. "
                "Install it elsewhere."
            )
        copied = runtime / programs.parent.name / programs.name
        if is_new_address or not copied.is_dir():
            copied = copy_programs(programs, runtime)
        for path in runtime.rglob("*"):
            os.chown(path, *system_user.account())
        return copied

    def _create(self, programs: Path, runtime: Path, data_dir: Path) -> None:
        """`data_dir` is the data folder by the path that PostgreSQL is to use."""
        # It is built aside and renamed, so that a kill leaves nothing that looks like a database.
        for unfinished in self.data_dir.glob("postgres.new-*"):
            shutil.rmtree(unfinished, ignore_errors=True)
        building = data_dir / f"postgres.new-{secrets.token_hex(4)}"
        system_user.private_folder(building)

        with whole_file(self.password_file, 0o600) as file:
            file.write(secrets.token_hex(24).encode())
        password_copy = runtime / "password"
        shutil.copyfile(self.password_file, password_copy)
        password_copy.chmod(0o644)  # initdb may run as another user, and the folder is private
        options = ["--username=tacroom", f"--pwfile={password_copy}", "--auth=scram-sha-256"]
        options += ["-E", "UTF8", "--no-locale"]
        is_created = self._run(programs, "initdb", *options, folder=building)
        password_copy.unlink()
        if not is_created:
            raise self._failure("be set up")

        with (building / "postgresql.conf").open("a", encoding="utf-8") as configuration:
            configuration.write("include 'tacroom.conf'\n")
            configuration.flush()
            os.fsync(configuration.fileno())
        _rename_when_free(self.data_dir / building.name, self.folder)
        sync_folder(self.data_dir)

    def _configure(self, runtime: Path) -> None:
        if sys.platform == "win32":
            with socket.create_server(("127.0.0.1", 0)) as probe:
                free_port = probe.getsockname()[1]
            lines = ["listen_addresses = '127.0.0.1'", f"port = {free_port}"]
        else:
            lines = [
                "listen_addresses = ''",
                f"unix_socket_directories = '{runtime}'",
                "unix_socket_permissions = 0700",
            ]
        if method := _WAL_SYNC_METHODS.get(sys.platform):
            lines.append(f"wal_sync_method = {method}")
        lines += ["timezone = 'UTC'", "log_timezone = 'UTC'", f"# runtime: {runtime}", ""]
        self._settings_file.write_text("\n".join(lines), "utf-8")
        self._settings_file.chmod(0o644)

    def _run(self, programs: Path, name: str, *arguments: str, folder: Path) -> bool:
        """Run one of PostgreSQL's programs on a cluster's folder, and tell whether it succeeded."""
        options = _out_of_reach_of_ctrl_c()
        if sys.platform == "win32":
            options["cwd"] = programs / "bin"  # ours may be one that PostgreSQL cannot read
        location = str(folder)
        with ExitStack() as stack:
            if system_user.is_needed():
                account = system_user.account()
                options.update(user=account.uid, group=account.gid, extra_groups=[], cwd="/")
                if not system_user.can_reach(folder.parent):
                    # An inherited descriptor reaches the folder without opening up those above it.
                    descriptor = os.open(folder, os.O_RDONLY)
                    stack.callback(os.close, descriptor)
                    location = f"/proc/self/fd/{descriptor}"
                    options["pass_fds"] = [descriptor]
            environment = {key: text for key, text in os.environ.items() if key[:2] != "PG"}
            # The folder is no argument, because pg_ctl passes its arguments through a shell.
            environment["PGDATA"] = location
            environment["LC_ALL"] = "C"
            log = stack.enter_context(self.log.open("ab"))
            done = subprocess.run(
                [str(programs / "bin" / name), *arguments],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                **options,
            )
        return done.returncode == 0

    def _failure(self, what: str) -> InputError:
        last_lines = " ".join(self.log.read_text("utf-8", "replace").splitlines()[-4:])
        return InputError(
            f"The embedded PostgreSQL could not {what}: {last_lines} (see {self.log})"
        )
