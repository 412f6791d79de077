import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from sqlalchemy import text

from tacroom.store import jobs
from tacroom.store.database import open_session
from tests.support import external, until

WORKER = """
import os, time
from tacroom.store import database, job_worker
job_worker.HEARTBEAT_SECONDS, job_worker.STALLED_SECONDS = 0.1, 1.0
def nap(seconds, earlier_attempts):
    print(earlier_attempts, flush=True)
    time.sleep(seconds)
engine = database.connect(database.external_url(os.environ["TACROOM_DATABASE_URL"]))
job_worker.work(engine, {"nap": nap})
"""


def ask(engine, statement):
    with engine.begin() as connection:
        rows = connection.execute(text(statement))
        return rows.all() if rows.returns_rows else None


def nap(engine, seconds):
    with open_session(engine) as session, session.begin():
        jobs.defer(session, "nap", {"seconds": seconds})


@contextmanager
def running_worker(engine):
    environment = os.environ | external(engine.url)
    with subprocess.Popen(
        [sys.executable, "-c", WORKER], env=environment, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            until(lambda: ask(engine, "SELECT id FROM procrastinate_workers"))
            yield process
        finally:
            process.kill()


@pytest.fixture
def worker(engine):
    # psycopg cannot read times in this style.
    ask(engine, f"ALTER DATABASE {engine.url.database} SET DateStyle = German")
    with running_worker(engine) as process:
        yield process


def test_worker_goes_on_after_being_struck_off_and_after_failing_to_record_an_end(engine, worker):
    refuse_once = """
        CREATE SEQUENCE tries;
        CREATE FUNCTION once() RETURNS trigger LANGUAGE plpgsql AS
            'BEGIN PERFORM 1 / (nextval(''tries'') - 1); RETURN OLD; END';
        CREATE TRIGGER once BEFORE DELETE ON procrastinate_jobs FOR EACH ROW EXECUTE FUNCTION once()
    """
    ask(engine, refuse_once)
    ask(engine, "DELETE FROM procrastinate_workers")
    nap(engine, 0)
    until(lambda: not jobs.has_jobs(engine), 15)
    worker.terminate()
    assert (worker.stdout.read().split(), worker.wait()) == (["0", "1"], 0)


def test_worker_that_is_asked_to_stop_keeps_its_job_until_it_is_done(engine, worker):
    nap(engine, 2)
    assert worker.stdout.readline() == "0\n"
    worker.terminate()
    assert until(lambda: ask(engine, "SELECT status FROM procrastinate_jobs") != [("doing",)])
    assert (jobs.has_jobs(engine), worker.wait()) == (False, 0)


def test_first_worker_to_wake_from_sleep_leaves_the_others_job_alone(engine, worker):
    nap(engine, 6)
    assert worker.stdout.readline() == "0\n"
    with running_worker(engine) as idle:
        until(lambda: len(ask(engine, "SELECT id FROM procrastinate_workers")) == 2)
        time.sleep(0.3)
        for process in (worker, idle):
            process.send_signal(signal.SIGSTOP)
        time.sleep(1.5)  # longer than a worker may be silent
        idle.send_signal(signal.SIGCONT)
        time.sleep(0.2)
        worker.send_signal(signal.SIGCONT)
        until(lambda: not jobs.has_jobs(engine))
        idle.kill()
        worker.kill()
        assert idle.stdout.read() + worker.stdout.read() == "", "the job ran again"
