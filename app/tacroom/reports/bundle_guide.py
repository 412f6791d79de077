"""A bundle's index.html, which guides a reader through its files."""

from collections.abc import Iterator
from dataclasses import dataclass

from jinja2 import Environment, FileSystemLoader

from tacroom.bundled import TEMPLATES
from tacroom.reports.bundle_files import extract_path, results_named
from tacroom.rules.mathematics import equation_markup
from tacroom.rules.rule import Rule
from tacroom.store.entries.base import Record
from tacroom.store.entries.meetings import Minutes
from tacroom.store.entries.reviews import Recommendation
from tacroom.store.entries.series import UploadSource
from tacroom.store.entries.stocks import FromUpload
from tacroom.store.procedure import Procedure
from tacroom.store.records import StockRecords


@dataclass(frozen=True)
class _ListedEntry:
    """Every entry gets its sentence, reason and files. These are what some kinds get besides."""

    record: Record

    @property
    def recommendation(self) -> Recommendation | None:
        return self.record if isinstance(self.record, Recommendation) else None

    @property
    def remarks(self) -> list[str]:
        if not isinstance(self.record, Minutes):
            return []
        remarks = []
        for item in self.record.items:
            for note in item.notes:
                remarks.append(f"Note by {note.author}: {note.text}")
            for dissent in item.dissent:
                remarks.append(f"Dissent by {dissent.who}: {dissent.text}")
        return remarks

    @property
    def results(self) -> list[str]:
        return results_named(self.record)

    @property
    def extract(self) -> str | None:
        return extract_path(self.record) if isinstance(self.record, FromUpload) else None

    @property
    def uploads(self) -> dict[str, str]:
        """Give the hash of each uploaded file, by what the guide calls it."""
        if not isinstance(self.record, FromUpload):
            return {}
        upload = self.record.upload
        if upload is None:
            return {}
        hashes = {"The whole upload": upload.sha256}
        if isinstance(upload, UploadSource) and upload.errors_sha256:
            hashes["Its file of errors"] = upload.errors_sha256
        return hashes


def _rule_of_year(procedure: Procedure, year: int) -> Rule:
    """A TAC from before any rule was approved is written as the latest rule would write it."""
    version = procedure.in_force(year) or procedure.versions[-1]
    return version.rule


def guide(records: StockRecords, originals: dict[str, str], fingerprint: str) -> Iterator[bytes]:
    """Write the page in pieces. `originals` has the path of each whole file, by its hash."""
    templates = Environment(
        loader=FileSystemLoader(TEMPLATES), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    stream = templates.get_template("reports/bundle.html").stream(
        records=records,
        entries=map(_ListedEntry, records.recorded),
        originals=originals,
        fingerprint=fingerprint,
        rule_of_year=_rule_of_year,
        mathematics=equation_markup,
    )
    stream.enable_buffering(1000)
    for piece in stream:
        yield piece.encode()
