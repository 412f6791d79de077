"""The uploaded files that a trail names, and the values that its entries took from them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from tacroom.errors import NotFoundError
from tacroom.intake.formats import tacroom_csv
from tacroom.intake.reading import Observations
from tacroom.simulation.envelopes import COLUMNS, TAC
from tacroom.store.chain import Entry
from tacroom.store.entries.series import Revision
from tacroom.store.records import StockRecords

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
    revision = Revision.read(entry)
    years = revision.details["source"].get("years", revision.details["changes"])
    stored = revision.observations
    return {year: stored[year] for year in map(int, years) if year in stored}


def _envelopes_csv(entry: Entry) -> bytes:
    envelopes = entry.details["indices"] | {TAC: entry.details["tac"]}
    rows = [["series", "year", *COLUMNS]]
    for name, years in envelopes.items():
        for year, percentiles in years.items():
            rows.append([name, year, *percentiles])
    return tacroom_csv.csv_file(rows)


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
    return tacroom_csv.write(series) if series else _envelopes_csv(entries[-1])
