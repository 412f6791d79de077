"""Bringing values in: a file, pasted text or typed cells wait for their preview, and are then saved as revisions."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, Literal

from sqlalchemy import delete

from tacroom.errors import ConflictError, InputError, NotFoundError
from tacroom.intake import read_series
from tacroom.intake.formats import tacroom_csv
from tacroom.intake.grid import tidy
from tacroom.intake.leftovers import leftovers
from tacroom.intake.reader import read_errors
from tacroom.intake.reading import MAX_BYTES, Observations, Reading, ReadOptions
from tacroom.intake.workbooks import Workbook, is_workbook
from tacroom.store import originals
from tacroom.store.chain import Entry, sha256
from tacroom.store.models import StagedUpload, now
from tacroom.store.records import StockRecords
from tacroom.workflow.fields import split_basis
from tacroom.workflow.series.matching import NEW_SERIES
from tacroom.workflow.series.preview import SKIP, Preview, preview
from tacroom.workflow.series.revisions import Mode, record_revision
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.stocks.sentences import sentence
from tacroom.workflow.stocks.sources import uploaded_files
from tacroom.workflow.stocks.uploaded_files import disguiser

STAGED_LIFE = timedelta(days=7)


@dataclass(frozen=True)
class Corrections:
    """How the user wants a staged upload understood."""

    options: ReadOptions = field(default_factory=ReadOptions)
    matches: Mapping[str, str] = field(default_factory=dict)
    modes: Mapping[str, Mode] = field(default_factory=dict)
    share_original: bool = False


def stage(
    access: StockAccess,
    filename: str,
    content: bytes,
    errors: bytes | None = None,
    kind: Literal["file", "typed"] = "file",
    provenance: dict[str, Any] | None = None,
) -> StagedUpload:
    access.require("scientist")
    if not content.strip():
        raise InputError("Choose a file that is not empty, or paste a table.")
    if max(len(content), len(errors or b"")) > MAX_BYTES:
        raise InputError("An index file may be at most 20 MB.")
    upload = StagedUpload(
        id=secrets.token_hex(12), stock_id=access.stock.id, user_id=access.user.id, kind=kind
    )
    upload.filename = tidy(filename.replace("\\", "/").rpartition("/")[2])[-200:] or "values"
    upload.content, upload.errors, upload.provenance = content, errors, provenance
    access.session.execute(
        delete(StagedUpload).where(StagedUpload.created_at < now() - STAGED_LIFE)
    )
    access.session.add(upload)
    access.session.commit()
    return upload


def stage_edits(access: StockAccess, edits: Mapping[str, Observations]) -> StagedUpload:
    """Only the cells that were changed, so that another person's edits to other cells survive."""
    if not any(edits.values()):
        raise InputError("Nothing was changed.")
    return stage(access, "typed values", tacroom_csv.write(edits), kind="typed")


def staged(access: StockAccess, upload_id: str) -> StagedUpload:
    access.require("scientist")
    upload = access.session.get(StagedUpload, upload_id) if upload_id.isalnum() else None
    if upload is None or (upload.stock_id, upload.user_id) != (access.stock.id, access.user.id):
        raise NotFoundError("This upload is no longer waiting. Send the file again.")
    return upload


def sheets_of(upload: StagedUpload) -> list[str]:
    try:
        return Workbook(upload.content).names if is_workbook(upload.content) else []
    except InputError:
        return []


def _sources(records: StockRecords) -> list[dict[str, Any]]:
    return [
        entry.details["source"]
        for entry in records.of_kind("series_revised")
        if entry.details.get("source")
    ]


def saved_before(revisions: Sequence[Entry], upload: StagedUpload) -> Entry | None:
    """The last of these that came from the same file."""
    digest = sha256(upload.content)
    return next(
        (
            entry
            for entry in reversed(revisions)
            if (entry.details.get("source") or {}).get("sha256") == digest
        ),
        None,
    )


def is_already_shared(records: StockRecords, upload: StagedUpload) -> bool:
    file = uploaded_files(records).get(sha256(upload.content))
    return file is not None and file.is_shared


def read_staged(records: StockRecords, upload: StagedUpload, options: ReadOptions) -> Reading:
    """A stock's seasons count as they did when it was last told."""
    seasons = [
        source["understood"]["season"]
        for source in _sources(records)
        if "season" in source["understood"]
    ]
    if seasons and options.season is None:
        options = options.model_copy(update={"season": seasons[-1]})
    return read_series(upload.content, options, upload.errors)


