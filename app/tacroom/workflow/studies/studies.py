"""Running fits, trials and tunings as jobs. Each is split into parts, which any worker may take."""

import json
import time
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, Protocol, overload

from sqlalchemy import Engine, delete, func, select, update
from sqlalchemy.orm import Session

from tacroom.assessment.results import Progress
from tacroom.errors import InputError, NotFoundError
from tacroom.simulation.result_types import TrialResult, TuningResult
from tacroom.store import originals
from tacroom.store.database import open_session
from tacroom.store.entries.studies import FitRun, StudyRecord, TrialRun, TuningRun
from tacroom.store.jobs import defer
from tacroom.store.models import RunningStudy, StudyPart
from tacroom.store.records import StockRecords
from tacroom.workflow.fields import line, whole_number
from tacroom.workflow.stocks.access import StockAccess, stock_access
from tacroom.workflow.stocks.records_cache import records_of
from tacroom.workflow.studies import jobs
from tacroom.workflow.studies.fits import FitResults, FitWork
from tacroom.workflow.studies.inputs import (
    FitInputs,
    FitSetup,
    Inputs,
    TrialInputs,
    TrialSetup,
    TuningSetup,
    as_stored,
    inputs_of,
)
from tacroom.workflow.studies.trials import TrialWork
from tacroom.workflow.studies.tunings import TuningWork

TASK = "study"
MAX_RUNNING = 10  # for one stock
_MOST_LISTED = 20
_REPORT_SECONDS = 0.5
_PARTS_IN_MEMORY = 20


class Work(Protocol):
    """This is what a kind of study provides. Its parts and results are JSON of its own shape."""

    @property
    def name(self) -> str: ...

    @property
    def count(self) -> int:
        """The work has this many parts."""

    def check(self) -> None:
        """Refuse at once what a worker would only fail on."""

    def part(self, number: int, progress: Progress) -> Any:
        """Do one part. It gives the same result in any process, and in any order."""

    def finish(self, parts: Iterable[Any]) -> Any:
        """Put the parts, which come in order, together as the full results."""

    def record(self, results: Any, number: int, name: str, digest: str) -> StudyRecord:
        """Make the audit entry. `digest` is the hash of the file that holds the results."""


def work_for(records: StockRecords, inputs: Inputs) -> Work:
    if isinstance(inputs, FitInputs):
        return FitWork(inputs)
    if isinstance(inputs, TrialInputs):
        return TrialWork(records, inputs)
    return TuningWork(records, inputs)


def start(access: StockAccess, inputs: Inputs) -> RunningStudy:
    """Check a study, and queue a job for each of its parts."""
    access.require("scientist")
    work = work_for(access.records, inputs)
    work.check()
    run = RunningStudy(
        stock_id=access.stock.id,
        user_id=access.user.id,
        kind=inputs.KIND,
        name=line(work.name, "a name"),
        inputs=as_stored(inputs),
    )
    with access.change("scientist"):
        running = [other for other in unfinished(access) if other.status == "running"]
        if len(running) >= MAX_RUNNING:
            raise InputError(
                f"This stock has {MAX_RUNNING} studies running. Wait for one, or cancel one."
            )
        access.session.add(run)
        access.session.flush()  # which gives the run its id
        arguments = []
        for number in range(work.count):
            access.session.add(StudyPart(study_id=run.id, number=number))
            arguments.append({"study": run.id, "part": number})
        defer(access.session, TASK, *arguments)
    return run


def run_now(access: StockAccess, inputs: Inputs) -> StudyRecord:
    """Run a study in this process. That suits only one that is known to be small."""
    work = work_for(access.records, inputs)
    parts = [work.part(number, _ignore_progress) for number in range(work.count)]
    results = work.finish(parts)
    with access.change("scientist") as records:
        number = len(records.studies(inputs.KIND)) + 1
        return _record(access, work, results, number, work.name)


def _ignore_progress(share: float, message: str) -> None:
    pass


def _record(access: StockAccess, work: Work, results: Any, number: int, name: str) -> StudyRecord:
    content = json.dumps(results, allow_nan=False).encode()
    digest = originals.keep(access.session, access.stock, content)
    return access.append(work.record(results, number, name, digest))


@overload
def results_of(access: StockAccess, record: FitRun) -> FitResults: ...
@overload
def results_of(access: StockAccess, record: TrialRun) -> TrialResult: ...
@overload
def results_of(access: StockAccess, record: TuningRun) -> TuningResult: ...
def results_of(access: StockAccess, record: StudyRecord) -> Any:
    """Read a study's full results from their stored file."""
    return json.loads(originals.original(access.session, access.stock, record.results))


def unfinished(access: StockAccess) -> list[RunningStudy]:
    """List the running studies, then those that failed or were cancelled, each newest first."""
    query = (
        select(RunningStudy)
        .filter_by(stock_id=access.stock.id)
        .where(RunningStudy.status != "done")
        .order_by(RunningStudy.status != "running", RunningStudy.id.desc())
        .limit(_MOST_LISTED)
    )
    return list(access.session.scalars(query))


