"""A few processes of low priority for slow work.

In a thread, such work would hold the server's interpreter lock. Work is wanted for as long as
somebody waits for it, and no longer.
"""

import asyncio
import logging
import math
import multiprocessing
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import psutil

from tacroom.errors import InputError, RefusalError
from tacroom.store.records import StockRecords
from tacroom.web import worker_process

WORKERS = 3  # members' work may fill all but one, which leaves room for the chair's
LONGEST_SECONDS = 60.0  # of processor time, so that a busy machine allows the same work
GRACE_SECONDS = 2.0  # for dropped work to stop by itself, which saves starting a process
PROGRESS_SECONDS = 0.25
_WATCH_SECONDS = 0.05

Report = Callable[[float], None]  # takes the share that is done, from 0 to 1


class WorkerError(RefusalError):
    """The work gave no result, for a cause other than its inputs."""


@dataclass(frozen=True)
class Task:
    """`work` must be fit to pickle. The key must hold all that its result depends on."""

    key: str
    records: StockRecords
    work: Callable[[StockRecords, Report], Any]


@dataclass(eq=False)
class Job:
    task: Task
    waiters: list[bool] = field(default_factory=list)  # for each, whether it is the chair
    share: float = 0.0
    outcome: Future[Any] = field(default_factory=Future)

    @property
    def is_urgent(self) -> bool:
        return any(self.waiters)

    async def has_ended(self, within: float) -> bool:
        """Wait without a thread, for at most that many seconds."""
        ending = asyncio.wrap_future(self.outcome)
        try:
            await asyncio.wait([ending], timeout=within)
        finally:
            if not ending.cancel():
                ending.exception()  # or asyncio would log it as never read
        return self.outcome.done()


class _Worker:
    """One process, started when it is first needed and again after it has died."""

    def __init__(self) -> None:
        self.job: Job | None = None
        self.process: multiprocessing.process.BaseProcess | None = None
        self._head = ""  # of the records that the process holds

    def _start(self) -> None:
        self.close()
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        process = context.Process(target=worker_process.serve, args=(far_end,), daemon=True)
        with far_end:
            process.start()
        self.process = process
        self._usage = psutil.Process(process.pid)

    def close(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.join()
            self._pipe.close()
        self.process = None
        self._head = ""

    def _send(self, task: Task) -> None:
        entries = None
        if task.records.head != self._head:
            entries = [record.entry for record in task.records.recorded]
        self._pipe.send((task.work, entries))
        self._head = task.records.head

    def run(self, job: Job) -> Any:
        try:
            if self.process is None or not self.process.is_alive():
                self._start()
            self._send(job.task)
            return self._result(job)
        except (EOFError, OSError, psutil.NoSuchProcess):
            self.close()
            raise WorkerError(
                "The process that was working this out stopped, perhaps for lack of memory. "
                "Ask again."
            ) from None

    def _processor_seconds(self) -> float:
        times = self._usage.cpu_times()
        return float(times.user + times.system)

    def _result(self, job: Job) -> Any:
        # The first answer says that the work has begun. A process that is still loading is not
        # dropped, or a slider would never let it start.
        self._pipe.recv()
        limit = self._processor_seconds() + LONGEST_SECONDS
        end_of_grace = math.inf
        while self._processor_seconds() < limit and time.monotonic() < end_of_grace:
            if not job.waiters and end_of_grace == math.inf:
                self._pipe.send(None)
                end_of_grace = time.monotonic() + GRACE_SECONDS
            if not self._pipe.poll(_WATCH_SECONDS):
                continue
            kind, content = self._pipe.recv()
            if kind == "refused":
                raise InputError(content)
            if kind == "failed":
                raise RuntimeError(content)
            if kind != "progress":
                return content
            job.share = content
        self.close()
        raise WorkerError(
            f"This was stopped after {LONGEST_SECONDS:g} seconds of work, which is the most "
            "allowed. It is quicker under a rule with fewer series or shorter windows."
        )


class Workers:
    """The queue of jobs and its workers. It is safe to share between threads and event loops."""

    def __init__(self) -> None:
        self._workers = [_Worker() for _ in range(WORKERS)]
        self._wanted: dict[str, Job] = {}  # by key, oldest first
        self._lock = threading.Lock()
        self._is_stopping = False

    @contextmanager
    def waiting_for(self, task: Task, is_chair: bool) -> Iterator[Job]:
        """All who want the same key share one job. It is dropped when the last of them leaves."""
        with self._lock:
            job = self._wanted.get(task.key)
            if job is None:
                job = Job(task)
                # Once it counts as running, one waiter cannot cancel it for all.
                job.outcome.set_running_or_notify_cancel()
                self._wanted[task.key] = job
            job.waiters.append(is_chair)
            self._hand_out()
        try:
            yield job
        finally:
            with self._lock:
                job.waiters.remove(is_chair)
                if not job.waiters:
                    self._forget(job)

    def _forget(self, job: Job) -> None:
        if self._wanted.get(job.task.key) is job:
            del self._wanted[job.task.key]

    def _hand_out(self) -> None:
        """Give queued jobs to idle workers, the chair's first. The caller holds the lock."""
        running = [worker.job for worker in self._workers if worker.job]
        queued = [job for job in self._wanted.values() if job not in running]
        for job in sorted(queued, key=lambda job: not job.is_urgent):
            if self._is_stopping:
                self._forget(job)
                job.outcome.set_exception(WorkerError("The server is stopping."))
                continue
            idle = [worker for worker in self._workers if worker.job is None]
            kept_for_chair = 0 if job.is_urgent else 1
            if len(idle) <= kept_for_chair:
                return
            started = [worker for worker in idle if worker.process is not None]
            worker = started[0] if started else idle[0]
            worker.job = job
            threading.Thread(target=self._run_in_thread, args=(worker, job), daemon=True).start()

    def _run_in_thread(self, worker: _Worker, job: Job) -> None:
        result = None
        fault = None
        try:
            result = worker.run(job)
        except RefusalError as error:
            fault = error
        except Exception:
            logging.getLogger("tacroom").exception("A worker failed")
            fault = WorkerError(
                "Something went wrong in tacroom while working this out. The log has the cause."
            )
        with self._lock:
            worker.job = None
            self._forget(job)
            self._hand_out()
        if fault:
            job.outcome.set_exception(fault)
        else:
            job.outcome.set_result(result)

    def stop(self) -> None:
        with self._lock:
            self._is_stopping = True
            self._hand_out()
            for worker in self._workers:
                process = worker.process  # the worker's thread may clear it meanwhile
                if process:
                    process.kill()
