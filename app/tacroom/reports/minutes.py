"""A meeting's minutes as a document."""

from collections.abc import Sequence
from datetime import datetime

from tacroom.notation import moment
from tacroom.reports.document import Document
from tacroom.reports.seal import Seal
from tacroom.store.entries.meetings import ItemMinutes, Minutes, Scenario
from tacroom.workflow.meetings.minutes import proceedings


def _in_words(scenario: Scenario, item: ItemMinutes) -> str:
    supposed = "The rule as it stands."
    if scenario.what_ifs:
        supposed = f"What if: {'; '.join(scenario.what_ifs)}."
    sentences = [supposed, *scenario.decisions]
    if scenario.further_results:
        sentences.append(f"{scenario.further_results}.")
    return " ".join([*sentences, item.caveat_on(scenario)]).strip()


def _add_item(document: Document, item: ItemMinutes) -> None:
    document.section(item.title)
    if not item.decisions:
        document.add("paragraph", "No recommendation was adopted.")
    for proceeding in proceedings(item):
        document.add("paragraph", f"{proceeding.kind} {proceeding.opening}")
        if proceeding.words:
            document.add("quote", proceeding.words)

    if item.scenarios:
        rows = [[_in_words(scenario, item), scenario.result] for scenario in item.scenarios]
        document.table(["Scenario shown", "Result"], rows, widths=[4, 1], right=[1])

    if item.proposals:
        rows = []
        for proposal in item.proposals:
            proposed = f"{_in_words(proposal, item)} {proposal.text}"
            rows.append([proposal.author, proposed, proposal.result])
        document.table(["Proposed by", "Scenario", "Result"], rows, widths=[1, 3, 1], right=[2])


def minutes_document(minutes: Minutes, seals: Sequence[Seal]) -> Document:
    opened = moment(datetime.fromisoformat(minutes.opened_at))
    times = f"Opened by {minutes.chair} on {opened}."
    mark = "DRAFT: still in session"
    if minutes.closed_at:
        closed = moment(datetime.fromisoformat(minutes.closed_at))
        times += f" Closed on {closed}."
        mark = ""

    document = Document(f"Minutes of {minutes.title}", minutes.group, mark)
    document.add("paragraph", times)
    document.section("Attendance")
    document.add("paragraph", ", ".join(minutes.attendance) or "Nobody followed the meeting.")
    for item in minutes.items:
        _add_item(document, item)
    document.seals(seals)
    return document
