from pathlib import Path, PurePosixPath, PureWindowsPath
from types import SimpleNamespace

import psutil
import pytest

from tacroom.synced_folders import folder_warning, service_in_path


@pytest.mark.parametrize(
    ("path", "service"),
    [
        (r"C:\Users\José\OneDrive\Documents\tac", "OneDrive"),
        (r"C:\Users\a\OneDrive - Ministry of Fisheries\tac", "OneDrive"),
        (r"D:\Dropbox (Personal)\tac", "Dropbox"),
        (r"C:\Users\a\Institute Dropbox\tac", "Dropbox"),
        (r"G:\My Drive\tac", "Google Drive"),
        (r"C:\Users\a\iCloudDrive\tac", "iCloud Drive"),
        (r"\\files\home\tac", "a network share"),
        (r"\\?\UNC\files\home\tac", "a network share"),
        (r"\\?\C:\tac", None),
        (r"C:\Users\a\AppData\Local\tacroom\data", None),
        (r"C:\out of OneDrive\tac", None),
        ("/Users/a/Library/CloudStorage/OneDrive-Personal/tac", "OneDrive"),
        ("/Users/a/Library/CloudStorage/GoogleDrive-a@example.org/Mon Drive/tac", "Google Drive"),
        ("/Users/a/Library/CloudStorage/Box-Box/tac", "a cloud drive"),
        ("/Users/a/Library/Mobile Documents/com~apple~CloudDocs/tac", "iCloud Drive"),
        ("/home/a/Nextcloud/tac", "Nextcloud"),
        ("/Users/a/Library/Application Support/tacroom/data", None),
    ],
)
def test_service_is_known_by_the_path(path, service):
    kind = PurePosixPath if path.startswith("/") else PureWindowsPath
    assert service_in_path(kind(path)) == service


def test_renamed_folder_is_known_by_its_mark_or_by_windows_variable(tmp_path, monkeypatch):
    (tmp_path / ".dropbox").mkdir()  # the program's own settings, in a home folder
    assert folder_warning(tmp_path / "work" / "data") is None
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / ".sync_4f2a.db").touch()
    assert folder_warning(tmp_path / "work" / "data").place == "in Nextcloud or ownCloud"
    monkeypatch.setenv("OneDriveCommercial", str(tmp_path / "office"))
    assert folder_warning(tmp_path / "office" / "data").place == "in OneDrive"
    assert folder_warning(tmp_path / "office2" / "data") is None


def test_link_into_a_synchronised_folder_is_followed(tmp_path):
    (tmp_path / "Dropbox").mkdir()
    (tmp_path / "near").symlink_to(tmp_path / "Dropbox")
    assert folder_warning(tmp_path / "near" / "data").place == "in Dropbox"


def test_documents_on_a_mac_count_only_when_icloud_keeps_them(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    icloud = tmp_path / "Library/Mobile Documents/com~apple~CloudDocs"
    icloud.mkdir(parents=True)
    assert folder_warning(tmp_path / "Documents" / "data") is None
    (icloud / "Documents").symlink_to(tmp_path / "Documents")
    assert folder_warning(tmp_path / "Documents" / "data").place == "in iCloud Drive"


def test_innermost_mount_says_whether_it_is_a_share(tmp_path, monkeypatch):
    mounts = [
        SimpleNamespace(mountpoint=str(tmp_path), fstype="cifs", opts="rw"),
        SimpleNamespace(mountpoint=str(tmp_path / "disk"), fstype="ext4", opts="errors=remount-ro"),
        SimpleNamespace(mountpoint=str(tmp_path / "disk/H"), fstype="NTFS", opts="rw,remote"),
    ]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: mounts)
    assert folder_warning(tmp_path / "data").place == "on a network share"
    assert folder_warning(tmp_path / "disk/data") is None
    assert folder_warning(tmp_path / "disk/H/data").place == "on a network share"


def test_folder_that_is_suggested_is_unused_and_safe(tmp_path, monkeypatch):
    def suggested(home):
        monkeypatch.setattr("tacroom.synced_folders.user_data_path", lambda *_, **__: home)
        return folder_warning(tmp_path / "Dropbox" / "tac")

    assert suggested(tmp_path).new_folder == tmp_path / "moved"
    (tmp_path / "moved").mkdir()
    assert suggested(tmp_path).new_folder == tmp_path / "moved-2"
    assert "its full path in place of NEW" in suggested(tmp_path / "OneDrive").way_out
