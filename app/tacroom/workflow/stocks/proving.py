"""Proving that an entry can be read back, before it joins a trail.

An entry can never be taken out, so one that cannot be read would spoil its stock for good. Every
proof works on the text that would be stored, and calls the code that will later read it.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from tacroom.errors import InputError, RefusalError
from tacroom.rules.mathematics import equation_markup
from tacroom.store.chain import Entry
from tacroom.store.records import FIT, STUDIES, TRIAL, TUNING, Recommendation, Record, StockRecords
from tacroom.workflow.reviews.reviews import adopted_choices, pinned_review
from tacroom.workflow.stocks import history
from tacroom.workflow.stocks.entry_files import content_of, path_of
from tacroom.workflow.stocks.sentences import KINDS, sentence
from tacroom.workflow.stocks.sources import SHARING_SET, WITH_SOURCE, file_with_hash, values_used
from tacroom.workflow.studies.rule_sources import versions_run

_FAULTS = (
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    ArithmeticError,
    RecursionError,
    RefusalError,
)


class UnfitEntryError(InputError):
    """An entry would not read back from the trail."""


@contextmanager
def refusing_unfit(what: str) -> Iterator[None]:
    """Any fault in writing or reading becomes a refusal that names `what` and the cause."""
    try:
        yield
    except _FAULTS as error:
        cause = f"{error} is missing." if isinstance(error, KeyError) else str(error)
        message = f"Nothing was saved, because {what} could not be read back from the audit trail: {cause}"
        raise UnfitEntryError(message) from error


def prove_told(entry: Entry) -> None:
    """This is all that an entry in the accounts' trail must allow."""
    with refusing_unfit(_called(entry)):
        sentence(entry).encode()


def proved(records: StockRecords, entries: Sequence[Entry]) -> StockRecords:
    """The records are given back with these entries, unless one of them is unfit."""
    with refusing_unfit(_called(entries[0]) if len(entries) == 1 else "an entry"):
        extended = records.extended(entries)
    procedures = set(records.procedures)
    for entry in extended.entries[len(records.entries) :]:
        entry = entry.with_details(entry.details)
        prove_told(entry)
        with refusing_unfit(_called(entry)):
            if entry.kind == "procedure_added":
                # Adding it again would empty it.
                _require(
                    entry.details["procedure"] not in procedures, "The procedure exists already."
                )
                procedures.add(entry.details["procedure"])
            if prove_references := _REFERENCES.get(entry.kind):
                prove_references(extended, entry)
            _prove_listed(extended, entry)
            _prove_bundled(entry)
    return extended


def prove_complete(records: StockRecords) -> None:
    """What takes two entries to write must be whole by the end of their change."""
    with refusing_unfit("this change"):
        for procedure in records.procedures.values():
            _require(procedure.versions, f"{procedure.name} has no rule.")


def prove_files_kept(entry: Entry, is_kept: Callable[[str], bool]) -> None:
    """The files that the entry names by their hashes must be stored."""
    with refusing_unfit(_called(entry)):
        for digest in _files_named(entry):
            _require(is_kept(digest), f"The file {digest[:12]} is not stored.")


def _called(entry: Entry) -> str:
    title = KINDS[entry.kind][0] if entry.kind in KINDS else entry.kind
    return f"entry {entry.number} (“{title}”)"


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _require_types(details: dict[str, Any], **types: type | tuple[type, ...]) -> None:
    for key, expected in types.items():
        _require(isinstance(details[key], expected), f"Its {key} is of the wrong type.")


def _require_in_turn(record: Record, entry: Entry) -> None:
    """`record` is what the number in this entry leads to."""
    _require(record.entry.number == entry.number, "Its number is out of turn.")


def _require_earlier(records: Iterable[Record], entry: Entry) -> None:
    for record in records:
        _require(record.entry.number < entry.number, "It refers to a later entry.")


def _files_named(entry: Entry) -> list[str]:
    details = entry.details
    digests = [details["results"]] if entry.kind in STUDIES else []
    if source := details.get("source"):
        _require_types(source, filename=str, sha256=str)
        digests.append(source["sha256"])
        if source.get("errors_sha256"):
            digests.append(source["errors_sha256"])
    return digests


