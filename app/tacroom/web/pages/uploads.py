"""Bringing values in: by file, by pasting or by typing, always through the preview."""

from fastapi import APIRouter, Request, Response

from tacroom.errors import ConflictError
from tacroom.notation import listing
from tacroom.store.models import StagedUpload
from tacroom.web import addresses
from tacroom.web.forms.posted import Fields
from tacroom.web.forms.upload import Gestures, read_corrections, read_gestures
from tacroom.web.identity import Form, Scientist
from tacroom.web.rendering import go, is_htmx, outdated, page
from tacroom.web.views.series import TypingTable
from tacroom.web.views.upload_preview import preview_page_of
from tacroom.workflow.fields import whole_number
from tacroom.workflow.series import typed_table, uploads
from tacroom.workflow.series.remembered import PASTED
from tacroom.workflow.stocks.access import StockAccess

router = APIRouter(prefix="/stocks/{stock}")


def _go_to_preview(request: Request, access: StockAccess, staged: StagedUpload) -> Response:
    return go(request, f"{addresses.stock(access.records)}/uploads/{staged.id}")


@router.get("/uploads")
def upload_page(request: Request, access: Scientist) -> Response:
    return page(request, "series/upload.html", records=access.records)


@router.post("/uploads")
def upload(request: Request, access: Scientist, form: Form) -> Response:
    filename, content = form.file("file") or (PASTED, form["text"].encode())
    _, errors = form.file("errors") or ("", None)
    staged = uploads.stage(access, filename, content, errors)
    return _go_to_preview(request, access, staged)


@router.get("/table")
def table_page(request: Request, access: Scientist, series: str = "") -> Response:
    records = access.records
    if series:
        table = TypingTable([records.series_named(series)], in_detail=True)
    else:
        table = TypingTable(list(records.series.values()), in_detail=False)
    return page(request, "series/table.html", records=records, table=table)


@router.post("/table")
def preview_table(request: Request, access: Scientist, form: Form) -> Response:
    drawn_at = whole_number(form["drawn_at"], "The table's age")
    edits = typed_table.edits_from(access.records, drawn_at, form)
    staged = uploads.stage_edits(access, edits)
    return _go_to_preview(request, access, staged)


@router.get("/uploads/{upload}")
def preview_page(request: Request, upload: str, access: Scientist) -> Response:
    staged = uploads.staged(access, upload)
    view = preview_page_of(access, staged, read_corrections(Fields([])), Gestures())
    return page(request, "series/preview.html", records=view.records, view=view)


@router.post("/uploads/{upload}/preview")
def preview_again(request: Request, upload: str, access: Scientist, form: Form) -> Response:
    staged = uploads.staged(access, upload)
    view = preview_page_of(access, staged, read_corrections(form), read_gestures(form))
    template = "series/preview_body.html" if is_htmx(request) else "series/preview.html"
    return page(request, template, records=view.records, view=view)


@router.post("/uploads/{upload}")
def save(request: Request, upload: str, access: Scientist, form: Form) -> Response:
    staged = uploads.staged(access, upload)
    wanted = read_corrections(form)
    try:
        saved = uploads.save_upload(access, staged, wanted, form["basis"], form["reason"])
    except ConflictError as error:
        return outdated(request, error)
    if saved.changed:
        notice = f"Saved: {listing(column.series.label for column in saved.changed)}."
    else:
        notice = "These values were already stored, so no revision was made."
    return go(request, addresses.stock(access.records), notice)
