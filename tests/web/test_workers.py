import time
from contextlib import ExitStack
from functools import partial

import psutil
import pytest

from tacroom.store.records import StockRecords
from tacroom.web import workers as module
from tacroom.web.workers import Task, WorkerError, Workers
from tests.web.slow_work import deaf, endless, held

PATIENCE = 90


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def workers():
    workers = Workers()
    yield workers
    workers.stop()


def task(gate, work=held):
    return Task(str(gate), StockRecords(), partial(work, gate))


def starts(gate):
    started = gate.with_suffix(".started")
    return [int(pid) for pid in started.read_text().split()] if started.exists() else []


def process_of(gate):
    until(lambda: starts(gate))
    return psutil.Process(starts(gate)[0])


def test_shared_work_is_done_once_at_low_priority_and_outlasts_its_first_waiter(workers, tmp_path):
    gate = tmp_path / "shared"
    with ExitStack() as first:
        first.enter_context(workers.waiting_for(task(gate), is_chair=False))
        with workers.waiting_for(task(gate), is_chair=False) as job:
            until(lambda: job.share == 0.5)
            assert process_of(gate).nice() > psutil.Process().nice()
            first.close()
            gate.touch()
            assert job.outcome.result(PATIENCE) == "shared"
    assert len(starts(gate)) == 1


def test_chair_does_not_wait_behind_members_and_dropped_work_never_starts(workers, tmp_path):
    gates = [tmp_path / f"member{number}" for number in range(5)]
    with ExitStack() as members:
        jobs = [
            members.enter_context(workers.waiting_for(task(gate), is_chair=False)) for gate in gates
        ]
        processes = [process_of(gate) for gate in gates[:2]]
        (tmp_path / "chair").touch()
        with workers.waiting_for(task(tmp_path / "chair"), is_chair=True) as job:
            assert job.outcome.result(PATIENCE) == "chair"
    assert [job.outcome.result(PATIENCE) for job in jobs[:2]] == [None, None]
    assert all(process.is_running() for process in processes), "work that reports stops by itself"
    assert [len(starts(gate)) for gate in gates] == [1, 1, 0, 0, 0]


def test_dropped_work_that_does_not_stop_is_killed(workers, tmp_path):
    with workers.waiting_for(task(tmp_path / "deaf", deaf), is_chair=False):
        process = process_of(tmp_path / "deaf")
    until(lambda: not process.is_running())


def test_work_is_stopped_at_the_time_limit(workers, tmp_path, monkeypatch):
    monkeypatch.setattr(module, "LONGEST_SECONDS", 0.5)
    with workers.waiting_for(task(tmp_path / "long", endless), is_chair=False) as job:
        assert "stopped after 0.5 seconds" in str(job.outcome.exception(PATIENCE))


def test_worker_that_dies_gives_a_message_and_is_replaced(workers, tmp_path):
    gate = tmp_path / "dying"
    with workers.waiting_for(task(gate), is_chair=False) as job:
        process_of(gate).kill()
        with pytest.raises(WorkerError, match="Ask again"):
            job.outcome.result(PATIENCE)
    gate.touch()
    with workers.waiting_for(task(gate), is_chair=False) as job:
        assert job.outcome.result(PATIENCE) == "dying"
