"""A series: its revisions, their differences, and its downloads."""

from fastapi import APIRouter, Request, Response

from tacroom.intake.formats import tacroom_csv
from tacroom.web import addresses
from tacroom.web.identity import ChairOrScientist, Form, Member, Scientist, Serial, Skipped
from tacroom.web.rendering import download, go, page
from tacroom.web.table_downloads import download_table
from tacroom.web.views.series import series_page_of
from tacroom.workflow.fields import whole_number
from tacroom.workflow.series import revisions
from tacroom.workflow.stocks import sources, uploaded_files
from tacroom.workflow.studies import standardisations

router = APIRouter(prefix="/stocks/{stock}")


@router.get("/series.csv")
@router.get("/series.xlsx")
def download_all(request: Request, access: Member) -> Response:
    observations = {name: series.observations for name, series in access.records.series.items()}
    rows = tacroom_csv.series_rows(observations)
    return download_table(request, rows, f"{access.stock.slug}-series")


@router.get("/files/{digest}")
def download_original(digest: str, access: Member) -> Response:
    filename, content = uploaded_files.download_for(access, digest)
    return download(content, filename)


@router.get("/files/{digest}/values.csv")
@router.get("/files/{digest}/values.xlsx")
def download_values_used(request: Request, digest: str, access: Member) -> Response:
    file = sources.file_with_hash(access.records, digest)
    name, rows = uploaded_files.extract_of(file)
    return download_table(request, rows, name)


@router.get("/files/{digest}/about")
def file_page(request: Request, digest: str, access: Member) -> Response:
    file = sources.file_with_hash(access.records, digest)
    return page(
        request,
        "series/file.html",
        records=access.records,
        file=file,
        is_available=uploaded_files.is_available(access, file),
        is_uploader=uploaded_files.is_uploader(access, file),
    )


@router.post("/files/{digest}/sharing")
def set_sharing(request: Request, digest: str, access: ChairOrScientist, form: Form) -> Response:
    shared = form["shared"] == "yes"
    uploaded_files.set_sharing(access, digest, shared)
    notice = "The whole file is shared." if shared else "The whole file is withheld."
    return go(request, f"{addresses.stock(access.records)}/files/{digest}/about", notice)


@router.get("/cpue-specifications/{digest}")
def download_whole_spec(digest: str, access: Scientist) -> Response:
    return download(standardisations.whole_spec(access, digest), "specification.toml")


@router.get("/series/{name}")
def series_page(
    request: Request, name: str, access: Member, old: int = 0, new: int = 0, skip: Skipped = 0
) -> Response:
    records = access.records
    view = series_page_of(records.series_named(name), old, new, skip)
    return page(request, "series/series.html", records=records, roles=access.roles, view=view)


@router.post("/series/{name}")
def describe(request: Request, name: str, access: Scientist, form: Form) -> Response:
    due_lag = None
    if form["due_lag"]:
        due_lag = whole_number(form["due_lag"], "The expected year")
    revisions.describe_series(access, name, form["label"], form["unit"], due_lag)
    address = addresses.series(access.records, access.records.series[name])
    return go(request, address, "The description is saved.")


@router.get("/series/{name}/revisions/{number}.csv")
@router.get("/series/{name}/revisions/{number}.xlsx")
def download_revision(request: Request, name: str, number: Serial, access: Member) -> Response:
    revision = access.records.series_named(name).revision(number)
    rows = tacroom_csv.series_rows({name: revision.observations})
    return download_table(request, rows, f"{access.stock.slug}-{name}-{number}")


@router.post("/series/{name}/revisions/{number}/restore")
def restore(request: Request, name: str, number: Serial, access: Scientist, form: Form) -> Response:
    latest_seen = whole_number(form["latest"], "The latest revision")
    revisions.restore_revision(access, name, number, latest_seen, form["reason"])
    address = addresses.series(access.records, access.records.series[name])
    return go(request, address, f"Revision {number} is restored, as a new revision.")
