"""Running a standardisation as a job, and handing its index to the stock's series."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

import msgspec
from msgspec import UNSET, UnsetType
from sqlalchemy import Engine, select
from sqlalchemy.orm import Session

from tacroom import __version__
from tacroom.cpue.columns import columns_needed
from tacroom.cpue.hauls import Hauls, select_hauls
from tacroom.cpue.results import StandardisationResult
from tacroom.cpue.spec import Spec, parse_spec
from tacroom.cpue.withholding import without_record_values
from tacroom.errors import InputError, NotFoundError
from tacroom.intake.formats import tacroom_csv
from tacroom.intake.reading import Observation
from tacroom.intake.records import Records
from tacroom.store import originals
from tacroom.store.database import open_session
from tacroom.store.entries.series import Provenance, Revision
from tacroom.store.entries.studies import StandardisationStarted
from tacroom.store.jobs import defer
from tacroom.store.models import HaulFile, StagedUpload, Standardisation
from tacroom.workflow.series import uploads
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.stocks.uploaded_files import disguiser, last_import
from tacroom.workflow.studies import hauls, jobs

TASK = "standardise"
COUNTED_LIVE = 50_000  # records, while a specification is being typed
_READING_SHARE = 0.4  # of a job's progress bar; the rest is for fitting
_READING = "Reading the records"


class _PublicSpec(NamedTuple):
    """This is what every member may read of a specification."""

    text: str
    whole_spec: str | UnsetType  # the hash of the whole, if any of it was withheld


def runs_of(access: StockAccess) -> list[Standardisation]:
    """List the stock's standardisations, newest first."""
    access.require("scientist")
    query = select(Standardisation).filter_by(stock_id=access.stock.id)
    return list(access.session.scalars(query.order_by(Standardisation.id.desc())))


def run_numbered(access: StockAccess, number: int) -> Standardisation:
    access.require("scientist")
    run = access.session.get(Standardisation, number)
    if run is None or run.stock_id != access.stock.id:
        raise NotFoundError("This stock has no such standardisation.")
    return run


def result_of(run: Standardisation) -> StandardisationResult:
    if run.result is None:
        raise InputError("This standardisation has no result.")
    return cast(StandardisationResult, run.result)


def _chosen_files(access: StockAccess, hashes: Sequence[str]) -> list[HaulFile]:
    files = hauls.files_with_hashes(access, hashes)
    if not files:
        raise InputError("Choose at least one file of haul records.")
    return files


def hashes_to_repeat(access: StockAccess, run: Standardisation) -> list[str]:
    """Name the files that a run used, and those added since. A file that it left out stays out."""
    hashes = []
    for file in hauls.haul_files(access):
        if file.sha256 in run.hauls or file.at > run.at:
            hashes.append(file.sha256)
    return hashes


def count_exclusions(access: StockAccess, spec: Spec, hashes: Sequence[str]) -> Hauls:
    """Apply a specification to all the records or, if there are many, to the start of each file."""
    files = _chosen_files(access, hashes)
    total = sum(file.count for file in files)
    share = min(1, COUNTED_LIVE / total)
    records = []
    for file in files:
        most = max(1, round(share * file.count))
        records.append(hauls.load(access.session, file, columns_needed(spec), most))
    return select_hauls(records, spec)


def _public_spec(access: StockAccess, text: str) -> _PublicSpec:
    """Withhold any values that could name a vessel, and then keep the whole as a stored file."""
    spec = parse_spec(text)
    public = without_record_values(spec)
    if public == spec:
        return _PublicSpec(text, UNSET)
    # Without this first line, trying each vessel's name would find the one that gives the hash.
    disguise = disguiser(access)
    whole = f"# {disguise(text)}\n{text}".encode()
    return _PublicSpec(public.text, originals.keep(access.session, access.stock, whole))


def whole_spec(access: StockAccess, digest: str) -> bytes:
    """Give the specification behind a revision, with nothing withheld."""
    access.require("scientist")
    records = access.records
    imported = last_import(records)
    for revision in records.all_of(Revision):
        # An imported entry could name any hash, such as that of someone's private upload.
        if imported and revision.entry.number < imported.number:
            continue
        upload = revision.upload
        if upload and upload.standardisation and upload.standardisation.whole_spec == digest:
            return originals.original(access.session, access.stock, digest)
    raise NotFoundError("The whole specification is only where the standardisation was run.")


