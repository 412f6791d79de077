"""What `tacroom serve --open` does for someone who double-clicked, and cannot add a flag."""

import socket
import threading
import time
import webbrowser
from contextlib import suppress
from pathlib import Path

import msgspec
from filelock import FileLock, Timeout

from tacroom.errors import InputError

_PORTS_TRIED = 20


class RunningServer(msgspec.Struct):
    address: str
    has_room: bool


class ServerNote:
    """A note in the data folder of where its server is. It counts only while its lock is held."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.expanduser()
        self._path = self._folder / "server.json"
        self._lock = FileLock(self._folder / "server.lock", timeout=0)

    def close(self) -> None:
        self._lock.release()

    def claim(self) -> bool:
        """Become the folder's server, unless another process is."""
        from tacroom.store.embedded.system_user import make_private

        try:
            make_private(self._folder)
            self._lock.acquire()
            self._path.unlink(missing_ok=True)  # a server that was killed leaves its note
        except Timeout:
            return False
        except OSError as error:
            raise InputError(
                f"Cannot use {self._folder} for data: {error.strerror}. "
                "Choose another with --data-dir."
            ) from None
        return True

    def other_server(self) -> RunningServer | None:
        """Wait for a server that is starting. None where this process has become the server."""
        has_waited = False
        while not self.claim():
            with suppress(OSError, msgspec.DecodeError):
                return msgspec.json.decode(self._path.read_bytes(), type=RunningServer)
            if not has_waited:
                print("tacroom is starting or stopping in another window. This one waits for it.")
                has_waited = True
            time.sleep(0.2)
        return None

    def publish(self, server: RunningServer) -> None:
        if self._lock.is_locked:
            self._path.write_bytes(msgspec.json.encode(server))


def _is_free(host: str, port: int) -> bool:
    # Windows and macOS let one program listen on every address while another has the loopback one.
    # The browser would then reach the other.
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    local = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    with suppress(OSError), socket.create_connection((local, port), timeout=0.2):
        return False
    try:
        socket.create_server((host, port), family=family).close()
    except OSError:
        return False
    return True


def free_port(host: str, wanted: int) -> int:
    """Take the next free port, so that bookmarks work from one day to the next. 0 is any port."""
    if wanted == 0:
        return 0
    for port in range(wanted, min(wanted + _PORTS_TRIED, 65536)):
        if _is_free(host, port):
            if port != wanted:
                print(f"Another program has port {wanted}, so tacroom takes {port}.")
            return port
    return 0


def open_browser(address: str) -> threading.Thread:
    """Open it from a thread, since some browsers return only when they are closed."""

    def open_or_say() -> None:
        if not webbrowser.open(address):
            print(f"No browser could be opened. Open one at {address}")

    thread = threading.Thread(target=open_or_say, daemon=True)
    thread.start()
    return thread


def open_running(server: RunningServer, folder: Path, url: str | None, wants_room: bool) -> None:
    from tacroom.store.database import open_database, open_session
    from tacroom.workflow.accounts import accounts

    if wants_room and not server.has_room:
        raise InputError(
            f"tacroom is already running at {server.address}, without the room. "
            "Stop it with Ctrl+C in its window, and start again."
        )
    if server.has_room and not wants_room:
        print("The room can reach its meeting links.")
    # Only the hash of the administrator's link is stored, so a new one is made.
    with open_database(folder, url, migrating=False) as engine, open_session(engine) as session:
        secret = accounts.first_administrator_secret(session)
    print(f"tacroom is already running at {server.address}")
    address = server.address
    if secret:
        address = f"{address}/invitations/{secret}"
        print(f"Create the administrator with this link, which replaces the last: {address}")
    open_browser(address).join(10)
