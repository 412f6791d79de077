"""The uploaded files that a trail names, and the values that its entries took from them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from tacroom.errors import NotFoundError
from tacroom.intake.formats import tacroom_csv
from tacroom.intake.pointing import command_flags
from tacroom.intake.reading import Observations
from tacroom.store.entries.series import Revision
from tacroom.store.entries.stocks import FileSharingSet, FromUpload
from tacroom.store.records import StockRecords


@dataclass
class UploadedFile:
    """One file is known by its hash, however often it was uploaded."""

    sha256: str
    filename: str  # at its first upload
    used_by: list[FromUpload] = field(default_factory=list)  # oldest first
    is_shared: bool = False

    @property
    def pointed_flags(self) -> str:
        """These are the command's options for what was last pointed at in it, if anything."""
        for record in reversed(self.used_by):
            upload = record.upload if isinstance(record, Revision) else None
            if upload and upload.sha256 == self.sha256 and upload.pointed:
                return command_flags(upload.pointed.options)
        return ""


def uploaded_files(records: StockRecords) -> dict[str, UploadedFile]:
    """Return each file that the trail names, by its hash."""
    files: dict[str, UploadedFile] = {}
    for record in records.recorded:
        if isinstance(record, FileSharingSet):
            files[record.sha256].is_shared = record.shared
        elif isinstance(record, FromUpload) and (upload := record.upload):
            for digest, filename in upload.names_by_hash().items():
                file = files.setdefault(digest, UploadedFile(digest, filename))
                file.used_by.append(record)
                if upload.is_shared:
                    file.is_shared = True
    return files


def file_with_hash(records: StockRecords, digest: str) -> UploadedFile:
    file = uploaded_files(records).get(digest)
    if file is None:
        raise NotFoundError("This stock has no such file.")
    return file


def values_used(used_by: Sequence[FromUpload]) -> list[tacroom_csv.TableRow]:
    """Give as one table the values that these entries took from the same upload.

    As with each entry's own extract, they come from the entries and never from the file.
    """
    revisions = [record for record in used_by if isinstance(record, Revision)]
    if not revisions:
        return used_by[-1].extract_rows()
    series: dict[str, Observations] = {}
    for revision in revisions:
        name = revision.series
        if name in series:
            name = f"{name}, revision {revision.number}"
        series[name] = revision.observations_uploaded
    return tacroom_csv.series_rows(series)