def _prove_listed(records: StockRecords, entry: Entry) -> None:
    """The audit page filters each entry by year, and shows what it replaced."""
    sorted(history.years_of(entry))
    history.before_and_after(records, entry)


def _prove_bundled(entry: Entry) -> None:
    _files_named(entry)
    if path := path_of(entry):
        _require(re.fullmatch(r"[\w/-]+\.\w+", path), f"A bundle cannot hold the file {path}.")
        content_of(entry)
    if entry.kind in WITH_SOURCE and entry.details.get("source"):
        values_used([entry])


def _file_sharing_set(records: StockRecords, entry: Entry) -> None:
    _require_types(entry.details, shared=bool)
    file_with_hash(records, entry.details["sha256"])


def _series_revised(records: StockRecords, entry: Entry) -> None:
    _require_types(entry.details, reason=str)
    series = records.series_named(entry.details["series"])
    _require_in_turn(series.revision(entry.details["revision"]), entry)


def _rule_drafted(records: StockRecords, entry: Entry) -> None:
    details = entry.details
    _require_types(details, reason=str)
    version = records.procedure(details["procedure"]).version(details["version"])
    _require_in_turn(version, entry)
    for name in version.rule.file.series:
        records.series_named(version.series[name])
    for step, formula in version.rule.formulas.items():
        equation_markup(step, formula)
    if tuning := details.get("tuning"):
        _require_earlier([records.study(TUNING, tuning["number"])], entry)


def _of_a_version(records: StockRecords, entry: Entry) -> None:
    _require_types(entry.details, reason=str)
    procedure = records.procedure(entry.details["procedure"])
    _require_earlier([procedure.version(entry.details["version"])], entry)


def _rule_approved(records: StockRecords, entry: Entry) -> None:
    _of_a_version(records, entry)
    _require_types(entry.details, from_year=int)


def _envelopes_frozen(records: StockRecords, entry: Entry) -> None:
    _of_a_version(records, entry)
    _require_types(entry.details, indices=dict, tac=dict, history=dict, warnings=list)


def _recommendation_adopted(records: StockRecords, entry: Entry) -> None:
    _of_a_version(records, entry)
    _require_types(entry.details, year=int, result=(int, float))
    recommendation = Recommendation(entry)
    review = pinned_review(records, recommendation)
    adopted_choices(recommendation)
    numbered = review.procedure.recommendation_numbered(recommendation.year, recommendation.number)
    _require_in_turn(numbered, entry)
    if review.previous:
        _require(review.previous.entry < entry.number, "Its previous TAC is from a later entry.")


def _of_a_year(_: StockRecords, entry: Entry) -> None:
    _require_types(entry.details, year=int, reason=str)


def _tac_recorded(records: StockRecords, entry: Entry) -> None:
    _of_a_year(records, entry)
    _require_types(entry.details, kind=str, role=str, value=(int, float))


def _study_recorded(records: StockRecords, entry: Entry) -> None:
    study = records.study(entry.kind, entry.details["number"])
    _require_in_turn(study, entry)
    if entry.kind == TUNING:
        _require_earlier([records.study(TRIAL, entry.details["trial"])], entry)
    if entry.kind == TRIAL:
        _require_earlier([records.study(FIT, entry.details["fit"])], entry)
        for name, version in versions_run(records, study).items():
            _require_earlier([version], entry)
            is_same = version.rule.text == entry.details["rules"][name]
            _require(is_same, f"Its rule {name} is not the version that it names.")


def _meeting_closed(records: StockRecords, entry: Entry) -> None:
    for item in entry.details["items"]:
        records.procedure(item["procedure"])
        _require_types(item, year=int, notes=list, dissent=list, decisions=list)
        for dissent in item["dissent"]:
            _require_types(dissent, who=str, text=str)


_REFERENCES: dict[str, Callable[[StockRecords, Entry], None]] = {
    "series_revised": _series_revised,
    "rule_drafted": _rule_drafted,
    "rule_approved": _rule_approved,
    "envelopes_frozen": _envelopes_frozen,
    "recommendation_adopted": _recommendation_adopted,
    "tac_recorded": _tac_recorded,
    "tac_withdrawn": _of_a_year,
    "verdict_recorded": _of_a_year,
    SHARING_SET: _file_sharing_set,
    "meeting_closed": _meeting_closed,
    **dict.fromkeys(STUDIES, _study_recorded),
}
