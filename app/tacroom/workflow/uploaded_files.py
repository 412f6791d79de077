"""Uploaded files, and who may have the whole of one.

A file can hold far more than was taken from it, such as a sheet of vessel records. So others get
its hash and the values that were used, unless its uploader shares it.
"""

import hmac
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from tacroom.errors import ForbiddenError, InputError, NotFoundError
from tacroom.intake.formats import own
from tacroom.intake.reading import Observations
from tacroom.simulation.envelopes import COLUMNS, TAC
from tacroom.store import originals
from tacroom.store.chain import Entry
from tacroom.store.records import Revision, StockRecords
from tacroom.workflow.access import Desk
from tacroom.workflow.installation import signing_key

SHARING_SET = "file_sharing_set"
# A bundle holds a file of the values that each entry of these kinds took from its upload.
WITH_SOURCE = ("series_revised", "envelopes_frozen")


@dataclass
class UploadedFile:
    """One file, with the entries that took values from it."""

    sha256: str
    filename: str
    entries: list[Entry] = field(default_factory=list)
    is_shared: bool = False


def uploaded_files(records: StockRecords) -> dict[str, UploadedFile]:
    """Return each file that the trail names, by its hash."""
    files: dict[str, UploadedFile] = {}
    for entry in records.entries:
        if entry.kind == SHARING_SET:
            files[entry.details["sha256"]].is_shared = entry.details["shared"]
        if entry.kind not in WITH_SOURCE:
            continue
        source = entry.details.get("source") or {}
        for key, prefix in (("sha256", ""), ("errors_sha256", "errors-of-")):
            digest = source.get(key)
            if digest is None:
                continue
            file = files.setdefault(digest, UploadedFile(digest, prefix + source["filename"]))
            file.entries.append(entry)
            if source.get("shared"):
                file.is_shared = True
    return files


def file_with_hash(records: StockRecords, digest: str) -> UploadedFile:
    file = uploaded_files(records).get(digest)
    if file is None:
        raise NotFoundError("This stock has no such file.")
    return file


def _series_values(entry: Entry) -> Observations:
    """An entry that does not list the years which its file gave still lists those it changed."""
    revision = Revision(entry)
    years = revision.details["source"].get("years", revision.details["changes"])
    stored = revision.observations
    return {year: stored[year] for year in map(int, years) if year in stored}


def _envelopes_csv(entry: Entry) -> bytes:
    envelopes = entry.details["indices"] | {TAC: entry.details["tac"]}
    rows = [["series", "year", *COLUMNS]]
    for name, years in envelopes.items():
        for year, percentiles in years.items():
            rows.append([name, year, *percentiles])
    return own.csv_file(rows)


def values_used(entries: Sequence[Entry]) -> bytes:
    """Write as CSV the values that these entries took from a file.

    They come from the entries and never from the file. So nothing else in it can slip out, and
    anyone who has the trail can check them. Bundles are held to these bytes: do not change them.
    """
    series: dict[str, Observations] = {}
    for entry in entries:
        if entry.kind != "series_revised":
            continue
        name = entry.details["series"]
        if name in series:
            name = f"{name}, revision {entry.details['revision']}"
        series[name] = _series_values(entry)
    return own.write(series) if series else _envelopes_csv(entries[-1])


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
