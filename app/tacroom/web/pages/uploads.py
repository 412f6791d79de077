"""Bringing values in: by file, by pasting or by typing, always through the preview."""

from typing import Any

from fastapi import APIRouter, Request, Response

from tacroom.errors import ConflictError, InputError
from tacroom.intake.reading import QuestionError, values_of
from tacroom.intake.text import CODE_PAGES
from tacroom.notation import listing
from tacroom.plots.chart import Chart
from tacroom.plots.series import comparison_chart
from tacroom.store.models import StagedUpload
from tacroom.web import addresses
from tacroom.web.forms.upload import read_corrections
from tacroom.web.identity import Form, Scientist
from tacroom.web.rendering import go, outdated, page
from tacroom.workflow.fields import whole_number
from tacroom.workflow.reviews.upload_effects import effects_of, flags_raised
from tacroom.workflow.series import typed_table as typed
from tacroom.workflow.series import uploads
from tacroom.workflow.series.preview import SeriesPreview
from tacroom.workflow.stocks.access import StockAccess

router = APIRouter(prefix="/stocks/{stock}")


def _to_preview(request: Request, access: StockAccess, upload: StagedUpload) -> Response:
    return go(request, f"{addresses.stock(access.records)}/uploads/{upload.id}")


@router.get("/uploads")
def upload_page(request: Request, access: Scientist) -> Response:
    return page(request, "series/upload.html", records=access.records)


@router.post("/uploads")
def upload(request: Request, access: Scientist, form: Form) -> Response:
    filename, content = form.file("file") or ("pasted table.txt", form["text"].encode())
    errors = form.file("errors")
    return _to_preview(
        request, access, uploads.stage(access, filename, content, errors[1] if errors else None)
    )


@router.get("/table")
def table_page(request: Request, access: Scientist, series: str = "") -> Response:
    records = access.records
    shown = [records.series_named(series)] if series else list(records.series.values())
    years = sorted({year for own in shown for year in own.observations})
    span = list(range(years[0], years[-1] + 2)) if years else []
    context = {
        "records": records,
        "shown": shown,
        "years": span,
        "in_detail": bool(series),
        "text": typed.cell_text,
    }
    return page(request, "series/table.html", 200, **context)


@router.post("/table")
def preview_table(request: Request, access: Scientist, form: Form) -> Response:
    edits = typed.edits_from(
        access.records, whole_number(form["drawn_at"], "The table's age"), form
    )
    return _to_preview(request, access, uploads.stage_edits(access, edits))


def _chart(index: int, column: SeriesPreview) -> Chart:
    old, new = (
        ("Stored", values_of(column.series.observations)),
        ("After saving", values_of(column.after)),
    )
    return comparison_chart(f"column-{index}", column.series.label, column.series.unit, old, new)


def _preview(
    request: Request,
    template: str,
    access: StockAccess,
    upload: StagedUpload,
    wanted: uploads.Corrections,
) -> Response:
    context: dict[str, Any] = {"preview": None, "question": None, "fault": None, "also_held": []}
    try:
        shown = uploads.preview_upload(access, upload, wanted)
        context["also_held"] = uploads.also_held(upload, shown, wanted.options)
        context["preview"] = shown
    except QuestionError as question:
        context["question"] = question
    except InputError as error:
        context["fault"] = str(error)
    context |= {"records": access.records, "upload": upload, "wanted": wanted}
    context["saved"] = uploads.saved_before(access.records.of_kind("series_revised"), upload)
    context["is_shared"] = uploads.is_already_shared(access.records, upload)
    context["encodings"] = {"utf-8": "Unicode", **CODE_PAGES}
    context["sheets"] = {name: name for name in uploads.sheets_of(upload)}
    return page(
        request,
        template,
        200,
        chart_of=_chart,
        effects_of=effects_of,
        flags_raised=flags_raised,
        **context,
    )


@router.get("/uploads/{upload}")
def preview_page(request: Request, upload: str, access: Scientist) -> Response:
    return _preview(
        request,
        "series/preview.html",
        access,
        uploads.staged(access, upload),
        uploads.Corrections(),
    )


@router.post("/uploads/{upload}/preview")
def preview_again(request: Request, upload: str, access: Scientist, form: Form) -> Response:
    return _preview(
        request,
        "series/preview_body.html",
        access,
        uploads.staged(access, upload),
        read_corrections(form),
    )


@router.post("/uploads/{upload}")
def save(request: Request, upload: str, access: Scientist, form: Form) -> Response:
    try:
        saved = uploads.save_upload(
            access,
            uploads.staged(access, upload),
            read_corrections(form),
            form["basis"],
            form["reason"],
        )
    except ConflictError as error:
        return outdated(request, error)
    labels = listing(column.series.label for column in saved.changed)
    notice = (
        f"Saved: {labels}."
        if labels
        else "These values were already stored, so no revision was made."
    )
    return go(request, addresses.stock(access.records), notice)
