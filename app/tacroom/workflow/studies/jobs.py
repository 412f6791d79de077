"""What every long job does alike: report while it runs, and end exactly once."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Engine, update
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

from tacroom.errors import InputError, RefusalError
from tacroom.store.database import open_session
from tacroom.store.models import RunningStudy, Standardisation

MAX_ATTEMPTS = 3
Runs = type[RunningStudy] | type[Standardisation]


class EndedError(Exception):
    """The run was cancelled, or another worker has ended it."""


def advance(session: Session, runs: Runs, run_id: int, **values: Any) -> bool:
    """False once it has ended. So of two workers that hold the same job, only one can give the result."""
    change = update(runs).filter_by(id=run_id, status="running").values(values)
    return bool(session.connection().execute(change).rowcount)


def report(engine: Engine, runs: Runs, run_id: int, **values: Any) -> bool:
    with open_session(engine) as session, session.begin():
        return advance(session, runs, run_id, **values)


def check_attempts(earlier: int) -> None:
    if earlier >= MAX_ATTEMPTS:
        raise InputError(
            f"The worker stopped {MAX_ATTEMPTS} times on this job. It may have run out of memory."
        )


@contextmanager
def failure_recorded(engine: Engine, runs: Runs, run_id: int) -> Iterator[None]:
    try:
        yield
    except EndedError:
        pass
    except RefusalError as error:
        report(engine, runs, run_id, status="failed", message=str(error))
    except OperationalError:
        raise  # the database was away, and the queue tries the job again
    except Exception:
        report(
            engine,
            runs,
            run_id,
            status="failed",
            message="The job failed unexpectedly. The worker's log says how.",
        )
        raise
