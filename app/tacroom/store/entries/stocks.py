"""Entries about a stock as a whole, and about the files that were uploaded to it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import msgspec

from tacroom.intake.formats.tacroom_csv import TableRow, csv_file
from tacroom.store.entries.base import StockRecord, require

if TYPE_CHECKING:
    from tacroom.store.records import StockRecords


class StockCreated(StockRecord, frozen=True, kw_only=True):
    KIND = "stock_created"
    TITLE = "Stock created"

    slug: str
    name: str
    group: str

    def action(self) -> str:
        return f"created the stock {self.name} in {self.group}."

    def apply(self, records: "StockRecords") -> None:
        records.slug = self.slug
        records.name = self.name


class StockImported(StockRecord, frozen=True, kw_only=True):
    KIND = "stock_imported"
    TITLE = "Stock imported"

    slug: str
    name: str
    group: str
    fingerprint: str  # of the key that signed the bundle

    def action(self) -> str:
        return (
            f"imported the stock into {self.group} as {self.name}, "
            f"from a bundle signed by the key {self.fingerprint}."
        )

    def apply(self, records: "StockRecords") -> None:
        records.slug = self.slug
        records.name = self.name


class PublicationSet(StockRecord, frozen=True, kw_only=True):
    KIND = "publication_set"
    TITLE = "Published or withdrawn"

    public: bool

    def action(self) -> str:
        verb = "published" if self.public else "stopped publishing"
        return f"{verb} the adopted recommendations."


class SourceFile(msgspec.Struct, frozen=True, kw_only=True):
    """An uploaded file that an entry took values from."""

    filename: str
    sha256: str

    @property
    def is_shared(self) -> bool:
        """Say whether its uploader let every member have the whole of it, when uploading."""
        return False

    def names_by_hash(self) -> dict[str, str]:
        """Name each of the stored files that the upload consists of."""
        return {self.sha256: self.filename}


class FromUpload(StockRecord, frozen=True, kw_only=True):
    """An entry whose values may have come from an uploaded file."""

    @property
    def upload(self) -> SourceFile | None:
        raise NotImplementedError

    def files_named(self) -> Iterator[str]:
        if self.upload:
            yield from self.upload.names_by_hash()

    def extract(self) -> bytes:
        """Write `extract_rows` as CSV. Bundles are held to these bytes."""
        return csv_file(self.extract_rows())

    def extract_rows(self) -> list[TableRow]:
        """Give as a table the values that it took from its upload.

        They come from the entry and never from the file. So nothing else in the file can slip out,
        and anyone who has the trail can check them.
        """
        raise NotImplementedError


class FileSharingSet(StockRecord, frozen=True, kw_only=True):
    KIND = "file_sharing_set"
    TITLE = "File shared or withheld"

    sha256: str
    filename: str
    shared: bool

    def action(self) -> str:
        verb = "shared" if self.shared else "stopped sharing"
        return f"{verb} the whole of the uploaded file {self.filename}."

    def check(self, records: "StockRecords") -> None:
        for record in records.recorded[: self.entry.number]:
            if isinstance(record, FromUpload) and self.sha256 in record.files_named():
                return
        require(False, f"No earlier entry names the file {self.sha256[:12]}.")