def start(access: StockAccess, spec: Spec, hashes: Sequence[str]) -> Standardisation:
    # Counting first has a wrong name refused at once, and not by the worker.
    count_exclusions(access, spec, hashes)
    digests = [file.sha256 for file in _chosen_files(access, hashes)]
    run = Standardisation(
        stock_id=access.stock.id, spec=spec.text, hauls=digests, author=access.user.name
    )
    with access.change("scientist"):
        access.session.add(run)
        access.session.flush()  # which gives the run its id
        public = _public_spec(access, run.spec)
        access.append(
            StandardisationStarted(hauls=digests, spec=public.text, whole_spec=public.whole_spec)
        )
        defer(access.session, TASK, {"number": run.id})
    return run


def start_again(access: StockAccess, number: int) -> Standardisation:
    """Run an earlier specification again, with any records that were added since."""
    earlier = run_numbered(access, number)
    return start(access, parse_spec(earlier.spec), hashes_to_repeat(access, earlier))


def cancel(access: StockAccess, number: int) -> None:
    run = run_numbered(access, number)
    jobs.cancel(access, Standardisation, run.id)


def perform(engine: Engine, number: int, earlier_attempts: int = 0) -> None:
    """A worker calls this for each job. Doing a job twice gives one result."""

    def report(share: float, message: str) -> None:
        if not jobs.report(engine, Standardisation, number, progress=share, message=message):
            raise jobs.EndedError

    def report_reading(share: float) -> None:
        report(_READING_SHARE * share, _READING)

    def report_fitting(share: float, message: str) -> None:
        report(_READING_SHARE + (1 - _READING_SHARE) * share, message)

    with jobs.failure_recorded(engine, Standardisation, number):
        jobs.check_attempts(earlier_attempts)
        # Only a worker needs the libraries that fit the model, and they are slow to import.
        from tacroom.cpue.diagnostics import analyse

        report_reading(0)
        with open_session(engine) as session:
            run = session.get_one(Standardisation, number)
            spec = parse_spec(run.spec)
            records = _load_records(session, run, spec, report_reading)
        result = analyse(select_hauls(records, spec), spec, report_fitting)
        result["software"] = __version__
        jobs.report(
            engine, Standardisation, number, status="done", progress=1, message="", result=result
        )


def _load_records(
    session: Session, run: Standardisation, spec: Spec, report: Callable[[float], None]
) -> list[Records]:
    query = select(HaulFile).filter_by(stock_id=run.stock_id).where(HaulFile.sha256.in_(run.hauls))
    files = session.scalars(query.order_by(HaulFile.id)).all()
    total = sum(file.count for file in files)
    in_earlier_files = 0

    def report_count(in_this_file: int) -> None:
        report((in_earlier_files + in_this_file) / total)

    records = []
    for file in files:
        records.append(hauls.load(session, file, columns_needed(spec), progress=report_count))
        in_earlier_files += file.count
    return records


def _six_digits(number: float | None) -> float | None:
    """Rounding makes the series that people read exactly the one that the rule uses."""
    if number is None:
        return None
    return float(f"{number:.6g}")


def stage_index(access: StockAccess, number: int, relative: bool) -> StagedUpload:
    """Offer a run's index as an upload. Its revision will say which records and model gave it."""
    run = run_numbered(access, number)
    result = result_of(run)
    convergence = result["checklist"][0]
    if not convergence["passed"]:
        raise InputError("This fit did not converge, so its index cannot be used.")

    indices = result["relative"] if relative else result["index"]
    observations = {}
    for year, index in indices.items():
        observations[int(year)] = Observation(_six_digits(index), _six_digits(result["cv"][year]))
    content = tacroom_csv.write({"cpue": observations})

    public = _public_spec(access, run.spec)
    provenance = Provenance(
        hauls=run.hauls,
        spec=public.text,
        whole_spec=public.whole_spec,
        relative=relative,
        software=result["software"],
    )
    filename = f"standardisation-{run.id}.csv"
    return uploads.stage(access, filename, content, provenance=msgspec.to_builtins(provenance))
