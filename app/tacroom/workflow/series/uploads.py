"""Bringing values in. A file, pasted text or typed cells wait for a preview, and are then saved."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any, Literal

import msgspec
from msgspec import UNSET, UnsetType
from sqlalchemy import delete

from tacroom.errors import ConflictError, InputError, NotFoundError
from tacroom.intake.formats import tacroom_csv
from tacroom.intake.grid import tidy
from tacroom.intake.leftovers import leftovers
from tacroom.intake.pointing import POINTING_OPTIONS, is_pointed
from tacroom.intake.reader import read_errors
from tacroom.intake.reading import MAX_BYTES, Observations, Reading, ReadOptions
from tacroom.store import originals
from tacroom.store.chain import sha256
from tacroom.store.entries.series import Pointed, Provenance, Revision, UploadSource
from tacroom.store.models import StagedUpload, now
from tacroom.store.records import StockRecords
from tacroom.workflow.fields import split_basis
from tacroom.workflow.series.landmarks import pointed_in
from tacroom.workflow.series.matching import NEW_SERIES
from tacroom.workflow.series.preview import SKIP, Preview, preview
from tacroom.workflow.series.remembered import Attempt, attempt_reading
from tacroom.workflow.series.revisions import Mode, record_revision
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.stocks.sources import uploaded_files
from tacroom.workflow.stocks.uploaded_files import disguiser

STAGED_LIFE = timedelta(days=7)


@dataclass(frozen=True)
class Corrections:
    """These say how the user wants a staged upload understood."""

    options: ReadOptions = field(default_factory=ReadOptions)
    matches: Mapping[str, str] = field(default_factory=dict)  # by column
    modes: Mapping[str, Mode] = field(default_factory=dict)  # by column
    share_original: bool = False
    remember: bool = True  # whether to follow what was pointed at in an earlier file
    # In a file of more series than this, those that the stock lacks are left out unless chosen.
    most_new: int | None = None
    # Whether the matches and modes were chosen under other options, which gave other columns.
    are_tentative: bool = False

    def for_columns_of(self, reading: Reading) -> "Corrections":
        if not self.are_tentative:
            return self
        columns = {*reading.series, *reading.faults}
        matches = {column: match for column, match in self.matches.items() if column in columns}
        modes = {column: mode for column, mode in self.modes.items() if column in columns}
        return replace(self, matches=matches, modes=modes, are_tentative=False)


def stage(
    access: StockAccess,
    filename: str,
    content: bytes,
    errors: bytes | None = None,
    kind: Literal["file", "typed"] = "file",
    provenance: dict[str, Any] | None = None,
) -> StagedUpload:
    """Keep an upload until it is previewed and saved. `errors` is JABBA's second file."""
    access.require("scientist")
    if not content.strip():
        raise InputError("Choose a file that is not empty, or paste a table.")
    if max(len(content), len(errors or b"")) > MAX_BYTES:
        raise InputError("An index file may be at most 20 MB.")
    upload = StagedUpload(
        id=secrets.token_hex(12),
        stock_id=access.stock.id,
        user_id=access.user.id,
        kind=kind,
        filename=_without_folders(filename),
        content=content,
        errors=errors,
        provenance=provenance,
    )
    has_expired = StagedUpload.created_at < now() - STAGED_LIFE
    access.session.execute(delete(StagedUpload).where(has_expired))
    access.session.add(upload)
    access.session.commit()
    return upload


def _without_folders(path: str) -> str:
    filename = path.replace("\\", "/").rpartition("/")[2]
    # A long name keeps its end, which tells the kind of file.
    return tidy(filename)[-200:] or "values"


def stage_edits(access: StockAccess, edits: Mapping[str, Observations]) -> StagedUpload:
    """Only the changed cells are staged, so that another person's edits to other cells survive."""
    if not any(edits.values()):
        raise InputError("Nothing was changed.")
    return stage(access, "typed values", tacroom_csv.write(edits), kind="typed")


def staged(access: StockAccess, upload_id: str) -> StagedUpload:
    """Find an upload that is waiting. Only the person who sent it can."""
    access.require("scientist")
    if upload_id.isalnum():
        upload = access.session.get(StagedUpload, upload_id)
        if upload and upload.stock_id == access.stock.id and upload.user_id == access.user.id:
            return upload
    raise NotFoundError("This upload is no longer waiting. Send the file again.")


def saved_before(revisions: Sequence[Revision], upload: StagedUpload) -> Revision | None:
    """Find the last of these revisions that came from the same file."""
    digest = sha256(upload.content)
    for revision in reversed(revisions):
        source = revision.upload
        if source and source.sha256 == digest:
            return revision
    return None


def is_already_shared(records: StockRecords, upload: StagedUpload) -> bool:
    file = uploaded_files(records).get(sha256(upload.content))
    return file is not None and file.is_shared


def preview_upload(access: StockAccess, upload: StagedUpload, wanted: Corrections) -> Preview:
    reading = attempt_reading(access, upload, wanted.options, wanted.remember).whole_reading()
    return preview_reading(access, upload, reading, wanted)


