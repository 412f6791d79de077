"""Requests that overlap each get the records of their own head, and fold nothing twice."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tacroom.store import audit
from tacroom.store.database import open_session
from tacroom.store.entries.stocks import PublicationSet
from tacroom.store.records import StockRecords
from tacroom.workflow.demo import demo_user
from tacroom.workflow.series.revisions import describe_series
from tacroom.workflow.stocks import records_cache
from tacroom.workflow.stocks.access import stock_access
from tacroom.workflow.stocks.records_cache import records_of


@pytest.fixture
def reads(monkeypatch):
    """For each reading of a trail from the database, it lists the entries passed over."""
    records_cache.forget_all()
    passed_over, entries = [], audit.entries

    def counted(session, trail, after=0, *more):
        passed_over.append(after)
        time.sleep(0.02)  # as a long trail would, which lets other threads in
        return entries(session, trail, after, *more)

    monkeypatch.setattr(audit, "entries", counted)
    return passed_over


def relabel(access, label):
    describe_series(access, "cpue", label, "", 2)


@pytest.mark.parametrize("changes", [1, 3])
def test_request_with_an_older_head_neither_reads_again_nor_ousts_the_newer_records(
    access, reads, changes
):
    slow = access("member")
    for number in range(changes):
        relabel(access("scientist"), f"Label {number}")
    newest = access("member").records
    reads.clear()
    assert slow.records.head == slow.stock.trail.head
    assert slow.records.series["cpue"].label == "Standardised midwater CPUE"
    assert access("member").records is newest
    assert reads == []


def test_requests_that_arrive_together_fold_a_trail_once(access, reads):
    accesses = [access("member") for _ in range(6)]
    together = threading.Barrier(len(accesses))

    def read(member):
        together.wait()
        return member.records

    with ThreadPoolExecutor(len(accesses)) as pool:
        results = list(pool.map(read, accesses))
    assert reads == [0]
    assert all(records is results[0] for records in results)


def test_entries_that_are_rolled_back_are_never_served_and_cost_no_refold(access, reads):
    scientist = access("scientist")
    with pytest.raises(RuntimeError), scientist.change("scientist") as committed:
        scientist.append(PublicationSet(public=True))
        assert records_of(scientist.session, scientist.stock.trail).all_of(PublicationSet)
        assert access("member").records is committed
        raise RuntimeError
    assert scientist.records is committed
    for label in ("One", "Two"):
        relabel(access("scientist"), label)
    assert access("member").records.all_of(PublicationSet) == []
    assert reads.count(0) == 1


def test_readers_among_writers_see_exactly_the_trail_up_to_their_head(engine, reads):
    def request(number):
        with open_session(engine) as session:
            access = stock_access(session, demo_user(session, "scientist"), "horse-mackerel")
            if number % 4 == 0:
                relabel(access, f"Label {number}")
            time.sleep(0.01 * (number % 5))
            return access.stock.trail.head, access.records

    with ThreadPoolExecutor(8) as pool:
        seen = list(pool.map(request, range(80)))
    assert reads.count(0) == 1
    longest = max((records for _, records in seen), key=lambda records: records.length)
    assert len({head for head, _ in seen}) >= 20
    for head, records in seen:
        assert records.head == head
        entries = [record.entry for record in longest.recorded[: records.length]]
        assert records == StockRecords().extended(entries)
