"""Uploaded files, and who may have the whole of one.

A file can hold far more than was taken from it, such as a sheet of vessel records. So others get
its hash and the values that were used, unless its uploader shares it.
"""

import hmac
from collections.abc import Callable

from tacroom.errors import ForbiddenError, InputError
from tacroom.store import originals
from tacroom.store.chain import Entry
from tacroom.store.records import StockRecords
from tacroom.workflow.accounts.installation import signing_key
from tacroom.workflow.stocks.access import Desk
from tacroom.workflow.stocks.sources import SHARING_SET, UploadedFile, file_with_hash, values_used


def last_import(records: StockRecords) -> Entry | None:
    imports = records.of_kind("stock_imported")
    return imports[-1] if imports else None


def is_uploader(desk: Desk, file: UploadedFile) -> bool:
    """Say whether this person uploaded the file, and so already knows all that it holds.

    Anyone invited here can choose the address that an uploader had on another installation. So
    an imported entry counts only for the person who also brought the bundle.
    """
    imported = last_import(desk.records)
    for entry in file.entries:
        if entry.actor["email"] != desk.user.email:
            continue
        if imported is None or entry.number > imported.number:
            return True
        if imported.actor["email"] == desk.user.email:
            return True
    return False


def is_available(desk: Desk, file: UploadedFile) -> bool:
    """Say whether this person can download the whole file. An imported stock may not have it."""
    if not (file.is_shared or is_uploader(desk, file)):
        return False
    return originals.is_kept(desk.session, desk.stock, file.sha256)


def extract_of(file: UploadedFile) -> tuple[str, bytes]:
    """Return a name and the content for a download of the values that were used."""
    stem = file.filename.rsplit(".", 1)[0]
    return f"values-used-from-{stem}.csv", values_used(file.entries)


def download_for(desk: Desk, digest: str) -> tuple[str, bytes]:
    """Return the name and content of the whole file if this person may have it, or its extract."""
    file = file_with_hash(desk.records, digest)
    if is_available(desk, file):
        return file.filename, originals.original(desk.session, desk.stock, digest)
    return extract_of(file)


def set_sharing(desk: Desk, digest: str, shared: bool) -> None:
    """Let every member and every later bundle have the whole file, or stop that."""
    with desk.change("chair", "scientist") as records:
        file = file_with_hash(records, digest)
        if not is_uploader(desk, file):
            raise ForbiddenError(f"Only the person who uploaded {file.filename} can do that.")
        if not originals.is_kept(desk.session, desk.stock, digest):
            raise InputError(f"This stock was imported without the whole of {file.filename}.")
        if shared != file.is_shared:
            desk.record(SHARING_SET, sha256=digest, filename=file.filename, shared=shared)


def disguiser(desk: Desk) -> Callable[[str], str]:
    """Return a function that turns a text into a mark which only this installation can match.

    A plain hash would not do: a vessel's name is found from it by trying each name in the fleet.
    """
    purpose = f"disguise {desk.stock.trail.uid}".encode()
    key = hmac.digest(signing_key(desk.session), purpose, "sha256")
    return lambda text: hmac.digest(key, text.encode(), "sha256").hex()[:32]
