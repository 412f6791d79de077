"""The stock model: setting it up, and its fits."""

from typing import Any

from fastapi import APIRouter, Request, Response

from tacroom.assessment.model import Model
from tacroom.assessment.tables import fit_tables
from tacroom.errors import NotFoundError
from tacroom.intake.formats.own import csv_file
from tacroom.plots import assessment as charts
from tacroom.store.records import FIT
from tacroom.web import addresses
from tacroom.web.forms.model import NO_CATCH, model_from
from tacroom.web.identity import Form, Member, Scientist, Serial
from tacroom.web.rendering import download, go, page
from tacroom.web.site import site_of
from tacroom.workflow.stocks.access import Desk
from tacroom.workflow.studies import fits, studies
from tacroom.workflow.studies.study_files import fit_files

router = APIRouter(prefix="/stocks/{stock}/fits")


def _start(request: Request, desk: Desk, inputs: dict[str, Any]) -> Response:
    return go(request, addresses.running(desk.records, studies.start(desk, FIT, inputs)))


def _earlier(request: Request, desk: Desk, start: str) -> dict[str, Any] | None:
    """The inputs that a form starts from. The examples stay out of a real stock's trail."""
    if start.startswith("example-") and site_of(request).demo:
        return fits.example(start.removeprefix("example-"))
    return studies.inputs_named(desk, FIT, start)


@router.get("")
def fits_page(request: Request, desk: Member) -> Response:
    runs = [run for run in studies.unfinished(desk) if run.kind == FIT]
    context = {"records": desk.records, "roles": desk.roles, "runs": runs, "examples": fits.EXAMPLES}
    return page(request, "studies/fits.html", 200, **context)


@router.get("/new")
def model_page(request: Request, desk: Scientist, start: str = "") -> Response:
    earlier = _earlier(request, desk, start)
    columns = dict.fromkeys([*(earlier["data"] if earlier else ()), *sorted(fits.stored_columns(desk.records))])
    fields = fits.model_of(earlier).fields if earlier else {"name": f"{desk.records.name} stock model"}
    context = {"records": desk.records, "start": start, "earlier": earlier, "columns": columns, "no_catch": NO_CATCH}
    return page(request, "studies/model_form.html", 200, model=fields, **context)


@router.post("/new")
def fit_from_form(request: Request, desk: Scientist, form: Form) -> Response:
    fields, earlier = model_from(form), _earlier(request, desk, form["data"])
    if earlier is None:
        return _start(request, desk, fits.on_stored_series(desk.records, fields))
    before = fits.model_of(earlier)
    model = Model(fields | ({"simulated": True} if before.file.simulated else {}), before.columns)
    return _start(request, desk, fits.fit_inputs(model, earlier["origin"], earlier["series"]))


@router.post("/uploads")
def fit_from_files(request: Request, desk: Scientist, form: Form) -> Response:
    return _start(request, desk, fits.from_files(desk.records, form.files("files")))


@router.get("/{number}")
def fit_page(request: Request, number: Serial, desk: Member, variant: str = "") -> Response:
    record = desk.records.study(FIT, number)
    results = studies.results_of(desk, record)
    context = {"records": desk.records, "roles": desk.roles, "record": record, "results": results, "charts": charts}
    variant, spec = variant if variant in results else next(iter(results)), fits.model_of(record.details).file
    return page(request, "studies/fit.html", 200, variant=variant, spec=spec, tables=fit_tables(results), **context)


@router.get("/{number}/all.zip")
def download_all(number: Serial, desk: Member) -> Response:
    record = desk.records.study(FIT, number)
    content = fit_files(record, fit_tables(studies.results_of(desk, record)))
    return download(content, f"{desk.stock.slug}-fit-{number}.zip", "application/zip")


@router.get("/{number}/{table}.csv")
def download_table(number: Serial, table: str, desk: Member) -> Response:
    if not (rows := fit_tables(studies.results_of(desk, desk.records.study(FIT, number))).get(table)):
        raise NotFoundError("This fit has no such table.")
    return download(csv_file(rows), f"{desk.stock.slug}-fit-{number}-{table}.csv", "text/csv")
