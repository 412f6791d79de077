"""Killing each process at random moments. `--long` does it 100 times."""

import io
import json
import random
import re
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count, takewhile

import httpx
import psutil
from sqlalchemy import text

from tacroom.bundled import example_file
from tacroom.reports.verification import verify
from tacroom.store import audit
from tacroom.store.database import open_database, open_session
from tacroom.store.embedded import Cluster
from tests.support import REVIEW, Server, answers, until, visitor

STOCK = "/stocks/horse-mackerel"


def upload(scientist, number):
    """Of two series at once, so that half of it would show."""
    file = f"year,cpue,survey\n2011,{1 + number / 1e5},{0.8 + number / 1e5}\n"
    staged = (
        scientist.post(f"/api/v1{STOCK}/uploads", files={"file": ("values.csv", file)})
        .raise_for_status()
        .json()
    )
    address = f"/api/v1{STOCK}/uploads/{staged['upload']}"
    basis = scientist.post(f"{address}/preview").raise_for_status().json()["basis"]
    scientist.post(
        f"{address}/save", json={"basis": basis, "reason": f"upload {number}"}
    ).raise_for_status()
    return f"upload {number}"


def adopt(chair, number):
    body = {
        "basis": chair.get(f"/api/v1{REVIEW}").raise_for_status().json()["basis"],
        "reason": f"adoption {number}",
    }
    body |= {"decisions": [{"series": "survey", "year": 2012, "rule": 3}], "correction": True}
    chair.post(f"/api/v1{REVIEW}/recommendations", json=body).raise_for_status()
    return f"adoption {number}"


def start_trial(scientist, number):
    trial = example_file("trial-bycatch.toml").replace(
        b"Three-year bycatch limit", f"trial {number}".encode()
    )
    files = [
        ("files", ("trial.toml", trial)),
        ("files", ("history.csv", example_file("history.csv"))),
    ]
    started = scientist.post(
        f"{STOCK}/trials/uploads", data={"csrf": scientist.csrf, "fit": 1}, files=files
    )
    assert started.status_code == 303, started.text
    return f"trial {number}"


def keep_doing(action, client, stopping):
    acknowledged, pause = [], random.Random(1)
    for number in takewhile(lambda _: not stopping.wait(pause.uniform(0, 0.2)), count(1)):
        try:
            acknowledged.append(action(client, number))
        except httpx.HTTPStatusError as error:
            assert error.response.status_code in (409, 503), error.response.text
        except httpx.TransportError:
            pass
    return acknowledged


def test_nothing_acknowledged_is_lost_and_nothing_is_half_written(demo_folder, request):
    kills, dice = 100 if request.config.getoption("--long") else 4, random.Random(2026)
    cluster, stopping, trials, logs = Cluster(demo_folder), threading.Event(), [], ""
    with Server(demo_folder, "--demo") as server, ThreadPoolExecutor() as pool:
        scientist, chair = visitor(server, "scientist"), visitor(server, "chair")
        work = [
            pool.submit(keep_doing, *task, stopping)
            for task in ((upload, scientist), (adopt, chair))
        ]

        def trial_page():
            return scientist.get(f"{STOCK}/trials").text

        def worker():
            children = psutil.Process(server.process.pid).children()
            with suppress(psutil.NoSuchProcess):  # the one killed last may not be reaped yet
                return [child for child in children if "worker" in child.cmdline()]

        victims = {
            "worker": lambda: until(worker),
            "postmaster": lambda: [cluster.postmaster()],
            "server": lambda: [psutil.Process(server.process.pid)],
            "all of postgres": lambda: [cluster.postmaster(), *cluster.postmaster().children()],
        }
        try:
            for number, victim in enumerate(
                list(victims) + dice.choices(list(victims), k=kills - len(victims))
            ):
                if victim == "worker" and ">Running<" not in trial_page():
                    trials.append(start_trial(scientist, number))
                processes = victims[victim]()
                time.sleep(dice.uniform(0.2, 3.5 if victim == "worker" else 1.5))
                for process in processes:
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
                if victim == "server":  # only this needs a service manager
                    server.process.wait()
                    logs += server.output
                    server.start()
                time.sleep(0.2)
                until(lambda: answers(f"{server.url}/readyz"))
        finally:
            stopping.set()
        uploads, adoptions = (task.result() for task in work)
        with open_database(demo_folder, None) as engine, open_session(engine) as session:
            session.execute(
                text("UPDATE procrastinate_workers SET last_heartbeat = now() - interval '25 s'")
            )
            session.commit()  # which saves waiting for a dead worker to be missed
            until(lambda: ">Running<" not in trial_page(), 120)
            assert list(audit.broken_trails(session)) == []
            failed = dict(
                session.execute(
                    text("SELECT name, message FROM studies WHERE status = 'failed'")
                ).all()
            )
        verdict = verify(io.BytesIO(chair.get(f"{STOCK}/bundle.zip").content))
        logs += server.output

    assert verdict.altered + verdict.recomputed == []
    stored = Counter(
        record.reason_given or getattr(record, "name", "") for record in verdict.records.recorded
    )
    assert min(len(uploads), len(adoptions)) >= kills and all(
        stored[text] for text in uploads + adoptions
    )
    assert {times for name, times in stored.items() if re.fullmatch(r"upload \d+", name)} == {2}
    assert {
        times for name, times in stored.items() if re.fullmatch(r"(adoption|trial) \d+", name)
    } == {1}
    assert all(stored[name] or "stopped 3 times" in failed[name] for name in trials)
    assert "A request failed" not in logs
    print(
        json.dumps(
            {
                "uploads": len(uploads),
                "adoptions": len(adoptions),
                "trials": len(trials),
                "failed": failed,
            }
        )
    )


def test_change_to_a_read_only_database_is_told_as_an_outage(engine, client):
    scientist = client("scientist").use_token()
    with engine.begin() as connection:
        connection.execute(
            text(f"ALTER DATABASE {engine.url.database} SET default_transaction_read_only = on")
        )
    engine.dispose()
    assert scientist.post("/api/v1/groups/1/stocks", json={"name": "Sole"}).status_code == 503
