"""The stock model: setting it up, and its fits."""

from fastapi import APIRouter, Request, Response

from tacroom.assessment.tables import fit_tables
from tacroom.errors import NotFoundError
from tacroom.intake.formats.tacroom_csv import csv_file
from tacroom.plots import assessment as charts
from tacroom.store.records import FIT
from tacroom.web import addresses
from tacroom.web.forms.model import NO_CATCH, model_from
from tacroom.web.identity import Form, Member, Scientist, Serial
from tacroom.web.rendering import download, go, page
from tacroom.web.site import site_of
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.studies import fits, studies
from tacroom.workflow.studies.inputs import FitInputs, FitSetup
from tacroom.workflow.studies.stored_series import stored_columns
from tacroom.workflow.studies.study_files import fit_files

router = APIRouter(prefix="/stocks/{stock}/fits")


def _start(request: Request, access: StockAccess, inputs: FitInputs) -> Response:
    return go(request, addresses.running(access.records, studies.start(access, inputs)))


def _earlier(request: Request, access: StockAccess, start: str) -> FitSetup | None:
    """The inputs that a form starts from. The examples stay out of a real stock's trail."""
    if start.startswith("example-") and site_of(request).demo:
        return fits.example(start.removeprefix("example-"))
    return studies.earlier_fit(access, start)


@router.get("")
def fits_page(request: Request, access: Member) -> Response:
    runs = [run for run in studies.unfinished(access) if run.kind == FIT]
    context = {
        "records": access.records,
        "roles": access.roles,
        "runs": runs,
        "examples": fits.EXAMPLES,
    }
    return page(request, "studies/fits.html", 200, **context)


@router.get("/new")
def model_page(request: Request, access: Scientist, start: str = "") -> Response:
    earlier = _earlier(request, access, start)
    columns = dict.fromkeys(
        [*(earlier.data if earlier else ()), *sorted(stored_columns(access.records))]
    )
    fields = (
        fits.model_of(earlier).fields if earlier else {"name": f"{access.records.name} stock model"}
    )
    context = {
        "records": access.records,
        "start": start,
        "earlier": earlier,
        "columns": columns,
        "no_catch": NO_CATCH,
    }
    return page(request, "studies/model_form.html", 200, model=fields, **context)


@router.post("/new")
def fit_from_form(request: Request, access: Scientist, form: Form) -> Response:
    fields, earlier = model_from(form), _earlier(request, access, form["data"])
    if earlier is None:
        return _start(request, access, fits.on_stored_series(access.records, fields))
    return _start(request, access, fits.on_earlier_data(earlier, fields))


@router.post("/uploads")
def fit_from_files(request: Request, access: Scientist, form: Form) -> Response:
    return _start(request, access, fits.from_files(access.records, form.files("files")))


@router.get("/{number}")
def fit_page(request: Request, number: Serial, access: Member, variant: str = "") -> Response:
    record = access.records.fit(number)
    results = studies.results_of(access, record)
    context = {
        "records": access.records,
        "roles": access.roles,
        "record": record,
        "results": results,
        "charts": charts,
    }
    variant, spec = (
        variant if variant in results else next(iter(results)),
        fits.model_of(record).file,
    )
    return page(
        request,
        "studies/fit.html",
        200,
        variant=variant,
        spec=spec,
        tables=fit_tables(results),
        **context,
    )


@router.get("/{number}/all.zip")
def download_all(number: Serial, access: Member) -> Response:
    record = access.records.fit(number)
    content = fit_files(record, fit_tables(studies.results_of(access, record)))
    return download(content, f"{access.stock.slug}-fit-{number}.zip", "application/zip")


@router.get("/{number}/{table}.csv")
def download_table(number: Serial, table: str, access: Member) -> Response:
    if not (rows := fit_tables(studies.results_of(access, access.records.fit(number))).get(table)):
        raise NotFoundError("This fit has no such table.")
    return download(csv_file(rows), f"{access.stock.slug}-fit-{number}-{table}.csv", "text/csv")
