"""Pages, export and verification with 500 stocks and a million audit entries.

    python benchmarks/large_installation.py

One stock is taken through 50 simulated years by the ordinary workflow. The others are copies of its
trail, each chained afresh. They share one working group with the demo's stocks, and the baseline is
a second server with the demo.
"""

import io
import subprocess
import sys
import tempfile
import time
import tracemalloc
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import psutil
from live_meeting import Chair, demo
from sqlalchemy.orm import Session
from stock_model import timed

from tacroom.intake.reading import Observation
from tacroom.reports.bundle import write_bundle
from tacroom.reports.verification import verify
from tacroom.rules.library import ready_rules
from tacroom.store.chain import GENESIS, sha256
from tacroom.store.database import open_database, open_session
from tacroom.store.models import Trail
from tacroom.workflow.accounts.installation import claim
from tacroom.workflow.accounts.roles import ROLES
from tacroom.workflow.demo import demo_user, fill_demo
from tacroom.workflow.reviews import procedures, tacs
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.recommendations import adopt
from tacroom.workflow.reviews.reviews import open_review
from tacroom.workflow.series.matching import NEW_SERIES
from tacroom.workflow.series.revisions import record_revision
from tacroom.workflow.stocks import transfer
from tacroom.workflow.stocks.access import StockAccess, stock_access
from tacroom.workflow.stocks.stocks import add_stock_row, create_stock

SLUG = "midwater-tac"
REVISIONS_A_YEAR = 19  # of each series, which makes 40 entries a year


def long_lived_stock(session: Session, name: str, years: int) -> StockAccess:
    access = create_stock(session, demo_user(session, "scientist"), 1, name)
    access.roles = frozenset(ROLES)
    random = np.random.default_rng(1)
    rule = ready_rules()["horse-mackerel-midwater"]
    new_series = dict.fromkeys(rule.file.series, NEW_SERIES)
    procedures.add_procedure(access, "Midwater TAC", rule.text, new_series)
    procedures.approve_version(access, SLUG, 1, 2013, "Simulated")
    tacs.record_tac(access, SLUG, 2012, 31500, "Simulated")
    for year in range(2013, 2013 + years):
        for series in list(rule.file.series) * REVISIONS_A_YEAR:
            revise(access, series, year, random)
        basis = open_review(access.records, SLUG, year).basis
        adopted = adopt(access, SLUG, year, Choices(), basis, "Simulated")
        tacs.record_tac(access, SLUG, year, adopted.result, "")
    return access


def revise(access: StockAccess, name: str, tac_year: int, random: np.random.Generator) -> None:
    """The latest two years get new values, and the others keep theirs."""
    with access.change() as records:
        series = records.series[name]
        observations = {}
        for year in range(2003, tac_year - 1):
            observations[year] = Observation(round(random.lognormal(0, 0.2), 3))
            if year < tac_year - 3 and year in series.observations:
                observations[year] = series.observations[year]
        record_revision(access, series, observations, "Simulated values")


def copy_stock(access: StockAccess, name: str) -> None:
    uid = str(uuid.uuid4())
    slug = name.lower().replace(" ", "-")
    head = GENESIS
    rows = []
    for record in access.records.recorded:
        entry = record.entry
        body = entry.body.replace(entry.trail, uid).replace(entry.previous, head)
        body = body.replace(access.stock.name, name).replace(access.stock.slug, slug)
        head = sha256(body)
        rows.append((entry.number, body, head))
    stock = add_stock_row(access.session, 1, name, Trail(uid=uid, length=len(rows), head=head))
    cursor = access.session.connection().connection.driver_connection.cursor()
    with cursor.copy("COPY audit_entries (trail_id, number, body, hash) FROM STDIN") as copy:
        for row in rows:
            copy.write_row((stock.trail_id, *row))
    access.session.commit()


@contextmanager
def session_at(folder: Path) -> Iterator[Session]:
    with open_database(folder, None) as engine, open_session(engine) as session:
        yield session


def fill(few: Path, large: Path, stocks: int) -> None:
    with session_at(few) as session:
        claim(session, demo=True)
        fill_demo(session)
        long_lived_stock(session, "Young stock", 25)
        long_lived_stock(session, "Stock 1", 50)
    subprocess.run(["cp", "-a", few, large], check=True)  # which keeps the files' owner
    with session_at(large) as session:
        access = stock_access(session, demo_user(session, "scientist"), "stock-1")
        for number in range(2, stocks + 1):
            copy_stock(access, f"Stock {number}")


