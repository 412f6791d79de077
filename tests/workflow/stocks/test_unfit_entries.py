"""An entry that could not be read back never joins a trail."""

import io
from types import SimpleNamespace

import pytest
from msgspec import UNSET, structs
from sqlalchemy import func, select

from tacroom.reports.bundle import write_bundle
from tacroom.reports.verification import verify
from tacroom.store import audit
from tacroom.store.chain import Entry, canonical
from tacroom.store.entries.accounts import TokenCreated
from tacroom.store.entries.base import KINDS
from tacroom.store.entries.procedures import Approval
from tacroom.store.entries.stocks import PublicationSet
from tacroom.store.models import AuditEntry
from tacroom.store.proving import UnfitEntryError, proved
from tacroom.store.records import StockRecords
from tacroom.workflow.accounts.installation import account_change
from tacroom.workflow.meetings import meetings, minutes
from tacroom.workflow.stocks.transfer import import_stock, outgoing

ABSENT = object()
# Each case changes the demo's last entry of that kind, and gives the words of the refusal.
UNFIT = [
    ("tac_recorded", {"procedure": "nowhere"}, "nowhere"),
    ("tac_recorded", {"value": float("nan")}, "nan"),
    ("tac_recorded", {"value": "many"}, "TAC recorded"),
    ("tac_recorded", {"year": "2013"}, r"Expected `int`.*details\.year"),
    ("tac_recorded", {"unit": ABSENT}, "missing required field `unit`"),
    ("tac_recorded", {"reason": "\ud800"}, "could not be read back"),
    ("procedure_added", {}, "exists already"),
    ("procedure_added", {"procedure": "empty", "name": "Empty"}, "Empty has no rule"),
    ("rule_approved", {"version": 9}, "no rule version 9"),
    ("rule_drafted", {}, "out of turn"),
    ("rule_drafted", {"version": 2, "text": "not a rule"}, "Rule drafted"),
    ("rule_drafted", {"version": 2, "series": {"bycatch": "absent"}}, "no series absent"),
    (
        "rule_drafted",
        {"version": 2, "tuning": {"number": 7, "row": 0, "removal": "a"}},
        "no tuning 7",
    ),
    ("series_revised", {}, "out of turn"),
    ("series_revised", {"series": "a b", "revision": 1}, "bundle cannot hold"),
    ("series_revised", {"series": "new", "revision": 1, "values": {"soon": {}}}, "Values saved"),
    (
        "series_revised",
        {"series": "new", "revision": 1, "source": {"filename": "a", "sha256": "ab"}},
        "file ab",
    ),
    ("recommendation_adopted", {}, "out of turn"),
    (
        "recommendation_adopted",
        {"number": 2, "series": {"bycatch": {"series": "bycatch", "revision": 5}}},
        "no revision 5",
    ),
    ("envelopes_frozen", {"tac": None}, r"Expected `object`.*details\.tac"),
    (
        "envelopes_frozen",
        {"tac": {"2014": 1}, "source": {"filename": "a", "sha256": "ab"}},
        "Expected `array`",
    ),
    ("trial_run", {"number": 3, "fit": 4}, "no fit 4"),
    ("trial_run", {"number": 3, "results": "cd"}, "file cd"),
    ("rule_tuned", {"number": 2, "trial": 8}, "no trial 8"),
]


def last_details(records, kind):
    return records.all_of(KINDS[kind])[-1].entry.as_json()["entry"]["details"]


def append_unchecked(access, kind, /, **details):
    """No struct would hold some of these details, so a stand-in offers them as they are."""
    access.append(SimpleNamespace(KIND=kind, as_json=lambda: details))


def stored_entries(access):
    return access("member").session.scalar(select(func.count()).select_from(AuditEntry))


def test_unfit_entries_are_refused_by_name_and_the_stock_still_exports(access):
    before = stored_entries(access)
    for kind, changes, words in UNFIT:
        scientist = access("scientist")
        details = last_details(scientist.records, kind) | changes
        details = {key: value for key, value in details.items() if value is not ABSENT}
        with pytest.raises(UnfitEntryError, match=words), scientist.change("scientist"):
            append_unchecked(scientist, kind, **details)
    for kind in ("unheard_of", "password_changed"):
        with pytest.raises(UnfitEntryError), scientist.change("scientist"):
            append_unchecked(scientist, kind)
    with pytest.raises(UnfitEntryError, match="names the file ef"), scientist.change("scientist"):
        append_unchecked(
            scientist, "file_sharing_set", sha256="ef", filename="absent.csv", shared=True
        )
    assert stored_entries(access) == before
    stock = outgoing(scientist.session, scientist.stock)
    write_bundle(bundle := io.BytesIO(), stock.records, stock.original, stock.key)
    assert verify(bundle).altered == []


def test_refused_entry_is_not_stored_even_if_the_change_goes_on(access):
    before, scientist = stored_entries(access), access("scientist")
    with scientist.change("scientist"), pytest.raises(UnfitEntryError):
        append_unchecked(scientist, "publication_set")
    assert stored_entries(access) == before


def test_unfit_entry_is_kept_out_of_the_accounts_trail(access):
    before, member = stored_entries(access), access("member")
    with (
        pytest.raises(UnfitEntryError, match="missing required field `name`"),
        account_change(member.session) as record,
    ):
        record(member.user, TokenCreated(name=UNSET))
    assert stored_entries(access) == before


def test_meeting_stays_open_if_its_minutes_are_unfit(access, monkeypatch):
    chair = access("chair")
    meeting = meetings.open_meeting(
        chair.session,
        chair.user,
        chair.stock.group_id,
        "Annual",
        [("horse-mackerel", "midwater-tac", 2014)],
    )
    sound = minutes.minutes_of

    def without_dissent(*arguments):
        frozen = sound(*arguments)
        items = [structs.replace(item, dissent=None) for item in frozen.items]
        return structs.replace(frozen, items=items)

    monkeypatch.setattr(minutes, "minutes_of", without_dissent)
    before = stored_entries(access)
    with pytest.raises(UnfitEntryError, match="Meeting closed"):
        meetings.close_meeting(meetings.meeting_access(chair.session, chair.user, meeting.id), True)
    assert stored_entries(access) == before
    assert meeting.closed_at is None


def test_trail_with_an_unfit_entry_is_not_imported(access):
    scientist = access("scientist")
    trail, entries = audit.new_trail(), []
    for record in access("member", "hake").records.recorded:
        fields = record.entry.as_json()["entry"] | {"trail": trail.uid, "previous": trail.head}
        if isinstance(record, Approval):
            fields["details"]["version"] = 2
        entries.append(Entry.parse(canonical(fields)))
        trail.head = entries[-1].hash
    before = stored_entries(access)
    with pytest.raises(UnfitEntryError, match="no rule version 2"):
        records = StockRecords().extended(entries)
        import_stock(
            scientist.session, scientist.user, scientist.stock.group_id, records, [], b"", "Copy"
        )
    assert stored_entries(access) == before


def test_whole_trail_is_proved_as_its_entries_were_one_by_one(access):
    records = access("member").records
    entries = [record.entry for record in records.recorded]
    assert proved(StockRecords(), entries).head == records.head


def test_change_within_a_change_is_refused_before_it_commits_half(access):
    before, scientist = stored_entries(access), access("scientist")
    with pytest.raises(RuntimeError), scientist.change("scientist"):
        scientist.append(PublicationSet(public=True))
        with scientist.change("scientist"):
            pass
    assert stored_entries(access) == before
