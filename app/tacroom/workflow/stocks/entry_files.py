"""The file that repeats an entry in a bundle. docs/audit.md gives the paths."""

from tacroom.intake.formats import tacroom_csv
from tacroom.store.chain import Entry, canonical
from tacroom.store.entries.series import Revision

_PATHS = {
    "series_revised": "series/{series}/{revision}.csv",
    "rule_drafted": "rules/{procedure}/{version}.toml",
    "recommendation_adopted": "recommendations/{procedure}/{year}-{number}.json",
    "tac_recorded": "tacs/{procedure}/{year}-entry-{entry}.json",
    "meeting_closed": "minutes/entry-{entry}.json",
}


def path_of(entry: Entry) -> str | None:
    """Kinds of entry that have no file have no path."""
    if entry.kind not in _PATHS:
        return None
    return _PATHS[entry.kind].format_map(entry.details | {"entry": entry.number})


def content_of(entry: Entry) -> bytes:
    if entry.kind == "series_revised":
        revision = Revision.read(entry)
        return tacroom_csv.write({revision.details["series"]: revision.observations})
    if entry.kind == "rule_drafted":
        text: str = entry.details["text"]
        return text.encode()
    return canonical(entry.details).encode()