def preview_reading(
    access: StockAccess,
    upload: StagedUpload,
    reading: Reading,
    wanted: Corrections,
) -> Preview:
    records, disguise = access.records, disguiser(access)
    if upload.kind == "typed":
        matches = {name: name if name in records.series else NEW_SERIES for name in reading.series}
        return preview(records, reading, matches, dict.fromkeys(reading.series, "edit"), disguise)
    # Years left from another standardisation would be on another scale.
    whole: dict[str, Mode] = dict.fromkeys(reading.series, "replace") if upload.provenance else {}
    return preview(records, reading, wanted.matches, {**whole, **wanted.modes}, disguise)


def preview_upload(access: StockAccess, upload: StagedUpload, wanted: Corrections) -> Preview:
    return preview_reading(
        access, upload, read_staged(access.records, upload, wanted.options), wanted
    )


def also_held(upload: StagedUpload, shown: Preview, options: ReadOptions) -> list[str]:
    """List what sharing the whole upload would give away, besides the values that are used."""
    parts = leftovers(upload.content, shown.reading, shown.left_out)
    if upload.errors is not None:
        options = options.model_copy(update={"season": shown.reading.understood.get("season")})
        errors = read_errors(upload.errors, options)
        left_out = [name for name in shown.left_out if name in errors.series]
        for part in leftovers(upload.errors, errors, left_out):
            parts.append(f"In the file of errors. {part}")
    return parts


def _keep_file(
    access: StockAccess, upload: StagedUpload, reading: Reading, shared: bool
) -> dict[str, Any]:
    """Store the upload, and return what each of its revisions records about it."""
    source: dict[str, Any] = {
        "filename": upload.filename,
        "sha256": originals.keep(access.session, access.stock, upload.content),
        "errors_sha256": None,
        "understood": reading.understood,
        "shared": shared,
    }
    if upload.errors is not None:
        source["errors_sha256"] = originals.keep(access.session, access.stock, upload.errors)
    if upload.provenance:
        source["standardisation"] = upload.provenance
    return source


def _matches_to_remember(access: StockAccess, shown: Preview) -> dict[str, Any]:
    """A column that was left out may be named after a vessel, so its name is disguised."""
    disguise = disguiser(access)
    matches, left_out = {}, []
    for column in shown.columns:
        if not column.after:
            continue
        if column.match == SKIP:
            left_out.append(disguise(column.column))
        else:
            matches[column.column] = column.series.name
    return {"matches": matches, "left_out": sorted(left_out)}


def _record_revisions(
    access: StockAccess,
    upload: StagedUpload,
    shown: Preview,
    shared: bool,
    reason: str,
) -> None:
    if upload.kind == "typed":
        for column in shown.changed:
            record_revision(access, column.series, column.after, reason, source=None)
        return
    file = _keep_file(access, upload, shown.reading, shared)
    for column in shown.changed:
        source = file | {"years": column.years_taken}
        if column is shown.changed[0]:
            source |= _matches_to_remember(access, shown)
        record_revision(access, column.series, column.after, reason, source=source)


def save_upload(
    access: StockAccess, upload: StagedUpload, wanted: Corrections, basis: str, reason: str
) -> Preview:
    """Save what the preview named by `basis` showed, or nothing. Values that are already stored make no revision."""
    reading = read_staged(access.records, upload, wanted.options)
    with access.change("scientist") as records:
        length, shown = split_basis(basis)
        since = [] if length is None else records.entries[length:]
        others = [entry for entry in since if entry.kind == "series_revised"]
        result = preview_reading(access, upload, reading, wanted)
        # A column marked as new would otherwise be saved a second time, under another name.
        if saved_before(others, upload):
            repeat = preview_reading(access, upload, reading, Corrections(modes=wanted.modes))
            result = result if repeat.changed else repeat
        if not result.changed:
            return result
        if shown != split_basis(result.basis)[1]:
            message = (
                "Nothing was saved, because the preview was out of date. Check it again, then save."
            )
            raise ConflictError(message, [sentence(entry) for entry in others])
        _record_revisions(access, upload, result, wanted.share_original, reason)
    return result
