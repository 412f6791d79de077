"""Uploaded files, and who may have the whole of one.

A file can hold far more than was taken from it, such as a sheet of vessel records. So others get
its hash and the values that were used, unless its uploader shares it.
"""

import hmac
from collections.abc import Callable

from tacroom.errors import ForbiddenError, InputError
from tacroom.intake.formats.tacroom_csv import TableRow, csv_file
from tacroom.store import originals
from tacroom.store.chain import Entry
from tacroom.store.entries.stocks import FileSharingSet, StockImported
from tacroom.store.records import StockRecords
from tacroom.workflow.accounts.installation import signing_key
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.stocks.sources import UploadedFile, file_with_hash, values_used


def last_import(records: StockRecords) -> Entry | None:
    """Entries before this one were written on another installation."""
    imports = records.all_of(StockImported)
    if not imports:
        return None
    return imports[-1].entry


def is_uploader(access: StockAccess, file: UploadedFile) -> bool:
    """Say whether this person uploaded the file, and so already knows all that it holds.

    Anyone invited here can choose the address that an uploader had on another installation. So
    an imported entry counts only for the person who also brought the bundle.
    """
    imported = last_import(access.records)
    for record in file.used_by:
        entry = record.entry
        if entry.actor["email"] != access.user.email:
            continue
        if imported is None or entry.number > imported.number:
            return True
        if imported.actor["email"] == access.user.email:
            return True
    return False


def is_available(access: StockAccess, file: UploadedFile) -> bool:
    """Say whether this person can download the whole file. An imported stock may not have it."""
    if not (file.is_shared or is_uploader(access, file)):
        return False
    return originals.is_kept(access.session, access.stock, file.sha256)


def extract_of(file: UploadedFile) -> tuple[str, list[TableRow]]:
    """Return a download's name, without an ending, and the rows of the values that were used."""
    stem = file.filename.rsplit(".", 1)[0]
    return f"values-used-from-{stem}", values_used(file.used_by)


def download_for(access: StockAccess, digest: str) -> tuple[str, bytes]:
    """Return the name and content of the whole file if this person may have it, or its extract."""
    file = file_with_hash(access.records, digest)
    if is_available(access, file):
        return file.filename, originals.original(access.session, access.stock, digest)
    name, rows = extract_of(file)
    return f"{name}.csv", csv_file(rows)


def set_sharing(access: StockAccess, digest: str, shared: bool) -> None:
    """Let every member and every later bundle have the whole file, or stop that."""
    with access.change("chair", "scientist") as records:
        file = file_with_hash(records, digest)
        if not is_uploader(access, file):
            raise ForbiddenError(f"Only the person who uploaded {file.filename} can do that.")
        if not originals.is_kept(access.session, access.stock, digest):
            raise InputError(f"This stock was imported without the whole of {file.filename}.")
        if shared != file.is_shared:
            access.append(FileSharingSet(sha256=digest, filename=file.filename, shared=shared))


def disguiser(access: StockAccess) -> Callable[[str], str]:
    """Return a function that turns a text into a mark which only this installation can match.

    A plain hash would not do: a vessel's name is found from it by trying each name in the fleet.
    """
    purpose = f"disguise {access.stock.trail.uid}".encode()
    key = hmac.digest(signing_key(access.session), purpose, "sha256")
    return lambda text: hmac.digest(key, text.encode(), "sha256").hex()[:32]
