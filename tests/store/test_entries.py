"""What every kind of audit entry must provide."""

import json
import zipfile

import pytest

from tacroom.store.chain import BrokenTrailError, Entry, canonical
from tacroom.store.entries import read
from tacroom.store.entries.base import KINDS, AccountRecord, Record, StockRecord
from tests.support import DATA


def released_entries():
    for path in sorted((DATA / "revisions").glob("*.zip")):
        with zipfile.ZipFile(path) as backup:
            columns = json.loads(backup.read("backup.json"))["tables"]["audit_entries"]["columns"]
            rows = backup.read("audit_entries.copy").decode().split("\n")
        for row in filter(None, rows):
            # COPY doubles each backslash, and JSON has no raw tab or line feed to escape.
            yield Entry.parse(row.split("\t")[columns.index("body")].replace("\\\\", "\\"))


def is_within(stored, written):
    """A struct may add defaults to what was stored, but must lose and change nothing."""
    if isinstance(stored, dict):
        return all(key in written and is_within(stored[key], written[key]) for key in stored)
    if isinstance(stored, list):
        return len(stored) == len(written) and all(map(is_within, stored, written))
    return stored == written


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_kind_has_a_trail_a_title_and_a_sentence_of_its_own(kind):
    assert issubclass(kind, StockRecord | AccountRecord)
    assert [other.TITLE for other in KINDS.values()].count(kind.TITLE) == 1
    assert kind.action is not Record.action


def test_structs_hold_every_key_that_any_release_stored():
    entries = list(released_entries())
    assert len(entries) > 200
    for entry in entries:
        stored = entry.as_json()["entry"]["details"]
        assert is_within(stored, read(entry).as_json()), entry.body
        assert entry.details_text == canonical(stored)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"kind": "unheard_of"}, "newer release"),
        ({"kind": "tac_recorded", "details": {"year": "soon"}}, "does not have the form"),
    ],
)
def test_entry_that_cannot_be_read_is_refused_with_its_cause(changes, words):
    fields = next(released_entries()).as_json()["entry"] | changes
    with pytest.raises(BrokenTrailError, match=words):
        read(Entry.parse(canonical(fields)))
