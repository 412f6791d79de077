"""The stock model: setting it up, and its fits."""

from fastapi import APIRouter, Request, Response

from tacroom.assessment.tables import fit_tables
from tacroom.errors import NotFoundError
from tacroom.plots import assessment as charts
from tacroom.store.entries.studies import FitRun
from tacroom.web.forms.model import model_from
from tacroom.web.identity import Form, Member, Scientist, Serial
from tacroom.web.pages.studies import start_study
from tacroom.web.rendering import download, page
from tacroom.web.site import site_of
from tacroom.web.table_downloads import download_table, workbook_of
from tacroom.web.views.model_form import ModelForm
from tacroom.web.views.studies import FitView
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.studies import fits, studies
from tacroom.workflow.studies.inputs import FitSetup
from tacroom.workflow.studies.study_files import fit_files

router = APIRouter(prefix="/stocks/{stock}/fits")


def _earlier(request: Request, access: StockAccess, start: str) -> FitSetup | None:
    """Find what the form starts from. The examples stay out of a real stock's trail."""
    if start.startswith("example-") and site_of(request).demo:
        return fits.example(start.removeprefix("example-"))
    return studies.earlier_fit(access, start)


@router.get("")
def fits_page(request: Request, access: Member) -> Response:
    runs = [run for run in studies.unfinished(access) if run.kind == FitRun.KIND]
    return page(
        request,
        "studies/fits.html",
        records=access.records,
        roles=access.roles,
        runs=runs,
        examples=fits.EXAMPLES,
    )


@router.get("/new")
def model_page(request: Request, access: Scientist, start: str = "") -> Response:
    view = ModelForm(access.records, start, _earlier(request, access, start))
    return page(request, "studies/model_form.html", records=access.records, view=view)


@router.post("/new")
def fit_from_form(request: Request, access: Scientist, form: Form) -> Response:
    fields = model_from(form)
    earlier = _earlier(request, access, form["data"])
    if earlier is None:
        inputs = fits.on_stored_series(access.records, fields)
    else:
        inputs = fits.on_earlier_data(earlier, fields)
    return start_study(request, access, inputs)


@router.post("/uploads")
def fit_from_files(request: Request, access: Scientist, form: Form) -> Response:
    inputs = fits.from_files(access.records, form.files("files"))
    return start_study(request, access, inputs)


@router.get("/{number}")
def fit_page(request: Request, number: Serial, access: Member, variant: str = "") -> Response:
    fit = access.records.fit(number)
    return page(
        request,
        "studies/fit.html",
        records=access.records,
        roles=access.roles,
        view=FitView(fit, studies.results_of(access, fit), variant),
        charts=charts,
    )


@router.get("/{number}/all.zip")
def download_all(number: Serial, access: Member) -> Response:
    fit = access.records.fit(number)
    tables = fit_tables(studies.results_of(access, fit))
    filename = f"{access.stock.slug}-fit-{number}.zip"
    return download(fit_files(fit, tables, workbook_of(tables)), filename, "application/zip")


@router.get("/{number}/{table}.csv")
@router.get("/{number}/{table}.xlsx")
def download_results(request: Request, number: Serial, table: str, access: Member) -> Response:
    fit = access.records.fit(number)
    rows = fit_tables(studies.results_of(access, fit)).get(table)
    if not rows:
        raise NotFoundError("This fit has no such table.")
    return download_table(request, rows, f"{access.stock.slug}-fit-{number}-{table}")
