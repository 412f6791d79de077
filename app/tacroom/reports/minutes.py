"""A meeting's minutes as a document."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from tacroom.notation import moment
from tacroom.reports.document import Document
from tacroom.reports.seal import Seal
from tacroom.workflow.meetings.minutes import proceedings


def _scenario(own: dict[str, Any]) -> str:
    what_if = (
        f"What if: {'; '.join(own['what_ifs'])}." if own["what_ifs"] else "The rule as it stands."
    )
    return " ".join([what_if, *own["decisions"]])


def _item(document: Document, item: dict[str, Any]) -> None:
    document.section(item["title"])
    if not item["decisions"]:
        document.add("paragraph", "No recommendation was adopted.")
    for kind, opening, words in proceedings(item):
        document.add("paragraph", f"{kind} {opening}")
        if words:
            document.add("quote", words)
    if item["scenarios"]:
        document.table(
            ["Scenario shown", "Result"],
            ([_scenario(s), s["result"]] for s in item["scenarios"]),
            [4, 1],
            [1],
        )
    if item["proposals"]:
        rows = (
            [p["author"], f"{_scenario(p)} {p['text']}", p["result"]] for p in item["proposals"]
        )
        document.table(["Proposed by", "Scenario", "Result"], rows, [1, 3, 1], [2])


def minutes_document(minutes: dict[str, Any], seals: Sequence[Seal]) -> Document:
    opened, closed = (
        minutes[key] and moment(datetime.fromisoformat(minutes[key]))
        for key in ("opened_at", "closed_at")
    )
    document = Document(
        f"Minutes of {minutes['title']}",
        minutes["group"],
        "" if closed else "DRAFT: still in session",
    )
    document.add(
        "paragraph",
        f"Opened by {minutes['chair']} on {opened}." + (f" Closed on {closed}." if closed else ""),
    )
    document.section("Attendance")
    document.add("paragraph", ", ".join(minutes["attendance"]) or "Nobody followed the meeting.")
    for item in minutes["items"]:
        _item(document, item)
    document.seals(seals)
    return document
