"""Haul records and their standardisation. All of it is for the group's scientists only."""

from fastapi import APIRouter, Request, Response

from tacroom.cpue.spec import PRESETS
from tacroom.errors import InputError
from tacroom.intake.reading import QuestionError
from tacroom.plots import cpue as charts
from tacroom.web import addresses
from tacroom.web.forms.specification import question_in_form, spec_of
from tacroom.web.forms.upload import read_options
from tacroom.web.identity import Form, Scientist, Serial
from tacroom.web.rendering import go, is_htmx, page
from tacroom.web.table_downloads import download_table
from tacroom.web.views.standardisations import RunView, counts_of, index_table, spec_form
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.studies import hauls, standardisations

router = APIRouter(prefix="/stocks/{stock}/cpue")


def _list_address(access: StockAccess) -> str:
    return f"{addresses.stock(access.records)}/cpue"


def _run_address(access: StockAccess, number: int) -> str:
    return f"{_list_address(access)}/{number}"


@router.get("")
def cpue_page(request: Request, access: Scientist) -> Response:
    return page(
        request,
        "studies/cpue/index.html",
        records=access.records,
        files=hauls.haul_files(access),
        runs=standardisations.runs_of(access),
        presets=PRESETS,
    )


@router.post("/hauls")
def add_hauls(request: Request, access: Scientist, form: Form) -> Response:
    upload = form.upload("file")
    if upload is None:
        raise InputError("Choose a file of haul records.")
    try:
        file = hauls.add_hauls(access, upload.filename or "", upload.file, read_options(form))
    except QuestionError as question:
        sheets = ", ".join(question.choices)
        raise InputError(f"{question.question} Type one of these under Sheet: {sheets}.") from None
    return go(request, _list_address(access), f"{file.count:,} records are added.")


@router.get("/new")
def spec_page(request: Request, access: Scientist, start: str = "") -> Response:
    view = spec_form(access, start)
    return page(request, "studies/cpue/spec.html", records=access.records, view=view)


@router.post("/check")
def count_exclusions(request: Request, access: Scientist, form: Form) -> Response:
    hauls.choose_decimal_marks(access, form.prefixed("decimal."))
    return page(request, "studies/cpue/counts.html", counts=counts_of(access, form))


@router.post("")
def start(request: Request, access: Scientist, form: Form) -> Response:
    hauls.choose_decimal_marks(access, form.prefixed("decimal."))
    try:
        run = standardisations.start(access, spec_of(form), form.all("hauls"))
    except QuestionError as question:
        raise InputError(question_in_form(question)) from None
    return go(request, _run_address(access, run.id))


@router.post("/{number}/again")
def run_again(request: Request, number: Serial, access: Scientist, form: Form) -> Response:
    run = standardisations.start_again(access, number)
    return go(request, _run_address(access, run.id))


@router.get("/{number}/index.csv")
@router.get("/{number}/index.xlsx")
def download_index(request: Request, number: Serial, access: Scientist) -> Response:
    run = standardisations.run_numbered(access, number)
    return download_table(request, index_table(run), f"standardisation-{number}")


@router.get("/{number}")
def run_page(request: Request, number: Serial, access: Scientist) -> Response:
    run = standardisations.run_numbered(access, number)
    # The page asks for its progress bar again and again, and loads anew when the run ends.
    if is_htmx(request):
        if run.status == "running":
            return page(request, "parts/progress.html", run=run, progress=run.progress)
        return go(request, _run_address(access, run.id))
    return page(
        request,
        "studies/cpue/run.html",
        records=access.records,
        run=run,
        progress=run.progress,
        view=RunView(access.records, run, hauls.files_with_hashes(access, run.hauls)),
        charts=charts,
    )


@router.post("/{number}/cancel")
def cancel(request: Request, number: Serial, access: Scientist, form: Form) -> Response:
    standardisations.cancel(access, number)
    return go(request, _run_address(access, number))


@router.post("/{number}/use")
def use_series(request: Request, number: Serial, access: Scientist, form: Form) -> Response:
    upload = standardisations.stage_index(access, number, relative=form["scale"] != "index")
    return go(request, f"{addresses.stock(access.records)}/uploads/{upload.id}")
