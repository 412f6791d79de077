"""Telling whether a data folder is synchronised or on a network share, which damages a database."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePath

import psutil

_NETWORK_SHARE = "a network share"
_SERVICE_BY_NAME = {
    r"onedrive( ?- ?.+)?": "OneDrive",
    r"dropbox( \(.+\)|-personal)?|.+ dropbox": "Dropbox",
    r"icloud ?drive|mobile documents": "iCloud Drive",
    r"google ?drive(-.+@.+)?|my drive( \(.+\))?|shared drives": "Google Drive",
    r"nextcloud(\d*|-.+@.+)": "Nextcloud",
    r"owncloud": "ownCloud",
}
# A service's folder may be renamed or translated, but it keeps one of these at its top.
_SERVICE_BY_MARK = {
    ".849C9593-D756-4E56-8D6E-42412F2A707B": "OneDrive",
    ".dropbox.cache": "Dropbox",
    ".shortcut-targets-by-id": "Google Drive",
    ".tmp.driveupload": "Google Drive",
    ".nextcloudsync.log": "Nextcloud",
    ".sync_*.db": "Nextcloud or ownCloud",
    ".stfolder": "Syncthing",
}
_ONEDRIVE_VARIABLES = ("OneDrive", "OneDriveCommercial", "OneDriveConsumer")
_NETWORK_FILE_SYSTEM = re.compile(r"nfs4?|cifs|smb3|smbfs|afpfs|webdav|davfs|fuse\.(sshfs|rclone)")


def service_in_path(folder: PurePath) -> str | None:
    """Judge by the path's text alone."""
    drive = folder.drive.upper()
    # \\server\share is a share, and \\?\C: is only a long way to write C:.
    if drive.startswith("\\\\") and not drive.endswith(":"):
        return _NETWORK_SHARE
    for part in folder.parts:
        for pattern, service in _SERVICE_BY_NAME.items():
            if re.fullmatch(pattern, part.casefold()):
                return service
    if "/Library/CloudStorage/" in folder.as_posix():
        return "a cloud drive"
    return None


def _service_by_settings(folder: Path) -> str | None:
    for variable in _ONEDRIVE_VARIABLES:
        top = os.environ.get(variable)
        if top and folder.is_relative_to(top):
            return "OneDrive"
    # A Mac that keeps these two in iCloud leaves them where they were, and links to them.
    with suppress(OSError, RuntimeError):  # an account may have no home
        icloud = Path.home() / "Library/Mobile Documents/com~apple~CloudDocs"
        for name in ("Desktop", "Documents"):
            if (icloud / name).is_symlink() and folder.is_relative_to(Path.home() / name):
                return "iCloud Drive"
    return None


def _service_by_mark(folder: Path) -> str | None:
    for above in (folder, *folder.parents):
        for mark, service in _SERVICE_BY_MARK.items():
            with suppress(OSError):
                if any(above.glob(mark)):
                    return service
    return None


def _share_by_mount(folder: Path) -> str | None:
    try:
        mounts = psutil.disk_partitions(all=True)
    except OSError:
        return None
    # The innermost mount that holds the folder is the one that counts.
    for mount in sorted(mounts, key=lambda mount: len(mount.mountpoint), reverse=True):
        if folder.is_relative_to(mount.mountpoint):
            is_remote = "remote" in mount.opts.split(",")  # as Windows says of a mapped drive
            if is_remote or _NETWORK_FILE_SYSTEM.fullmatch(mount.fstype):
                return _NETWORK_SHARE
            return None
    return None


@dataclass(frozen=True)
class FolderWarning:
    folder: Path
    place: str  # such as "in OneDrive"

    @property
    def danger(self) -> str:
        return (
            f"The data folder is {self.place}, where the database can be damaged: "
            "its files may be locked, copied half-written, or opened from two computers."
        )

    @property
    def steps(self) -> list[tuple[str, str]]:
        """Give each step of moving the data, in words and as a command."""
        return [
            (
                "Stop tacroom, and make a backup, which is safe to keep there:",
                f'tacroom backup --data-dir "{self.folder}" -o backup.zip',
            ),
            (
                "Restore it into a new folder on this computer's own disk:",
                "tacroom restore backup.zip --data-dir NEW",
            ),
            ("From then on, start tacroom with:", "--data-dir NEW"),
        ]

    @property
    def way_out(self) -> str:
        return "\n".join(f"{words} {command}" for words, command in self.steps)


def folder_warning(folder: Path) -> FolderWarning | None:
    folder = folder.expanduser().resolve()
    for look in (service_in_path, _service_by_settings, _service_by_mark, _share_by_mount):
        service = look(folder)
        if service == _NETWORK_SHARE:
            return FolderWarning(folder, f"on {service}")
        if service:
            return FolderWarning(folder, f"in {service}")
    return None
