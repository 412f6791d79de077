"""How this server was started."""

import asyncio
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from sqlalchemy import Engine
from starlette.requests import HTTPConnection

from tacroom.store.database import POOL_SIZE
from tacroom.synced_folders import FolderWarning
from tacroom.web.room import Room

if TYPE_CHECKING:
    from tacroom.web.provider import Provider

_LITTLE_ROOM = 20_000_000  # PostgreSQL stops if it cannot make a 16 MB file for its log


@dataclass
class Site:
    engine: Engine
    demo: bool = False
    public_url: str | None = None
    local_only: bool = False  # answer only to this machine's own names
    room: Room | None = None  # with one, other machines may use meeting links and nothing else
    provider: "Provider | None" = None  # of single sign-on
    data_dir: Path | None = None  # of the embedded database
    folder_warning: FolderWarning | None = None  # if that folder is in an unsafe place
    # --demo, --data-dir and --port as they were given, for commands that the chair is to type.
    start_options: list[str] = field(default_factory=list)
    # Requests wait here for a database connection. If they waited in threads, they could take
    # every thread from the requests that hold the connections.
    connections: asyncio.Semaphore = field(default_factory=lambda: asyncio.Semaphore(POOL_SIZE))

    @property
    def is_disk_full(self) -> bool:
        return self.data_dir is not None and shutil.disk_usage(self.data_dir).free < _LITTLE_ROOM

    @property
    def prefix(self) -> str:
        return urlsplit(self.public_url or "").path.rstrip("/")

    @property
    def cookie(self) -> str:
        """Name the session's cookie.

        Browsers share cookies between ports, and the demo must not sign anyone out of a real site.
        """
        return "tacroom_demo" if self.demo else "tacroom"


def site_of(request: HTTPConnection) -> Site:
    site: Site = request.app.state.site
    return site


def full_address(request: HTTPConnection, path: str) -> str:
    base = site_of(request).public_url or str(request.base_url)
    return base.rstrip("/") + path
