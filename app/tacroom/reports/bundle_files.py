"""The files of a bundle that follow from its audit log. Verification holds it to exactly these."""

import re
from collections.abc import Iterator

from tacroom.store.entries.base import Record
from tacroom.store.entries.stocks import FromUpload
from tacroom.store.records import StockRecords
from tacroom.workflow.stocks.sources import uploaded_files

# This format holds every upload whole, and no extracts.
FIRST_FORMAT = 1
_KNOWN_ENDING = re.compile(r"\.(csv|tsv|txt|dat|ss|xlsx|xls|ods)$")


def record_files(records: StockRecords, bundle_format: int) -> Iterator[tuple[str, bytes]]:
    """Give the path and content of each file that repeats an entry in a handier form."""
    for record in records.recorded:
        if path := record.bundle_path():
            yield path, record.bundle_content()
    if bundle_format == FIRST_FORMAT:
        return
    for from_upload in records.all_of(FromUpload):
        if from_upload.upload:
            yield extract_path(from_upload), from_upload.extract()


def extract_path(record: FromUpload) -> str:
    return f"extracts/entry-{record.entry.number}.csv"


def results_named(record: Record) -> list[str]:
    """List the hashes of an entry's stored files other than uploads, which may be withheld."""
    if isinstance(record, FromUpload):
        return []
    return list(record.files_named())


def original_paths(records: StockRecords, bundle_format: int) -> dict[str, str]:
    """Give the path of each stored file that the bundle holds whole, by its hash."""
    paths: dict[str, str] = {}
    for record in records.recorded:
        for digest in results_named(record):
            paths[digest] = f"results/{digest}.json"
    for digest, file in uploaded_files(records).items():
        if file.is_shared or bundle_format == FIRST_FORMAT:
            paths.setdefault(digest, f"originals/{digest}{_ending(file.filename)}")
    return paths


def _ending(filename: str) -> str:
    """A name keeps only its ending, so that the file opens in the right program."""
    if match := _KNOWN_ENDING.search(filename.lower()):
        return match[0]
    return ".txt"
