"""Telling whether a data folder is synchronised or on a network share, which damages a database."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePath

import psutil
from platformdirs import user_data_path

from tacroom.command_lines import command_line, where_to_type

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


def _unsafe_place(folder: Path) -> str | None:
    for look in (service_in_path, _service_by_settings, _service_by_mark, _share_by_mount):
        service = look(folder)
        if service == _NETWORK_SHARE:
            return f"on {service}"
        if service:
            return f"in {service}"
    return None


def _safe_new_folder() -> Path | None:
    """Give an unused folder beside the default one, or None if that place is unsafe too."""
    # This is not taken from the settings, since doctor must get here when pydantic is broken.
    beside_default = user_data_path("tacroom", appauthor=False).resolve()
    if _unsafe_place(beside_default):
        return None
    folder = beside_default / "moved"
    number = 1
    while os.path.lexists(folder):
        number += 1
        folder = beside_default / f"moved-{number}"
    return folder


@dataclass(frozen=True)
class FolderWarning:
    folder: Path
    place: str  # such as "in OneDrive"
    new_folder: Path | None  # None where no safe place is known
    demo: bool = False

    @property
    def danger(self) -> str:
        return (
            f"The data folder is {self.place}, where the database can be damaged: "
            "its files may be locked, copied half-written, or opened from two computers."
        )

    @property
    def steps(self) -> list[tuple[str, str]]:
        """Give each step of moving the data, in words and as a command."""
        destination = "a new folder on this computer's own disk"
        if self.new_folder is None:
            destination += ", with its full path in place of NEW"
        new_folder = str(self.new_folder or "NEW")
        serve = ["serve", "--demo"] if self.demo else ["serve"]
        return [
            (
                f"To move it, stop tacroom, and make a backup {where_to_type()}:",
                command_line("backup", "--data-dir", str(self.folder), "-o", "backup.zip"),
            ),
            (
                f"Restore it into {destination}:",
                command_line("restore", "backup.zip", "--data-dir", new_folder),
            ),
            (
                "From then on, start with the new folder, and any other options as before:",
                command_line(*serve, "--data-dir", new_folder),
            ),
        ]

    @property
    def way_out(self) -> str:
        return "\n".join(f"{words}\n  {command}" for words, command in self.steps)


def folder_warning(folder: Path, demo: bool = False) -> FolderWarning | None:
    folder = folder.expanduser().resolve()
    place = _unsafe_place(folder)
    if place is None:
        return None
    return FolderWarning(folder, place, _safe_new_folder(), demo)
