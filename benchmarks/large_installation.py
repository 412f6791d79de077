"""Pages, export and verification with 500 stocks and a million audit entries: python benchmarks/large_installation.py

One stock is taken through 50 simulated years by the ordinary workflow. The others are copies of its trail, each
chained afresh. They share one working group with the demo's stocks, and the baseline is a second server with the demo.
"""

import io
import sys
import tempfile
import time
import tracemalloc
import uuid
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
from tacroom.workflow import procedures, transfer
from tacroom.workflow.access import ROLES, Desk
from tacroom.workflow.choices import Choices
from tacroom.workflow.demo import demo_user, fill_demo
from tacroom.workflow.installation import claim
from tacroom.workflow.recommendations import adopt
from tacroom.workflow.reviews import open_review
from tacroom.workflow.revisions import record_revision
from tacroom.workflow.stocks import add_stock_row, create_stock

SLUG, REVISIONS_A_YEAR = "midwater-tac", 19  # of each series, which makes 40 entries a year


def long_lived_stock(session: Session, name: str, years: int) -> Desk:
    desk, draw = create_stock(session, demo_user(session, "scientist"), 1, name), np.random.default_rng(1)
    desk.roles, rule = frozenset(ROLES), ready_rules()["horse-mackerel-midwater"]
    procedures.add_procedure(desk, "Midwater TAC", rule.text, dict.fromkeys(rule.file.series, procedures.NEW_SERIES))
    procedures.approve_version(desk, SLUG, 1, 2013, "Simulated")
    procedures.record_tac(desk, SLUG, 2012, 31500, "Simulated")
    for year in range(2013, 2013 + years):
        for series in list(rule.file.series) * REVISIONS_A_YEAR:
            with desk.change() as records:
                old = records.series[series].observations
                new = {y: Observation(round(draw.lognormal(0, 0.2), 3)) for y in range(2003, year - 1)}
                kept = {y: own for y, own in old.items() if y < year - 3}
                record_revision(desk, records.series[series], new | kept, "Simulated values")
        adopted = adopt(desk, SLUG, year, Choices(), open_review(desk.records, SLUG, year).basis, "Simulated")
        procedures.record_tac(desk, SLUG, year, adopted.result, "")
    return desk


def copy_stock(desk: Desk, name: str) -> None:
    uid, head, rows = str(uuid.uuid4()), GENESIS, []
    for entry in desk.records.entries:
        body = entry.body.replace(entry.trail, uid).replace(entry.previous, head)
        body = body.replace(desk.stock.name, name).replace(desk.stock.slug, name.lower().replace(" ", "-"))
        rows.append((entry.number, body, head := sha256(body)))
    stock = add_stock_row(desk.session, 1, name, Trail(uid=uid, length=len(rows), head=head))
    cursor = desk.session.connection().connection.driver_connection.cursor()
    with cursor.copy("COPY audit_entries (trail_id, number, body, hash) FROM STDIN") as copy:
        for row in rows:
            copy.write_row((stock.trail_id, *row))
    desk.session.commit()


def bundle_times(desk: Desk, among: str) -> None:
    def export() -> io.BytesIO:
        own = transfer.outgoing(desk.session, desk.stock)
        write_bundle(out := io.BytesIO(), own.records, own.original, own.key)
        return out

    writing, bundle = timed(export, 3)
    checking, verdict = timed(partial(verify, bundle), 3)
    tracemalloc.start()
    verify(bundle)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    if verdict.altered:
        raise SystemExit(verdict.altered[0])
    print(
        f"{desk.stock.trail.length} entries, {among}: export {writing:.2f} s, verify {checking:.2f} s in {peak:.0f} MB"
    )


def fill(folder: Path, stocks: int) -> None:
    with open_database(folder, None) as engine, open_session(engine) as session:
        claim(session, demo=True)
        fill_demo(session)
        bundle_times(long_lived_stock(session, "Young stock", 25), "beside the demo")
        bundle_times(desk := long_lived_stock(session, "Stock 1", 50), "beside the demo")
        for number in range(2, stocks + 1):
            copy_stock(desk, f"Stock {number}")
        bundle_times(desk, f"among {stocks} stocks")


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
            firsts = [first, seconds(large, own), seconds(large, addresses(f"stock-{at + 1}", 2063)[name])]
            pairs = [(seconds(small, address), seconds(large, own)) for _ in range(60)]
            base, ours = (1000 * median(times) for times in zip(*pairs, strict=True))
            told = "demo {:3.0f} ms, large {:3.0f} ms, a stock not in memory {:3.0f} ms".format(
                *(1000 * s for s in firsts)
            )
            print(f"{name:20} demo {base:5.1f} ms, large {ours:5.1f} ms: {ours / base:.2f}. First view: {told}")
        print(f"The server's memory: {max(own.memory_info().rss for own in psutil.Process().children()) / 1e6:.0f} MB")


def main(stocks: int) -> None:
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
        with demo(small):
            pass  # so that neither server has just filled its demo
        fill(Path(large), stocks)
        pages(small, large, stocks)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 500)
