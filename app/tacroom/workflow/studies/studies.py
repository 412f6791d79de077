"""Running fits, trials and tunings as jobs. Each is split into parts, which any worker may take."""

import json
import time
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, Protocol

from sqlalchemy import Engine, delete, func, select, update

from tacroom import __version__
from tacroom.assessment.results import Progress
from tacroom.errors import InputError, NotFoundError
from tacroom.store import originals
from tacroom.store.database import open_session
from tacroom.store.entries.studies import StudyRecord
from tacroom.store.jobs import defer
from tacroom.store.models import RunningStudy, StudyPart
from tacroom.store.records import FIT, TRIAL, TUNING, StockRecords
from tacroom.workflow.fields import line, whole_number
from tacroom.workflow.stocks.access import StockAccess, stock_access
from tacroom.workflow.stocks.records_cache import records_of
from tacroom.workflow.studies import jobs
from tacroom.workflow.studies.fits import FitWork
from tacroom.workflow.studies.trials import TrialWork
from tacroom.workflow.studies.tunings import TuningWork

TASK = "study"
MAX_RUNNING = 10  # for one stock
_REPORT_SECONDS = 0.5
Json = dict[str, Any]


class Work(Protocol):
    """Made from the stock's records and a study's inputs, which hold or pin all that it needs."""

    @property
    def name(self) -> str: ...

    @property
    def count(self) -> int: ...

    def check(self) -> None: ...

    def part(self, number: int, progress: Progress) -> Json: ...

    def finish(self, parts: Iterable[Json]) -> tuple[Json, Json]:
        """What the audit entry adds to the inputs, and the full results."""


WORK: dict[str, Callable[[StockRecords, Json], Work]] = {
    FIT: FitWork,
    TRIAL: TrialWork,
    TUNING: TuningWork,
}


def start(access: StockAccess, kind: str, inputs: Json) -> RunningStudy:
    access.require("scientist")
    work = WORK[kind](access.records, inputs)
    work.check()
    run = RunningStudy(
        stock_id=access.stock.id, user_id=access.user.id, kind=kind, name=line(work.name, "a name")
    )
    run.inputs = inputs
    with access.change("scientist"):
        if sum(own.status == "running" for own in unfinished(access)) >= MAX_RUNNING:
            raise InputError(
                f"This stock has {MAX_RUNNING} studies running. Wait for one, or cancel one."
            )
        access.session.add(run)
        access.session.flush()
        access.session.add_all(
            StudyPart(study_id=run.id, number=number) for number in range(work.count)
        )
        defer(
            access.session,
            TASK,
            *({"study": run.id, "part": number} for number in range(work.count)),
        )
    return run


def unfinished(access: StockAccess) -> list[RunningStudy]:
    """Newest first, with those that failed or were cancelled."""
    query = (
        select(RunningStudy)
        .filter_by(stock_id=access.stock.id)
        .where(RunningStudy.status != "done")
    )
    return list(
        access.session.scalars(
            query.order_by(RunningStudy.status != "running", RunningStudy.id.desc()).limit(20)
        )
    )


def run_numbered(access: StockAccess, number: int) -> RunningStudy:
    run = access.session.get(RunningStudy, number)
    if run is None or run.stock_id != access.stock.id:
        raise NotFoundError("This stock has no such study.")
    return run


def inputs_named(access: StockAccess, kind: str, name: str) -> Json | None:
    """For a form to start from: 3 is a finished study, and run-3 one that failed or was cancelled."""
    if not name:
        return None
    if not name.startswith("run-"):
        return access.records.study(kind, whole_number(name, "The study to start from")).details
    run = run_numbered(access, whole_number(name.removeprefix("run-"), "The study to start from"))
    return run.inputs if run.kind == kind else None


def progress_of(access: StockAccess, run: RunningStudy) -> float:
    return (
        access.session.scalar(select(func.avg(StudyPart.progress)).filter_by(study_id=run.id)) or 0
    )


def cancel(access: StockAccess, number: int) -> None:
    access.require("scientist")
    run = run_numbered(access, number)
    jobs.advance(
        access.session,
        RunningStudy,
        run.id,
        status="cancelled",
        message=f"Cancelled by {access.user.name}.",
    )
    access.session.commit()


def results_of(access: StockAccess, record: StudyRecord) -> Json:
    results: Json = json.loads(
        originals.original(access.session, access.stock, record.details["results"])
    )
    return results


def _record(access: StockAccess, kind: str, name: str, details: Json, results: Json) -> StudyRecord:
    digest = originals.keep(
        access.session, access.stock, json.dumps(results, allow_nan=False).encode()
    )
    number = len(access.records.studies(kind)) + 1
    entry = access.record(
        kind, number=number, name=name, results=digest, software=__version__, **details
    )
    return access.records.study(kind, entry.details["number"])


def run_now(access: StockAccess, kind: str, inputs: Json) -> StudyRecord:
    """In this process, for what is known to be small."""
    work = WORK[kind](access.records, inputs)
    summary, results = work.finish(
        [work.part(number, lambda *_: None) for number in range(work.count)]
    )
    with access.change("scientist"):
        return _record(access, kind, work.name, inputs | summary, results)


@lru_cache(maxsize=2)
def _work(engine: Engine, study: int) -> Work:
    with open_session(engine) as session:
        run = session.get_one(RunningStudy, study)
        return WORK[run.kind](records_of(session, run.stock.trail), run.inputs)


def _save(engine: Engine, study: int, part: int, message: str, **values: Any) -> None:
    with open_session(engine) as session, session.begin():
        if not jobs.advance(session, RunningStudy, study, message=message):
            raise jobs.EndedError
        session.execute(
            update(StudyPart).filter_by(study_id=study, number=part, result=None).values(values)
        )


def _finish(engine: Engine, study: int) -> None:
    """Whichever worker first finds every part done puts them together."""
    with open_session(engine) as session:
        run, parts = (
            session.get_one(RunningStudy, study),
            select(StudyPart.result).filter_by(study_id=study),
        )
        if (
            run.status != "running"
            or session.execute(parts.filter_by(result=None).limit(1)).first()
        ):
            return
        access = stock_access(session, run.user, run.stock.slug)
        with access.change("scientist") as records:
            number = len(records.studies(run.kind)) + 1
            if not jobs.advance(
                session, RunningStudy, study, status="done", message="", number=number
            ):
                raise jobs.EndedError
            texts = session.scalars(
                parts.order_by(StudyPart.number).execution_options(yield_per=20)
            )
            summary, results = _work(engine, study).finish(json.loads(text or "") for text in texts)
            texts.close()
            _record(access, run.kind, run.name, run.inputs | summary, results)


def perform(engine: Engine, study: int, part: int, earlier_attempts: int = 0) -> None:
    """The job itself."""
    reported = 0.0

    def progress(share: float, message: str) -> None:
        nonlocal reported
        if time.monotonic() > reported + _REPORT_SECONDS:
            _save(engine, study, part, message, progress=share)
            reported = time.monotonic()

    with jobs.failure_recorded(engine, RunningStudy, study):
        jobs.check_attempts(earlier_attempts)
        _save(engine, study, part, "Starting", progress=0)
        result = json.dumps(_work(engine, study).part(part, progress), allow_nan=False)
        _save(engine, study, part, "Working", progress=1, result=result)
        _finish(engine, study)
    with engine.begin() as connection:
        ended = select(RunningStudy.id).where(
            RunningStudy.id == study, RunningStudy.status != "running"
        )
        connection.execute(delete(StudyPart).where(StudyPart.study_id.in_(ended)))
