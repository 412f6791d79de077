"""Procedures and their rule versions."""

from collections.abc import Callable, Mapping

from tacroom.errors import InputError, suggestion
from tacroom.notation import checked_year
from tacroom.rules.examples import run_examples
from tacroom.rules.rule import Rule, parse_rule
from tacroom.rules.stock_values import LackingValuesError
from tacroom.store.entries.procedures import Approval, ProcedureAdded, RuleVersion, TunedFrom
from tacroom.store.entries.series import SeriesDescribed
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
    """Guess the stock's series behind each of the rule's.

    A match is blank where there is no likely series, or where one series would serve twice.
    """
    latest_matches = procedure.versions[-1].series if procedure else {}
    guesses = {}
    for name in rule.data_series:
        spec = rule.file.series[name]
        guesses[name] = latest_matches.get(name) or likely_series(records, name, spec.label)
    # With one series on each side there is no choice, whatever they are called.
    if len(records.series) == 1 and len(guesses) == 1:
        (only_series,) = records.series
        guesses = dict.fromkeys(guesses, only_series)

    guessed = list(guesses.values())
    matches = {}
    for name, guess in guesses.items():
        if guess and (guess == name or guessed.count(guess) == 1):
            matches[name] = guess
        elif records.series:
            matches[name] = ""
        else:
            matches[name] = NEW_SERIES
    return matches


def matches_as_saved(
    records: StockRecords, rule: Rule, matches: Mapping[str, str]
) -> dict[str, str]:
    """A series that is matched to nothing reads the stock's series of its own name, if any."""
    saved = {}
    for name in rule.data_series:
        namesake = name if name in records.series else ""
        saved[name] = matches.get(name) or namesake
    return saved


def _add_empty_series(access: StockAccess, rule: Rule, name: str) -> str:
    """Add a series for one of the rule's to read, and give the stock's name for it."""
    spec = rule.file.series[name]
    described = SeriesDescribed(
        series=free_slug(name, access.records.series, "_", "series"),
        label=line(spec.label or name, "a label"),
        unit=spec.unit,
        due_lag=None,
        before=None,
    )
    return access.append(described).series


def _settle_series(access: StockAccess, rule: Rule, matches: Mapping[str, str]) -> dict[str, str]:
    """Give the stock's series behind each of the rule's, after adding those that are to be new."""
    records = access.records
    series = {}
    for name, match in matches_as_saved(records, rule, matches).items():
        if match == NEW_SERIES:
            series[name] = _add_empty_series(access, rule, name)
        elif match in records.series:
            series[name] = match
        else:
            message = f"Match the rule's series {name} to one of the stock's, or to a new one."
            hint = suggestion(match or name, records.series) if records.series else ""
            raise InputError(f"{message} {hint}".strip())
    return series


def _append_version(
    access: StockAccess,
    procedure: Procedure,
    text: str,
    matches: Mapping[str, str],
    reason: str,
    tuning: TunedFrom | None = None,
) -> RuleVersion:
    rule = parse_rule(text)
    if rule.asks_for:
        raise LackingValuesError(rule, rule.asks_for, "Give each its value, under Parameters.")
    # Only its characters are checked here. The parser has its own limit on length.
    prose(rule.text, "the rule", longest=len(rule.text))
    series = _settle_series(access, rule, matches)
    if procedure.versions:
        latest = procedure.versions[-1]
        if latest.rule.text == rule.text and latest.series == series:
            raise InputError(f"This is the same as version {latest.number}.")
        unit = latest.rule.file.unit
        if rule.file.unit != unit and procedure.years:
            raise InputError(
                f"This procedure's TACs are in “{unit}”. Keep that unit, or add a procedure."
            )
    version = RuleVersion(
        procedure=procedure.slug,
        procedure_name=procedure.name,
        number=len(procedure.versions) + 1,
        text=rule.text,
        series=series,
        reason=reason,
        tuning=tuning,
    )
    return access.append(version)


def add_procedure(
    access: StockAccess,
    name: str,
    text: str,
    matches: Mapping[str, str],
    last_tac: tuple[int, float] | None = None,
    confirm: Confirmation | None = None,
) -> str:
    """Add a procedure with its first rule version as a draft, and give its slug.

    `last_tac` is a year, and the figure to start from.
    """
    with access.change("scientist") as records:
        if confirm:
            confirm(records, matches)
        name = line(name, "the procedure's name")
        if any(other.name == name for other in records.procedures.values()):
            raise InputError(
                f"{records.name} already has a procedure named {name}. "
                "Add a rule version to it instead."
            )
        slug = free_slug(name, records.procedures, otherwise="procedure")
        access.append(ProcedureAdded(procedure=slug, procedure_name=name))
        version = _append_version(access, Procedure(slug, name), text, matches, "First version")
        if last_tac:
            year, figure = last_tac
            append_tac(access, slug, year, figure, reason="", kind=version.rule.file.previous)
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
    """Add a rule version and give its number. A series not in `matches` keeps its last match."""
    with access.change("scientist") as records:
        procedure = records.procedure(slug)
        matches = {**procedure.versions[-1].series, **matches}
        if confirm:
            confirm(records, matches)
        reason = prose(reason, "a reason for the new version")
        return _append_version(access, procedure, text, matches, reason, tuning).number


def approve_version(
    access: StockAccess, slug: str, number: int, from_year: int, reason: str
) -> None:
    with access.change("chair") as records:
        procedure = records.procedure(slug)
        version = procedure.version(number)
        for example in run_examples(version.rule):
            if example.fault:
                raise InputError(
                    f"Version {number} fails its worked example “{example.name}”. {example.fault}"
                )
        from_year = checked_year(from_year)
        if procedure.approvals:
            latest = procedure.approvals[-1]
            if latest.version == number and latest.from_year == from_year:
                raise InputError(f"Version {number} is already approved from {from_year}.")
        approval = Approval(
            procedure=slug,
            procedure_name=procedure.name,
            version=number,
            from_year=from_year,
            reason=prose(reason, "the reason for approving it"),
        )
        access.append(approval)
        freeze_on_approval(access, version)
