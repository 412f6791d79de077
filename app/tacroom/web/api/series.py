"""The API's routes for series, and for uploading values."""

from dataclasses import replace
from typing import Annotated, Literal

from fastapi import APIRouter, UploadFile
from pydantic import BaseModel, Field

from tacroom.intake.grid import tidy
from tacroom.intake.reading import Observation, ReadOptions
from tacroom.store.entries.series import Revision
from tacroom.store.models import StagedUpload
from tacroom.web.api.shapes import Amount, Body, Recorded, YearField, recorded
from tacroom.web.identity import ChairOrScientist, Member, Scientist, Serial
from tacroom.workflow.fields import line, prose
from tacroom.workflow.series import revisions, uploads
from tacroom.workflow.series.preview import Preview, SeriesPreview
from tacroom.workflow.stocks import uploaded_files

router = APIRouter(prefix="/stocks/{stock}", tags=["Series"])


class Value(Body):
    raw: Amount | None = Field(description="As measured. Rules read raw times factor")
    cv: Annotated[Amount, Field(ge=0)] | None = None
    note: str = ""
    factor: Annotated[Amount, Field(gt=0)] = 1.0
    not_surveyed: bool = False


class SeriesRevision(Recorded):
    revision: int
    values: dict[int, float | None]
    observations: dict[int, Value]


class Description(Body):
    label: str
    unit: str = ""
    due_lag: int | None = Field(
        None, description="A value is expected each year, for the TAC year less this"
    )


class Series(Description):
    name: str
    latest: SeriesRevision | None


class Edits(Body):
    series: dict[str, dict[YearField, Amount | Value | None]] = Field(
        description="null removes a year's value"
    )


class Understanding(Body):
    options: ReadOptions = ReadOptions()
    matches: dict[str, str] = Field({}, description="By column: a series' name, +new or +skip")
    modes: dict[str, Literal["add", "replace"]] = Field(
        {}, description="By column: keep or drop the years not given"
    )
    remember: bool = Field(
        True, description="Unless the options point, follow what was pointed at in a like file"
    )

    def corrections(self) -> uploads.Corrections:
        return uploads.Corrections(self.options, self.matches, self.modes, remember=self.remember)


class Saving(Understanding):
    basis: str = Field(description="From the preview")
    reason: str
    share_original: bool = Field(False, description="Give members and bundles the whole file")

    def corrections(self) -> uploads.Corrections:
        return replace(super().corrections(), share_original=self.share_original)


class Sharing(Body):
    shared: bool = Field(description="Whether members and bundles get the whole file")


class Restoring(Body):
    latest: int = Field(description="The number of the latest revision that you saw")
    reason: str


class Staged(BaseModel):
    upload: str


class YearChange(BaseModel):
    year: int
    kind: Literal["added", "revised", "vanished", "annotated"]
    old: float | None
    new: float | None


class ColumnPreview(BaseModel):
    column: str
    match: str
    series: str
    mode: str
    changes: list[YearChange]
    warnings: list[str]


class UploadPreview(BaseModel):
    basis: str
    notes: list[str]
    understood: dict[str, str] = Field(description="The value that each reading option took")
    columns: list[ColumnPreview]
    also_held: list[str] = Field(description="What the file holds besides the values that are used")


def _revision(revision: Revision) -> SeriesRevision:
    observations = {
        year: Value(**vars(observation)) for year, observation in revision.observations.items()
    }
    return SeriesRevision(
        revision=revision.number,
        values=revision.values,
        observations=observations,
        **recorded(revision),
    )


def _column(column: SeriesPreview) -> ColumnPreview:
    changes = [YearChange.model_validate(change, from_attributes=True) for change in column.changes]
    return ColumnPreview(
        column=column.column,
        match=column.match,
        series=column.series.name,
        mode=column.mode,
        changes=changes,
        warnings=column.warnings,
    )


def _preview(preview: Preview, upload: StagedUpload, options: ReadOptions) -> UploadPreview:
    columns = [_column(column) for column in preview.columns]
    also_held = uploads.also_held(upload, preview, options)
    return UploadPreview(
        basis=preview.basis,
        notes=preview.reading.notes,
        understood=preview.reading.understood,
        columns=columns,
        also_held=also_held,
    )


def _observation(value: float | Value | None) -> Observation:
    if not isinstance(value, Value):
        return Observation(value)
    note = tidy(prose(value.note, "a note", required=False))
    return Observation(value.raw, value.cv, note, value.factor, value.not_surveyed)


@router.get("/series/{name}")
def get_series(name: str, access: Member) -> Series:
    series = access.records.series_named(name)
    latest = _revision(series.revisions[-1]) if series.revisions else None
    return Series(
        name=name, label=series.label, unit=series.unit, due_lag=series.due_lag, latest=latest
    )


@router.put("/series/{name}")
def describe_series(name: str, access: Scientist, body: Description) -> Series:
    """Scientist."""
    revisions.describe_series(access, name, body.label, body.unit, body.due_lag)
    return get_series(name, access)


@router.get("/series/{name}/revisions/{number}")
def get_revision(name: str, number: Serial, access: Member) -> SeriesRevision:
    return _revision(access.records.series_named(name).revision(number))


@router.post("/series/{name}/revisions/{number}/restore", status_code=201)
def restore_revision(name: str, number: Serial, access: Scientist, body: Restoring) -> Series:
    """Scientist. The old values become a new revision."""
    revisions.restore_revision(access, name, number, body.latest, body.reason)
    return get_series(name, access)


@router.post("/uploads", status_code=201)
def upload_file(access: Scientist, file: UploadFile, errors: UploadFile | None = None) -> Staged:
    """Scientist. The file waits to be previewed and saved. `errors` is JABBA's second file."""
    errors_content = errors.file.read() if errors else None
    staged = uploads.stage(access, file.filename or "", file.file.read(), errors_content)
    return Staged(upload=staged.id)


@router.post("/edits", status_code=201)
def upload_values(access: Scientist, body: Edits) -> Staged:
    """Scientist. Values by series and year, to be previewed and saved like a file."""
    edits = {}
    for name, by_year in body.series.items():
        name = line(name, "a series' name")
        edits[name] = {year: _observation(value) for year, value in by_year.items()}
    return Staged(upload=uploads.stage_edits(access, edits).id)


@router.post("/uploads/{upload}/preview")
def preview_upload(
    upload: str, access: Scientist, body: Understanding | None = None
) -> UploadPreview:
    """Scientist. What saving would change."""
    staged = uploads.staged(access, upload)
    wanted = (body or Understanding()).corrections()
    preview = uploads.preview_upload(access, staged, wanted)
    return _preview(preview, staged, wanted.options)


@router.post("/uploads/{upload}/save")
def save_upload(upload: str, access: Scientist, body: Saving) -> UploadPreview:
    """Scientist. Saves exactly what the preview showed, or answers 409."""
    staged = uploads.staged(access, upload)
    saved = uploads.save_upload(access, staged, body.corrections(), body.basis, body.reason)
    return _preview(saved, staged, body.options)


@router.post("/files/{digest}/sharing")
def set_file_sharing(digest: str, access: ChairOrScientist, body: Sharing) -> Sharing:
    """The file's uploader. `digest` is the SHA-256 of the file."""
    uploaded_files.set_sharing(access, digest, body.shared)
    return body
