"""Tuning a trial's rule, and saving the result as a draft."""

from fastapi import APIRouter, Request, Response

from tacroom.intake.formats.tacroom_csv import csv_file
from tacroom.plots.trials import tuning_charts
from tacroom.simulation.tables import tuning_rows, tuning_text
from tacroom.web import addresses
from tacroom.web.forms.trial import goal_from
from tacroom.web.identity import Form, Member, Scientist, Serial
from tacroom.web.rendering import download, go, page
from tacroom.workflow.fields import whole_number
from tacroom.workflow.reviews.tuned_drafts import save_draft
from tacroom.workflow.studies import studies, trials, tunings
from tacroom.workflow.studies.inputs import TuningInputs

router = APIRouter(prefix="/stocks/{stock}")


@router.get("/trials/{number}/tunings/new")
def form_page(request: Request, number: Serial, access: Scientist, start: str = "") -> Response:
    record, earlier = (
        access.records.trial(number),
        studies.earlier_tuning(access, start),
    )
    trial, variants = (
        trials.trial_of(record),
        studies.results_of(access, record)["descriptions"],
    )
    removals = [
        pair
        for name in reversed(trial.candidates)
        for pair in trial.candidate(name).removals.items()
    ]
    rules = [(name, trial.rules[own.rule]) for name, own in removals if own.rule]
    parameters = {
        f"{name}.{key}": own for name, rule in rules for key, own in rule.file.parameters.items()
    }
    demands = [f"{name}.scale" for name, own in trial.file.removals.items() if not own.is_unlimited]
    context = {
        "records": access.records,
        "record": record,
        "trial": trial,
        "variants": variants,
        "demands": demands,
    }
    return page(
        request,
        "studies/tuning_form.html",
        200,
        parameters=parameters,
        goal=earlier.goal if earlier else {},
        **context,
    )


@router.post("/trials/{number}/tunings/new")
def tune(request: Request, number: Serial, access: Scientist, form: Form) -> Response:
    run = studies.start(
        access,
        TuningInputs(trial=access.records.trial(number).number, goal=goal_from(form)),
    )
    return go(request, addresses.running(access.records, run))


@router.get("/tunings/{number}")
def tuning_page(request: Request, number: Serial, access: Member) -> Response:
    record = access.records.tuning(number)
    results, goal = studies.results_of(access, record), tunings.goal_of(record)
    return page(
        request,
        "studies/tuning.html",
        records=access.records,
        roles=access.roles,
        record=record,
        goal=goal,
        results=results,
        rows=tuning_text(tuning_rows(results, goal.sweep)),
        charts=tuning_charts(results, goal.sweep),
        versions=tunings.tuned_versions(access.records, record),
    )


@router.get("/tunings/{number}/tuning.csv")
def download_table(number: Serial, access: Member) -> Response:
    record = access.records.tuning(number)
    rows = tuning_rows(studies.results_of(access, record), tunings.goal_of(record).sweep)
    return download(csv_file(rows), f"{access.stock.slug}-tuning-{number}.csv", "text/csv")


@router.post("/tunings/{number}/versions")
def save_tuned_rule(request: Request, number: Serial, access: Scientist, form: Form) -> Response:
    record, row = access.records.tuning(number), whole_number(form["row"], "The row")
    version = save_draft(access, record, row, form["removal"], form["procedure"])
    address = addresses.procedure(access.records, access.records.procedure(form["procedure"]))
    return go(request, address, f"The tuned rule is saved as version {version}, a draft.")
