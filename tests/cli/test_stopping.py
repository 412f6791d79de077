"""The ways in which a laptop's server is stopped. test_serve.py kills it."""

import os
import signal
import time
from pathlib import Path

import psutil
import pytest

from tacroom.store.embedded import Cluster
from tests.support import Server, answers


@pytest.mark.parametrize("way", [signal.SIGINT, signal.SIGHUP], ids=["Ctrl+C", "closed window"])
def test_database_stops_cleanly_however_often_the_signal_comes(demo_folder, way):
    server = Server(demo_folder, "--demo").start()
    cluster = Cluster(demo_folder)
    sockets = Path(cluster.url().query["host"])
    deadline = time.monotonic() + 9
    while sockets.exists() and server.process.poll() is None and time.monotonic() < deadline:
        os.kill(server.process.pid, way)
        time.sleep(0.001)
    server.process.wait(30)
    assert cluster.postmaster() is None and not sockets.exists()
    assert cluster.log.read_text().endswith("database system is shut down\n")


def test_server_answers_after_it_and_its_database_were_frozen_as_in_sleep(demo_folder):
    with Server(demo_folder, "--demo") as server:
        postmaster = Cluster(demo_folder).postmaster()
        sleepers = [psutil.Process(server.process.pid), postmaster, *postmaster.children()]
        for process in sleepers:
            process.suspend()
        time.sleep(2)
        for process in sleepers:
            process.resume()
        assert answers(f"{server.url}/readyz")
        assert Cluster(demo_folder).postmaster() == postmaster
