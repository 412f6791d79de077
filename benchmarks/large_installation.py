"""Pages, export and verification with 500 stocks and a million audit entries: python benchmarks/large_installation.py

One stock is taken through 50 simulated years by the ordinary workflow. The others are copies of its trail, each
chained afresh. They share one working group with the demo's stocks, and the baseline is a second server with the demo.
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
from tacroom.workflow.series.revisions import record_revision
from tacroom.workflow.stocks import transfer
from tacroom.workflow.stocks.access import StockAccess, stock_access
from tacroom.workflow.stocks.stocks import add_stock_row, create_stock

SLUG, REVISIONS_A_YEAR = "midwater-tac", 19  # of each series, which makes 40 entries a year


def long_lived_stock(session: Session, name: str, years: int) -> StockAccess:
    access, draw = (
        create_stock(session, demo_user(session, "scientist"), 1, name),
        np.random.default_rng(1),
    )
    access.roles, rule = frozenset(ROLES), ready_rules()["horse-mackerel-midwater"]
    procedures.add_procedure(
        access, "Midwater TAC", rule.text, dict.fromkeys(rule.file.series, procedures.NEW_SERIES)
    )
    procedures.approve_version(access, SLUG, 1, 2013, "Simulated")
    tacs.record_tac(access, SLUG, 2012, 31500, "Simulated")
    for year in range(2013, 2013 + years):
        for series in list(rule.file.series) * REVISIONS_A_YEAR:
            with access.change() as records:
                old = records.series[series].observations
                new = {
                    y: Observation(round(draw.lognormal(0, 0.2), 3)) for y in range(2003, year - 1)
                }
                kept = {y: own for y, own in old.items() if y < year - 3}
                record_revision(access, records.series[series], new | kept, "Simulated values")
        adopted = adopt(
            access,
            SLUG,
            year,
            Choices(),
            open_review(access.records, SLUG, year).basis,
            "Simulated",
        )
        tacs.record_tac(access, SLUG, year, adopted.result, "")
    return access


def copy_stock(access: StockAccess, name: str) -> None:
    uid, head, rows = str(uuid.uuid4()), GENESIS, []
    for entry in access.records.entries:
        body = entry.body.replace(entry.trail, uid).replace(entry.previous, head)
        body = body.replace(access.stock.name, name).replace(
            access.stock.slug, name.lower().replace(" ", "-")
        )
        rows.append((entry.number, body, head := sha256(body)))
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
    own = transfer.outgoing(session, transfer.stock_named(session, stock))
    write_bundle(out := io.BytesIO(), own.records, own.original, own.key)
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
            verdict, peak = verify(bundle), tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            if verdict.altered:
                raise SystemExit(verdict.altered[0])
            entries = verdict.records.entries
            size = f"{len(entries)} entries, {sum(len(own.body) for own in entries) / 1e6:.1f} MB"
            own, ratio = (
                np.median(times[name], 0),
                np.median(np.divide(times[name], times["few stocks"]), 0),
            )
            told = f"export {own[0]:.2f} s ({ratio[0]:.2f}), verify {own[1]:.2f} s ({ratio[1]:.2f}) in {peak:.0f} MB"
            print(f"{name:14} {size}: {told}")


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
    while max(own.cpu_percent(1) for own in servers) > 10:
        pass
    return time.perf_counter() - start


def pages(small_folder: str, large_folder: str, stocks: int) -> None:
    with demo(small_folder) as small_port, demo(large_folder) as large_port:
        print(f"Every trail was read {until_idle():.0f} s after the start")
        small, large = Chair(small_port), Chair(large_port)
        for at, (name, address) in enumerate(addresses("horse-mackerel", 2014).items()):
            first, own = seconds(small, address), addresses(f"stock-{stocks - at}", 2063)[name]
            firsts = [
                first,
                seconds(large, own),
                seconds(large, addresses(f"stock-{at + 1}", 2063)[name]),
            ]
            pairs = [(seconds(small, address), seconds(large, own)) for _ in range(60)]
            base, ours = (1000 * median(times) for times in zip(*pairs, strict=True))
            told = "demo {:3.0f} ms, large {:3.0f} ms, a stock not in memory {:3.0f} ms".format(
                *(1000 * s for s in firsts)
            )
            print(
                f"{name:20} demo {base:5.1f} ms, large {ours:5.1f} ms: {ours / base:.2f}. First view: {told}"
            )
        print(
            f"The server's memory: {max(own.memory_info().rss for own in psutil.Process().children()) / 1e6:.0f} MB"
        )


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
