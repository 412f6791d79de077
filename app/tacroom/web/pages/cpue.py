"""Haul records and their standardisation. All of it is for the group's scientists only."""

from typing import Any

from fastapi import APIRouter, Request, Response

from tacroom.cpue.spec import PRESETS, Spec, parse_spec, preset
from tacroom.errors import InputError
from tacroom.intake.formats.own import csv_file
from tacroom.intake.reading import QuestionError
from tacroom.plots import cpue as charts
from tacroom.plots.series import Values
from tacroom.store.models import Standardisation
from tacroom.web import addresses
from tacroom.web.forms.specification import new_columns, spec_of
from tacroom.web.identity import Form, Scientist, Serial
from tacroom.web.pages.uploads import read_options
from tacroom.web.rendering import download, go, is_htmx, page
from tacroom.workflow.series.matching import likely_series
from tacroom.workflow.stocks.access import Desk
from tacroom.workflow.studies import hauls, standardisations

router = APIRouter(prefix="/stocks/{stock}/cpue")


def _address(desk: Desk, run: Standardisation | None = None) -> str:
    return f"{addresses.stock(desk.records)}/cpue" + (f"/{run.id}" if run else "")


def _used_or_newer(desk: Desk, run: Standardisation) -> list[str]:
    return [file.sha256 for file in hauls.haul_files(desk) if file.sha256 in run.hauls or file.at > run.at]


@router.get("")
def cpue_page(request: Request, desk: Scientist) -> Response:
    files, runs = hauls.haul_files(desk), standardisations.runs_of(desk)
    return page(request, "studies/cpue/index.html", records=desk.records, files=files, runs=runs, presets=PRESETS)


@router.post("/hauls")
def add_hauls(request: Request, desk: Scientist, form: Form) -> Response:
    if (upload := form.upload("file")) is None:
        raise InputError("Choose a file of haul records.")
    try:
        file = hauls.add_hauls(desk, upload.filename or "", upload.file, read_options(form))
    except QuestionError as question:
        raise InputError(f"{question.question} Type one of these under Sheet: {', '.join(question.choices)}.") from None
    return go(request, _address(desk), f"{file.count:,} records are added.")


@router.get("/new")
def spec_page(request: Request, desk: Scientist, start: str = "") -> Response:
    files = hauls.haul_files(desk)
    columns = list(dict.fromkeys(name for file in files for name in file.header))
    year = next((name for name in columns if name.lower() == "year"), "")
    spec = preset(start) if start in PRESETS else Spec(format=1, model="delta-lognormal", year=year, cpue="")
    ticked = [file.sha256 for file in files]
    if start.isdecimal() and len(start) < 10:
        earlier = standardisations.run_numbered(desk, int(start))
        spec, ticked = parse_spec(earlier.spec), _used_or_newer(desk, earlier)
    return page(
        request, "studies/cpue/spec.html", records=desk.records, files=files, ticked=ticked, columns=columns, spec=spec
    )


@router.post("/check")
def count_exclusions(request: Request, desk: Scientist, form: Form) -> Response:
    files = [file for file in hauls.haul_files(desk) if file.sha256 in form.all("hauls")]
    context: dict[str, Any] = {"fault": None, "total": sum(file.count for file in files)}
    try:
        context["selected"] = standardisations.count_exclusions(desk, spec_of(form), form.all("hauls"))
    except QuestionError as question:
        context["fault"] = question.question
    except InputError as error:
        context["fault"] = str(error)
    names = dict.fromkeys([*new_columns(form), *(name for file in files for name in file.header)])
    return page(request, "studies/cpue/counts.html", 200, names=names, **context)


@router.post("")
def start(request: Request, desk: Scientist, form: Form) -> Response:
    return go(request, _address(desk, standardisations.start(desk, spec_of(form), form.all("hauls"))))


@router.post("/{number}/again")
def run_again(request: Request, number: Serial, desk: Scientist, form: Form) -> Response:
    """On the files that it used, and those added since."""
    earlier = standardisations.run_numbered(desk, number)
    hashes = _used_or_newer(desk, earlier)
    return go(request, _address(desk, standardisations.start(desk, parse_spec(earlier.spec), hashes)))


def _last_series(desk: Desk, run: Standardisation) -> tuple[str, Values] | None:
    """The stock's CPUE as it was stored when this was run."""
    name = likely_series(desk.records, "cpue")
    revisions = [own for own in desk.records.series[name].revisions if own.entry.at < run.at] if name else []
    return (f"Stored revision {revisions[-1].number}", revisions[-1].values) if revisions else None


@router.get("/{number}/index.csv")
def download_index(number: Serial, desk: Scientist) -> Response:
    result, keys = standardisations.run_numbered(desk, number).result or {}, ["index", "cv", "low", "high", "relative"]
    rows: list[list[Any]] = [[int(year), *(result[key][year] for key in keys)] for year in result.get("index", ())]
    return download(csv_file([["year", *keys], *rows]), f"standardisation-{number}.csv", "text/csv")


@router.get("/{number}")
def run_page(request: Request, number: Serial, desk: Scientist) -> Response:
    run = standardisations.run_numbered(desk, number)
    if is_htmx(request):
        return (
            page(request, "parts/progress.html", run=run)
            if run.status == "running"
            else go(request, _address(desk, run))
        )
    files = [file for file in hauls.haul_files(desk) if file.sha256 in run.hauls]
    context = {"records": desk.records, "run": run, "files": files, "earlier": _last_series(desk, run)}
    return page(request, "studies/cpue/run.html", 200, charts=charts, **context)


@router.post("/{number}/cancel")
def cancel(request: Request, number: Serial, desk: Scientist, form: Form) -> Response:
    standardisations.cancel(desk, number)
    return go(request, f"{_address(desk)}/{number}")


@router.post("/{number}/use")
def use_series(request: Request, number: Serial, desk: Scientist, form: Form) -> Response:
    upload = standardisations.stage_index(desk, number, form["scale"] != "index")
    return go(request, f"{addresses.stock(desk.records)}/uploads/{upload.id}")
