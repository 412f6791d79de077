"""Procedures and their rule versions."""

from collections.abc import Callable, Mapping

from msgspec.structs import asdict

from tacroom.errors import InputError, suggestion
from tacroom.notation import checked_year
from tacroom.rules.examples import run_examples
from tacroom.rules.rule import Rule, parse_rule
from tacroom.store.entries.procedures import TunedFrom
from tacroom.store.procedure import Procedure
from tacroom.store.records import StockRecords
from tacroom.workflow.fields import free_slug, line, prose
from tacroom.workflow.reviews.envelopes import freeze_on_approval
from tacroom.workflow.reviews.tacs import append_tac
from tacroom.workflow.series.matching import NEW_SERIES, likely_series
from tacroom.workflow.stocks.access import StockAccess

# It is given the locked records and the matches, and raises unless they give what the author saw.
Confirmation = Callable[[StockRecords, Mapping[str, str]], None]


def likely_matches(
    records: StockRecords, rule: Rule, procedure: Procedure | None = None
) -> dict[str, str]:
    """For each of the rule's series, the stock's likeliest; blank where there is none or it would serve twice."""
    earlier = procedure.versions[-1].series if procedure else {}
    found = {
        n: earlier.get(n) or likely_series(records, n, spec.label)
        for n, spec in rule.file.series.items()
    }
    if len(records.series) == len(found) == 1:
        found = dict.fromkeys(found, next(iter(records.series)))
    taken = list(found.values())
    unmatched = "" if records.series else NEW_SERIES
    return {
        n: own if own and (taken.count(own) == 1 or own == n) else unmatched
        for n, own in found.items()
    }


def matches_as_saved(
    records: StockRecords, rule: Rule, matches: Mapping[str, str]
) -> dict[str, str]:
    """A series that is matched to nothing reads the stock's series of its own name, if there is one."""
    return {
        name: matches.get(name) or (name if name in records.series else "")
        for name in rule.file.series
    }


def _draft(
    access: StockAccess,
    procedure: Procedure,
    text: str,
    matches: Mapping[str, str],
    reason: str,
    tuning: TunedFrom | None = None,
) -> int:
    rule, records = parse_rule(text), access.records
    prose(rule.text, "the rule", longest=len(rule.text))
    series = matches_as_saved(records, rule, matches)
    for name, spec in rule.file.series.items():
        if series[name] == NEW_SERIES:
            series[name] = free_slug(name, access.records.series, "_", "series")
            label = line(spec.label or name, "a label")
            access.record(
                "series_described",
                series=series[name],
                label=label,
                unit=spec.unit,
                due_lag=None,
                before=None,
            )
        elif series[name] not in records.series:
            hint = suggestion(series[name] or name, records.series) if records.series else ""
            raise InputError(
                f"Match the rule's series {name} to one of the stock's, or to a new one. {hint}".strip()
            )
    latest = procedure.versions[-1] if procedure.versions else None
    if latest and (latest.rule.text, latest.series) == (rule.text, series):
        raise InputError(f"This is the same as version {latest.number}.")
    if latest and latest.rule.file.unit != rule.file.unit and procedure.years:
        raise InputError(
            f"This procedure's TACs are in “{latest.rule.file.unit}”. Keep that unit, or add a procedure."
        )
    number = len(procedure.versions) + 1
    details = {"version": number, "text": rule.text, "series": series, "reason": reason}
    details["tuning"] = asdict(tuning) if tuning else None
    access.record("rule_drafted", procedure=procedure.slug, name=procedure.name, **details)
    return number


def add_procedure(
    access: StockAccess,
    name: str,
    text: str,
    matches: Mapping[str, str],
    last_tac: tuple[int, float] | None = None,
    confirm: Confirmation | None = None,
) -> str:
    """Its first rule version is a draft, like any other. `last_tac` is a year, and the figure to start from."""
    with access.change("scientist") as records:
        if confirm:
            confirm(records, matches)
        name = line(name, "the procedure's name")
        if any(other.name == name for other in records.procedures.values()):
            raise InputError(
                f"{records.name} already has a procedure named {name}. Add a rule version to it instead."
            )
        slug = free_slug(name, records.procedures, otherwise="procedure")
        access.record("procedure_added", procedure=slug, name=name)
        _draft(access, Procedure(slug, name), text, matches, "First version")
        if last_tac:
            append_tac(access, slug, *last_tac, "", parse_rule(text).file.previous)
    return slug


def draft_version(
    access: StockAccess,
    slug: str,
    text: str,
    matches: Mapping[str, str],
    reason: str,
    tuning: TunedFrom | None = None,
    confirm: Confirmation | None = None,
) -> int:
    with access.change("scientist") as records:
        procedure = records.procedure(slug)
        matches = {**procedure.versions[-1].series, **matches}
        if confirm:
            confirm(records, matches)
        return _draft(
            access, procedure, text, matches, prose(reason, "a reason for the new version"), tuning
        )


def approve_version(
    access: StockAccess, slug: str, number: int, from_year: int, reason: str
) -> None:
    with access.change("chair") as records:
        procedure = records.procedure(slug)
        if failed := [own for own in run_examples(procedure.version(number).rule) if own.fault]:
            raise InputError(
                f"Version {number} fails its worked example “{failed[0].name}”. {failed[0].fault}"
            )
        from_year = checked_year(from_year)
        if [(a.version, a.from_year) for a in procedure.approvals[-1:]] == [(number, from_year)]:
            raise InputError(f"Version {number} is already approved from {from_year}.")
        details = {
            "version": number,
            "from_year": from_year,
            "reason": prose(reason, "the reason for approving it"),
        }
        access.record("rule_approved", procedure=slug, name=procedure.name, **details)
        freeze_on_approval(access, procedure.version(number))
