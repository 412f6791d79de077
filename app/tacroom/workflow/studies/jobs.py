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
from tacroom.workflow.stocks.access import StockAccess

MAX_ATTEMPTS = 3
RunTable = type[RunningStudy] | type[Standardisation]


class EndedError(Exception):
    """The run was cancelled, or another worker has ended it."""


def advance(session: Session, table: RunTable, run_id: int, **columns: Any) -> bool:
    """Change a run if it is still running, and say whether it was.

    So of two workers that hold the same job, only one can give the result.
    """
    change = update(table).filter_by(id=run_id, status="running").values(columns)
    return session.connection().execute(change).rowcount > 0


def report(engine: Engine, table: RunTable, run_id: int, **columns: Any) -> bool:
    """Advance a run in a transaction of its own, so that its page shows the change at once."""
    with open_session(engine) as session, session.begin():
        return advance(session, table, run_id, **columns)


def cancel(access: StockAccess, table: RunTable, run_id: int) -> None:
    """A cancelled run's workers stop when they next report."""
    message = f"Cancelled by {access.user.name}."
    advance(access.session, table, run_id, status="cancelled", message=message)
    access.session.commit()


def check_attempts(earlier_attempts: int) -> None:
    """Give up on a job that keeps killing its worker, which would otherwise be tried for ever."""
    if earlier_attempts >= MAX_ATTEMPTS:
        raise InputError(
            f"The worker stopped {MAX_ATTEMPTS} times on this job. It may have run out of memory."
        )


@contextmanager
def failure_recorded(engine: Engine, table: RunTable, run_id: int) -> Iterator[None]:
    """Mark the run as failed if its job raises an error, with a message for its page."""
    try:
        yield
    except EndedError:
        pass
    except RefusalError as error:
        report(engine, table, run_id, status="failed", message=str(error))
    except OperationalError:
        raise  # the database was away, and the queue tries the job again
    except Exception:
        message = "The job failed unexpectedly. The worker's log says how."
        report(engine, table, run_id, status="failed", message=message)
        raise
