"""Haul records and their standardisation. All of it is for the group's scientists only."""

from typing import Any

from fastapi import APIRouter, Request, Response

from tacroom.cpue.spec import PRESETS, Spec, parse_spec, preset
from tacroom.errors import InputError
from tacroom.intake.formats.tacroom_csv import csv_file
from tacroom.intake.reading import QuestionError
from tacroom.plots import cpue as charts
from tacroom.plots.series import Values
from tacroom.store.models import Standardisation
from tacroom.web import addresses
from tacroom.web.forms.specification import new_columns, spec_of
from tacroom.web.forms.upload import read_options
from tacroom.web.identity import Form, Scientist, Serial
from tacroom.web.rendering import download, go, is_htmx, page
from tacroom.workflow.series.matching import likely_series
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.studies import hauls, standardisations

router = APIRouter(prefix="/stocks/{stock}/cpue")


def _address(access: StockAccess, run: Standardisation | None = None) -> str:
    return f"{addresses.stock(access.records)}/cpue" + (f"/{run.id}" if run else "")


def _used_or_newer(access: StockAccess, run: Standardisation) -> list[str]:
    return [
        file.sha256
        for file in hauls.haul_files(access)
        if file.sha256 in run.hauls or file.at > run.at
    ]


@router.get("")
def cpue_page(request: Request, access: Scientist) -> Response:
    files, runs = hauls.haul_files(access), standardisations.runs_of(access)
    return page(
        request,
        "studies/cpue/index.html",
        records=access.records,
        files=files,
        runs=runs,
        presets=PRESETS,
    )


@router.post("/hauls")
def add_hauls(request: Request, access: Scientist, form: Form) -> Response:
    if (upload := form.upload("file")) is None:
        raise InputError("Choose a file of haul records.")
    try:
        file = hauls.add_hauls(access, upload.filename or "", upload.file, read_options(form))
    except QuestionError as question:
        raise InputError(
            f"{question.question} Type one of these under Sheet: {', '.join(question.choices)}."
        ) from None
    return go(request, _address(access), f"{file.count:,} records are added.")


@router.get("/new")
def spec_page(request: Request, access: Scientist, start: str = "") -> Response:
    files = hauls.haul_files(access)
    columns = list(dict.fromkeys(name for file in files for name in file.header))
    year = next((name for name in columns if name.lower() == "year"), "")
    spec = (
        preset(start)
        if start in PRESETS
        else Spec(format=1, model="delta-lognormal", year=year, cpue="")
    )
    ticked = [file.sha256 for file in files]
    if start.isdecimal() and len(start) < 10:
        earlier = standardisations.run_numbered(access, int(start))
        spec, ticked = parse_spec(earlier.spec), _used_or_newer(access, earlier)
    return page(
        request,
        "studies/cpue/spec.html",
        records=access.records,
        files=files,
        ticked=ticked,
        columns=columns,
        spec=spec,
    )


@router.post("/check")
def count_exclusions(request: Request, access: Scientist, form: Form) -> Response:
    files = [file for file in hauls.haul_files(access) if file.sha256 in form.all("hauls")]
    context: dict[str, Any] = {"fault": None, "total": sum(file.count for file in files)}
    try:
        context["selected"] = standardisations.count_exclusions(
            access, spec_of(form), form.all("hauls")
        )
    except QuestionError as question:
        context["fault"] = question.question
    except InputError as error:
        context["fault"] = str(error)
    names = dict.fromkeys([*new_columns(form), *(name for file in files for name in file.header)])
    return page(request, "studies/cpue/counts.html", 200, names=names, **context)


@router.post("")
def start(request: Request, access: Scientist, form: Form) -> Response:
    return go(
        request, _address(access, standardisations.start(access, spec_of(form), form.all("hauls")))
    )


@router.post("/{number}/again")
def run_again(request: Request, number: Serial, access: Scientist, form: Form) -> Response:
    """On the files that it used, and those added since."""
    earlier = standardisations.run_numbered(access, number)
    hashes = _used_or_newer(access, earlier)
    return go(
        request, _address(access, standardisations.start(access, parse_spec(earlier.spec), hashes))
    )


def _last_series(access: StockAccess, run: Standardisation) -> tuple[str, Values] | None:
    """The stock's CPUE as it was stored when this was run."""
    name = likely_series(access.records, "cpue")
    revisions = (
        [own for own in access.records.series[name].revisions if own.entry.at < run.at]
        if name
        else []
    )
    return (f"Stored revision {revisions[-1].number}", revisions[-1].values) if revisions else None


@router.get("/{number}/index.csv")
def download_index(number: Serial, access: Scientist) -> Response:
    result, keys = (
        standardisations.run_numbered(access, number).result or {},
        ["index", "cv", "low", "high", "relative"],
    )
    rows: list[list[Any]] = [
        [int(year), *(result[key][year] for key in keys)] for year in result.get("index", ())
    ]
    return download(csv_file([["year", *keys], *rows]), f"standardisation-{number}.csv", "text/csv")


@router.get("/{number}")
def run_page(request: Request, number: Serial, access: Scientist) -> Response:
    run = standardisations.run_numbered(access, number)
    if is_htmx(request):
        return (
            page(request, "parts/progress.html", run=run)
            if run.status == "running"
            else go(request, _address(access, run))
        )
    files = [file for file in hauls.haul_files(access) if file.sha256 in run.hauls]
    context = {
        "records": access.records,
        "run": run,
        "files": files,
        "earlier": _last_series(access, run),
    }
    return page(request, "studies/cpue/run.html", 200, charts=charts, **context)


@router.post("/{number}/cancel")
def cancel(request: Request, number: Serial, access: Scientist, form: Form) -> Response:
    standardisations.cancel(access, number)
    return go(request, f"{_address(access)}/{number}")


@router.post("/{number}/use")
def use_series(request: Request, number: Serial, access: Scientist, form: Form) -> Response:
    upload = standardisations.stage_index(access, number, form["scale"] != "index")
    return go(request, f"{addresses.stock(access.records)}/uploads/{upload.id}")