def run_numbered(access: StockAccess, number: int) -> RunningStudy:
    run = access.session.get(RunningStudy, number)
    if run is None or run.stock_id != access.stock.id:
        raise NotFoundError("This stock has no such study.")
    return run


def progress_of(access: StockAccess, run: RunningStudy) -> float:
    """Give the share of a study that is done, from 0 to 1."""
    mean_of_parts = select(func.avg(StudyPart.progress)).filter_by(study_id=run.id)
    return access.session.scalar(mean_of_parts) or 0


def cancel(access: StockAccess, number: int) -> None:
    access.require("scientist")
    run = run_numbered(access, number)
    jobs.cancel(access, RunningStudy, run.id)


def _earlier(access: StockAccess, kind: str, name: str) -> StudyRecord | Inputs | None:
    """Find what a form starts from: 3 is a finished study, and run-3 one that did not finish."""
    if not name:
        return None
    number = whole_number(name.removeprefix("run-"), "The study to start from")
    if name.startswith("run-"):
        return inputs_of(run_numbered(access, number))
    return access.records.study(kind, number)


def earlier_fit(access: StockAccess, name: str) -> FitSetup | None:
    earlier = _earlier(access, FitRun.KIND, name)
    return earlier if isinstance(earlier, FitSetup) else None


def earlier_trial(access: StockAccess, name: str) -> TrialSetup | None:
    earlier = _earlier(access, TrialRun.KIND, name)
    return earlier if isinstance(earlier, TrialSetup) else None


def earlier_tuning(access: StockAccess, name: str) -> TuningSetup | None:
    earlier = _earlier(access, TuningRun.KIND, name)
    return earlier if isinstance(earlier, TuningSetup) else None


def perform(engine: Engine, study: int, part: int, earlier_attempts: int = 0) -> None:
    """A worker calls this for each job. Doing a part twice does no harm."""
    last_reported = 0.0

    def report_progress(share: float, message: str) -> None:
        nonlocal last_reported
        if time.monotonic() > last_reported + _REPORT_SECONDS:
            _save_part(engine, study, part, message, share)
            last_reported = time.monotonic()

    with jobs.failure_recorded(engine, RunningStudy, study):
        jobs.check_attempts(earlier_attempts)
        _save_part(engine, study, part, "Starting", progress=0)
        result = _cached_work(engine, study).part(part, report_progress)
        result_json = json.dumps(result, allow_nan=False)
        _save_part(engine, study, part, "Working", progress=1, result=result_json)
        _finish_if_complete(engine, study)
    _delete_parts_if_ended(engine, study)


@lru_cache(maxsize=2)
def _cached_work(engine: Engine, study: int) -> Work:
    """Setting a study up is slow, and a worker usually takes several of its parts in a row."""
    with open_session(engine) as session:
        run = session.get_one(RunningStudy, study)
        return work_for(records_of(session, run.stock.trail), inputs_of(run))


def _save_part(
    engine: Engine, study: int, part: int, message: str, progress: float, result: str | None = None
) -> None:
    with open_session(engine) as session, session.begin():
        if not jobs.advance(session, RunningStudy, study, message=message):
            raise jobs.EndedError
        # A part that another worker has already done is left as it is.
        if_not_done = update(StudyPart).filter_by(study_id=study, number=part, result=None)
        session.execute(if_not_done.values(progress=progress, result=result))


def _has_parts_left(session: Session, study: int) -> bool:
    not_done = select(StudyPart.number).filter_by(study_id=study, result=None)
    return session.execute(not_done.limit(1)).first() is not None


def _finish_if_complete(engine: Engine, study: int) -> None:
    """Whichever worker first finds every part done puts them together."""
    with open_session(engine) as session:
        run = session.get_one(RunningStudy, study)
        if run.status != "running" or _has_parts_left(session, study):
            return
        access = stock_access(session, run.user, run.stock.slug)
        with access.change("scientist") as records:
            number = len(records.studies(run.kind)) + 1
            is_first = jobs.advance(
                session, RunningStudy, study, status="done", message="", number=number
            )
            if not is_first:
                raise jobs.EndedError
            work = _cached_work(engine, study)
            _record(access, work, _results_from_parts(session, study, work), number, run.name)


def _results_from_parts(session: Session, study: int, work: Work) -> Any:
    # A large trial's parts would not all fit in memory, so they are fetched a few at a time.
    query = (
        select(StudyPart.result)
        .filter_by(study_id=study)
        .order_by(StudyPart.number)
        .execution_options(yield_per=_PARTS_IN_MEMORY)
    )
    texts = session.scalars(query)
    results = work.finish(json.loads(text or "") for text in texts)
    texts.close()
    return results


def _delete_parts_if_ended(engine: Engine, study: int) -> None:
    if_ended = select(RunningStudy.id).filter_by(id=study).where(RunningStudy.status != "running")
    with engine.begin() as connection:
        connection.execute(delete(StudyPart).where(StudyPart.study_id.in_(if_ended)))