def preview_reading(
    access: StockAccess, upload: StagedUpload, reading: Reading, wanted: Corrections
) -> Preview:
    records = access.records
    wanted = wanted.for_columns_of(reading)
    matches = wanted.matches
    modes: dict[str, Mode] = dict(wanted.modes)
    if upload.kind == "typed":
        matches = {name: name if name in records.series else NEW_SERIES for name in reading.series}
        modes = dict.fromkeys(reading.series, "edit")
    elif upload.provenance:
        # Years left from another standardisation would be on another scale.
        for column in reading.series:
            modes.setdefault(column, "replace")
    adds_new = wanted.most_new is None or len(reading.series) <= wanted.most_new
    return preview(records, reading, matches, modes, disguiser(access), adds_new)


def also_held(upload: StagedUpload, shown: Preview, options: ReadOptions) -> list[str]:
    """List what sharing the whole upload would give away, besides the values that are used."""
    parts = leftovers(upload.content, shown.reading, shown.left_out)
    if upload.errors is not None:
        understood = shown.reading.understood
        as_first = {name: understood.get(name) for name in ("season", *POINTING_OPTIONS)}
        options = options.model_copy(update=as_first)
        errors = read_errors(upload.errors, options)
        left_out = [name for name in shown.left_out if name in errors.series]
        for part in leftovers(upload.errors, errors, left_out):
            parts.append(f"In the file of errors. {part}")
    return parts


def save_upload(
    access: StockAccess, upload: StagedUpload, wanted: Corrections, basis: str, reason: str
) -> Preview:
    """Save what the preview named by `basis` showed, or nothing.

    Values that are already stored make no revision.
    """
    # Reading a file can be slow, so it is done before others have to wait.
    attempt = attempt_reading(access, upload, wanted.options, wanted.remember)
    reading = attempt.whole_reading()
    pointed = _pointing_to_record(access, attempt, wanted)
    length_seen, hash_seen = split_basis(basis)
    with access.change("scientist") as records:
        saved_meanwhile = _revisions_since(records, length_seen)
        current = preview_reading(access, upload, reading, wanted)
        if saved_before(saved_meanwhile, upload):
            # A column marked as new would otherwise be saved a second time, under another name.
            repeat = preview_reading(access, upload, reading, replace(wanted, matches={}))
            if not repeat.changed:
                return repeat
        if not current.changed:
            return current
        _, current_hash = split_basis(current.basis)
        if current_hash != hash_seen:
            raise ConflictError(
                "Nothing was saved, because the preview was out of date. "
                "Check it again, then save.",
                [revision.sentence for revision in saved_meanwhile],
            )
        _record_revisions(access, upload, current, wanted.share_original, reason, pointed)
    return current


def _pointing_to_record(
    access: StockAccess, attempt: Attempt, wanted: Corrections
) -> Pointed | UnsetType | None:
    if is_pointed(attempt.options) and attempt.sheet and attempt.reading.taken:
        return pointed_in(attempt.sheet, disguiser(access))
    if attempt.memory or not wanted.remember:
        return None
    return UNSET


def _revisions_since(records: StockRecords, length: int | None) -> list[Revision]:
    if length is None:
        return []
    return [record for record in records.recorded[length:] if isinstance(record, Revision)]


def _record_revisions(
    access: StockAccess,
    upload: StagedUpload,
    shown: Preview,
    shared: bool,
    reason: str,
    pointed: Pointed | UnsetType | None,
) -> None:
    if upload.kind == "typed":
        for column in shown.changed:
            record_revision(access, column.series, column.after, reason)
        return
    file = _keep_file(access, upload, shown.reading, shared)
    for position, column in enumerate(shown.changed):
        source = msgspec.structs.replace(file, years=column.years_taken)
        if position == 0:
            source = _with_matches(access, source, shown)
            source = msgspec.structs.replace(source, pointed=pointed)
        record_revision(access, column.series, column.after, reason, source)


def _keep_file(
    access: StockAccess, upload: StagedUpload, reading: Reading, shared: bool
) -> UploadSource:
    """Store the upload, and return what each of its revisions records about it."""
    digest = originals.keep(access.session, access.stock, upload.content)
    errors_digest = None
    if upload.errors is not None:
        errors_digest = originals.keep(access.session, access.stock, upload.errors)
    standardisation: Provenance | UnsetType = UNSET
    if upload.provenance:
        standardisation = msgspec.convert(upload.provenance, Provenance)
    return UploadSource(
        filename=upload.filename,
        sha256=digest,
        errors_sha256=errors_digest,
        understood=reading.understood,
        shared=shared,
        standardisation=standardisation,
    )


def _with_matches(access: StockAccess, source: UploadSource, shown: Preview) -> UploadSource:
    """Add where each column went, for the preview of next year's file."""
    disguise = disguiser(access)
    matches = {}
    left_out = []
    for column in shown.columns:
        if not column.after:
            continue
        if column.match == SKIP:
            # It may be named after a vessel.
            left_out.append(disguise(column.column))
        else:
            matches[column.column] = column.series.name
    return msgspec.structs.replace(source, matches=matches, left_out=sorted(left_out))
