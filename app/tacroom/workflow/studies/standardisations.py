"""Running a standardisation as a job, and handing its index to the stock's series."""

from collections.abc import Sequence

from sqlalchemy import Engine, select

from tacroom import __version__
from tacroom.cpue.columns import columns_needed
from tacroom.cpue.hauls import Hauls, select_hauls
from tacroom.cpue.results import StandardisationResult
from tacroom.cpue.spec import Spec, parse_spec
from tacroom.cpue.withholding import without_record_values
from tacroom.errors import InputError, NotFoundError
from tacroom.intake.formats import tacroom_csv
from tacroom.intake.reading import Observation
from tacroom.store import originals
from tacroom.store.database import open_session
from tacroom.store.jobs import defer
from tacroom.store.models import HaulFile, StagedUpload, Standardisation
from tacroom.workflow.series import uploads
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.stocks.uploaded_files import disguiser, last_import
from tacroom.workflow.studies import hauls, jobs

TASK = "standardise"
COUNTED_LIVE = 50_000


def _chosen(access: StockAccess, hashes: Sequence[str]) -> list[HaulFile]:
    if not (files := [file for file in hauls.haul_files(access) if file.sha256 in hashes]):
        raise InputError("Choose at least one file of haul records.")
    return files


def count_exclusions(access: StockAccess, spec: Spec, hashes: Sequence[str]) -> Hauls:
    """On all the records or, if there are many, on the start of each file."""
    files = _chosen(access, hashes)
    share = min(1, COUNTED_LIVE / sum(file.count for file in files))
    return select_hauls(
        [
            hauls.load(access.session, f, columns_needed(spec), max(1, round(share * f.count)))
            for f in files
        ],
        spec,
    )


def runs_of(access: StockAccess) -> list[Standardisation]:
    access.require("scientist")
    query = (
        select(Standardisation)
        .filter_by(stock_id=access.stock.id)
        .order_by(Standardisation.id.desc())
    )
    return list(access.session.scalars(query))


def run_numbered(access: StockAccess, number: int) -> Standardisation:
    access.require("scientist")
    run = access.session.get(Standardisation, number)
    if run is None or run.stock_id != access.stock.id:
        raise NotFoundError("This stock has no such standardisation.")
    return run


def _spec_for_trail(access: StockAccess, text: str) -> dict[str, str]:
    """Return what every member may read of a specification, and the hash of the rest if any."""
    spec = parse_spec(text)
    public = without_record_values(spec)
    if public == spec:
        return {"spec": text}
    # Without this first line, trying each vessel's name would find the one that gives the hash.
    whole = f"# {disguiser(access)(text)}\n{text}".encode()
    return {"spec": public.text, "whole_spec": originals.keep(access.session, access.stock, whole)}


def whole_spec(access: StockAccess, digest: str) -> bytes:
    """Return the specification behind a revision, with nothing withheld."""
    access.require("scientist")
    for entry in access.records.of_kind("series_revised"):
        provenance = (entry.details.get("source") or {}).get("standardisation", {})
        if provenance.get("whole_spec") != digest:
            continue
        # An imported entry could name any hash, such as that of someone's private upload.
        imported = last_import(access.records)
        if imported and entry.number < imported.number:
            continue
        return originals.original(access.session, access.stock, digest)
    raise NotFoundError("The whole specification is only where the standardisation was run.")


def start(access: StockAccess, spec: Spec, hashes: Sequence[str]) -> Standardisation:
    count_exclusions(
        access, spec, hashes
    )  # so that a wrong name is refused at once, not by the worker
    digests = [file.sha256 for file in _chosen(access, hashes)]
    run = Standardisation(
        stock_id=access.stock.id, spec=spec.text, hauls=digests, author=access.user.name
    )
    with access.change("scientist"):
        access.session.add(run)
        access.record("standardisation_started", hauls=digests, **_spec_for_trail(access, run.spec))
        defer(access.session, TASK, {"number": run.id})
    return run


def cancel(access: StockAccess, number: int) -> None:
    run = run_numbered(access, number)
    jobs.advance(
        access.session,
        Standardisation,
        run.id,
        status="cancelled",
        message=f"Cancelled by {access.user.name}.",
    )
    access.session.commit()


def _analyse(engine: Engine, number: int) -> StandardisationResult:
    from tacroom.cpue.diagnostics import analyse

    def report(share: float, message: str) -> None:
        if not jobs.report(engine, Standardisation, number, progress=share, message=message):
            raise jobs.EndedError

    report(0, "Reading the records")
    with open_session(engine) as session:
        run = session.get_one(Standardisation, number)
        query = select(HaulFile).where(
            HaulFile.stock_id == run.stock_id, HaulFile.sha256.in_(run.hauls)
        )
        spec, files = parse_spec(run.spec), session.scalars(query.order_by(HaulFile.id)).all()
        total, done, records = sum(file.count for file in files), 0, []

        def reading(count: int) -> None:
            report(0.4 * (done + count) / total, "Reading the records")

        for file in files:
            records.append(hauls.load(session, file, columns_needed(spec), progress=reading))
            done += file.count
    return analyse(
        select_hauls(records, spec), spec, lambda share, message: report(0.4 + 0.6 * share, message)
    )


def perform(engine: Engine, number: int, earlier_attempts: int = 0) -> None:
    """The job itself."""
    with jobs.failure_recorded(engine, Standardisation, number):
        jobs.check_attempts(earlier_attempts)
        result = _analyse(engine, number) | {"software": __version__}
        jobs.report(
            engine, Standardisation, number, status="done", progress=1, message="", result=result
        )


def _short(value: float | None) -> float | None:
    """Six digits, so that the series that people read is exactly the one that the rule uses."""
    return value and float(f"{value:.6g}")


def stage_index(access: StockAccess, number: int, relative: bool) -> StagedUpload:
    """For the usual preview. The revision will record the records' hashes and the specification."""
    run = run_numbered(access, number)
    if run.result is None:
        raise InputError("This standardisation has no result.")
    if not run.result["checklist"][0]["passed"]:
        raise InputError("This fit did not converge, so its index cannot be used.")
    values, cvs = run.result["relative" if relative else "index"], run.result["cv"]
    content = tacroom_csv.write(
        {
            "cpue": {
                int(year): Observation(_short(value), _short(cvs[year]))
                for year, value in values.items()
            }
        }
    )
    provenance = {"hauls": run.hauls, "relative": relative, "software": run.result["software"]}
    provenance |= _spec_for_trail(access, run.spec)
    return uploads.stage(access, f"standardisation-{run.id}.csv", content, provenance=provenance)