def export(session: Session, stock: str) -> io.BytesIO:
    outgoing = transfer.outgoing(session, transfer.stock_named(session, stock))
    out = io.BytesIO()
    write_bundle(out, outgoing.records, outgoing.original, outgoing.key)
    return out


def bundles(few_folder: Path, large_folder: Path) -> None:
    """In turns, since a machine's speed drifts."""
    with session_at(few_folder) as few, session_at(large_folder) as large:
        cases = {
            "few stocks": (few, "stock-1"),
            "all stocks": (large, "stock-1"),
            "half the years": (large, "young-stock"),
        }
        times: dict[str, list[tuple[float, float]]] = {name: [] for name in cases}
        for name in list(cases) * 7:
            writing, bundle = timed(partial(export, *cases[name]))
            times[name].append((writing, timed(partial(verify, bundle))[0]))
        for name, case in cases.items():
            bundle = export(*case)
            tracemalloc.start()
            verification = verify(bundle)
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            if verification.altered:
                raise SystemExit(verification.altered[0])
            records = verification.records
            megabytes = sum(len(record.entry.body) for record in records.recorded) / 1e6
            writing, checking = np.median(times[name], 0)
            ratios = np.median(np.divide(times[name], times["few stocks"]), 0)
            print(
                f"{name:14} {records.length} entries, {megabytes:.1f} MB: "
                f"export {writing:.2f} s ({ratios[0]:.2f}), "
                f"verify {checking:.2f} s ({ratios[1]:.2f}) in {peak:.0f} MB"
            )


def addresses(stock: str, year: int) -> dict[str, str]:
    base = f"/stocks/{stock}"
    return {
        "Home": "/",
        "Home, found by name": "/?find=" + stock.replace("-", "+"),
        "Meetings": "/groups/1/meetings",
        "Stock": base,
        "Procedure": f"{base}/procedures/{SLUG}",
        "Open review": f"{base}/procedures/{SLUG}/reviews/{year}",
        "Adopted review": f"{base}/procedures/{SLUG}/reviews/{year - 1}",
        "Series": f"{base}/series/cpue",
        "Audit trail": f"{base}/audit",
    }


def seconds(chair: Chair, address: str) -> float:
    start = time.perf_counter()
    chair.ask(address, whole=True)
    return time.perf_counter() - start


def until_idle() -> float:
    """Seconds until the servers have read every trail, as they do on starting."""
    start, servers = time.perf_counter(), psutil.Process().children()
    while max(server.cpu_percent(1) for server in servers) > 10:
        pass
    return time.perf_counter() - start


def pages(small_folder: str, large_folder: str, stocks: int) -> None:
    with demo(small_folder) as small_port, demo(large_folder) as large_port:
        print(f"Every trail was read {until_idle():.0f} s after the start")
        small, large = Chair(small_port), Chair(large_port)
        for at, (name, address) in enumerate(addresses("horse-mackerel", 2014).items()):
            # The server still holds the last stocks that it read, and no longer the first.
            in_memory = addresses(f"stock-{stocks - at}", 2063)[name]
            forgotten = addresses(f"stock-{at + 1}", 2063)[name]
            first_views = (
                f"demo {1000 * seconds(small, address):3.0f} ms, "
                f"large {1000 * seconds(large, in_memory):3.0f} ms, "
                f"a stock not in memory {1000 * seconds(large, forgotten):3.0f} ms"
            )
            pairs = [(seconds(small, address), seconds(large, in_memory)) for _ in range(60)]
            demo_ms, large_ms = (1000 * median(times) for times in zip(*pairs, strict=True))
            print(
                f"{name:20} demo {demo_ms:5.1f} ms, large {large_ms:5.1f} ms: "
                f"{large_ms / demo_ms:.2f}. First view: {first_views}"
            )
        memory = max(server.memory_info().rss for server in psutil.Process().children())
        print(f"The server's memory: {memory / 1e6:.0f} MB")


def main(stocks: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, few, large = (Path(folder, name) for name in ("small", "few", "large"))
        with demo(str(small)):
            pass  # so that neither server has just filled its demo
        fill(few, large, stocks)
        bundles(few, large)
        pages(str(small), str(large), stocks)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 500)
