"""Simulation trials: setting them up, and their results."""

from fastapi import APIRouter, Request, Response

from tacroom.assessment.stock import Stock
from tacroom.errors import NotFoundError
from tacroom.intake.formats.tacroom_csv import csv_file
from tacroom.plots import trials as charts
from tacroom.reports.seal import seal_of
from tacroom.rules.library import ready_rules
from tacroom.simulation.tables import comparison, trial_tables
from tacroom.simulation.trial import READY
from tacroom.store.entries.studies import TrialRun
from tacroom.store.records import FIT, TRIAL, StockRecords
from tacroom.web import addresses
from tacroom.web.forms.trial import candidate_rows, first_trial, trial_from
from tacroom.web.identity import Form, Member, Scientist, Serial
from tacroom.web.pages.documents import Paper, typeset
from tacroom.web.rendering import download, go, page
from tacroom.web.site import site_of
from tacroom.workflow.demo import start_midwater_tuning
from tacroom.workflow.fields import whole_number
from tacroom.workflow.reviews.envelopes import freezable
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.studies import fits, studies, trials
from tacroom.workflow.studies.inputs import TrialInputs, TrialSetup
from tacroom.workflow.studies.rule_sources import fields_to_repeat, lookalikes, rules_run
from tacroom.workflow.studies.study_files import trial_files

router = APIRouter(prefix="/stocks/{stock}/trials")


def _start(request: Request, access: StockAccess, inputs: TrialInputs) -> Response:
    return go(request, addresses.running(access.records, studies.start(access, inputs)))


@router.get("")
def trials_page(request: Request, access: Member) -> Response:
    if site_of(request).demo:
        start_midwater_tuning(access)
    runs = [run for run in studies.unfinished(access) if run.kind != FIT]
    return page(
        request, "studies/trials.html", records=access.records, roles=access.roles, runs=runs
    )


def _rule_choices(records: StockRecords, earlier: TrialSetup | None) -> list[tuple[str, str]]:
    versions = records.versions_by_name
    stored = {
        name: f"{version.details['name']}, version {version.number}"
        for name, version in versions.items()
    }
    ready = {READY + key: f"Ready rule: {rule.file.name}" for key, rule in ready_rules().items()}
    files = {
        name: name for name in (earlier.rules if earlier else ()) if name not in stored | ready
    }
    return list((stored | files | ready).items())


@router.get("/new")
def form_page(request: Request, access: Scientist, start: str = "", fit: int = 0) -> Response:
    records, earlier = access.records, studies.earlier_trial(access, start)
    if not records.studies(FIT):
        return go(request, addresses.study(records, TRIAL))
    record = records.fit(fit or (earlier.fit if earlier else len(records.studies(FIT))))
    model = fits.model_of(record)
    stock = Stock(model.variant(model.variants[0]), model.columns)
    if earlier is None:
        fields = first_trial(records, stock)
    elif isinstance(earlier, TrialRun):
        fields = fields_to_repeat(records, earlier)
    else:
        fields = trials.trial_of(earlier).fields
    rivals, changes = candidate_rows(fields)
    context = {
        "records": records,
        "start": start,
        "earlier": earlier,
        "fit": record,
        "model": model,
        "stock": stock,
    }
    rules = _rule_choices(records, earlier)
    return page(
        request,
        "studies/trial_form.html",
        200,
        trial=fields,
        rules=rules,
        rivals=rivals,
        changes=changes,
        **context,
    )


@router.post("/new")
def run_from_form(request: Request, access: Scientist, form: Form) -> Response:
    earlier, fit = (
        studies.earlier_trial(access, form["start"]),
        whole_number(form["fit"], "The fit"),
    )
    order = trials.trial_of(earlier).candidates if earlier else []
    fields = trial_from(form, order)
    inputs = trials.from_fields(access.records, fit, fields, earlier, bool(form["history"]))
    return _start(request, access, inputs)


@router.post("/uploads")
def run_from_files(request: Request, access: Scientist, form: Form) -> Response:
    fit = whole_number(form["fit"], "The fit")
    return _start(request, access, trials.from_files(access.records, fit, form.files("files")))


@router.get("/{number}")
def trial_page(
    request: Request, number: Serial, access: Member, variant: str = "", removal: str = ""
) -> Response:
    record = access.records.trial(number)
    results = studies.results_of(access, record)
    variant = variant if variant in results["variants"] else results["pessimistic"]
    removals = list(results["variants"][variant]["removals"])
    return page(
        request,
        "studies/trial.html",
        records=access.records,
        roles=access.roles,
        record=record,
        spec=trials.trial_of(record).file,
        results=results,
        variant=variant,
        removals=removals,
        removal=removal if removal in removals else charts.main_removal(results),
        rows=comparison(results, variant),
        rules_run=rules_run(access.records, record),
        versions_run=record.versions_run(access.records),
        lookalikes=lookalikes(access.records, record),
        charts=charts,
        tables=trial_tables(results),
        freezable=freezable(access.records, record),
    )


@router.get("/{number}/all.zip")
def download_all(number: Serial, access: Member) -> Response:
    record = access.records.trial(number)
    content = trial_files(access.records, record, trial_tables(studies.results_of(access, record)))
    return download(content, f"{access.stock.slug}-trial-{number}.zip", "application/zip")


@router.get("/{number}/{table}.csv")
def download_table(number: Serial, table: str, access: Member) -> Response:
    if not (
        rows := trial_tables(studies.results_of(access, access.records.trial(number))).get(table)
    ):
        raise NotFoundError("This trial has no such table.")
    return download(csv_file(rows), f"{access.stock.slug}-trial-{number}-{table}.csv", "text/csv")


@router.get("/{number}/paper.{kind}")
def download_paper(number: Serial, kind: Paper, access: Member) -> Response:
    from tacroom.reports.trials import trial_paper

    record, seal = access.records.trial(number), seal_of(access.session, access.records)
    description = trials.trial_of(record).file.description
    paper = trial_paper(
        access.records, record, studies.results_of(access, record), description, seal
    )
    return typeset(paper, kind, f"{access.stock.slug}-trial-{number}")
