"""The rule and the case that the arguments of compute and compare describe."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from typer import Context

from tacroom.cli.input_files import file_text, read_data
from tacroom.errors import InputError, suggestion
from tacroom.notation import checked_year, typed_number

if TYPE_CHECKING:
    from tacroom.rules import Case, Decisions
    from tacroom.rules.rule import Rule


class Inputs(NamedTuple):
    rule: "Rule"
    case: "Case"
    notes: list[str]  # on how the data file was understood


def _set_once(given: dict[Any, Any], key: object, value: object, option: str) -> None:
    if given.setdefault(key, value) != value:
        raise InputError(f"{option} contradicts an earlier option. Give it once.")


def _substitutes(texts: list[str]) -> dict[tuple[str, int], float]:
    values: dict[tuple[str, int], float] = {}
    for text in texts:
        option = f"--substitute {text}"
        parts = re.fullmatch(r"([^=:]+):(\d{4})=(.*)", text.strip())
        if not parts:
            raise InputError(f"{option}: write SERIES:YEAR=VALUE, as in survey:2012=0.85.")
        series, year, number = parts.groups()
        _set_once(values, (series, int(year)), typed_number(number, option), option)
    return values


def _decisions(missing: list[str], substitutes: list[str]) -> "Decisions":
    from tacroom.rules import Decisions

    everywhere: dict[None, int] = {}
    by_series: dict[str, int] = {}
    by_gap: dict[tuple[str, int], int] = {}
    for text in missing:
        option = f"--missing {text}"
        parts = re.fullmatch(r"(?:([^=:]+)(?::(\d{4}))?=)?([123])", text.strip())
        if not parts:
            raise InputError(f"{option}: give 1, 2 or 3, as in --missing 2 or --missing survey=3.")
        series, year, number = parts.groups()
        if year:
            _set_once(by_gap, (series, int(year)), int(number), option)
        elif series:
            _set_once(by_series, series, int(number), option)
        else:
            _set_once(everywhere, None, int(number), option)
    return Decisions(everywhere.get(None), by_series, by_gap, _substitutes(substitutes))


def _parameters(texts: list[str]) -> dict[str, float]:
    parameters: dict[str, float] = {}
    for text in texts:
        name, equals, number = text.partition("=")
        if not equals:
            raise InputError(f"--set {text}: write NAME=VALUE.")
        value = typed_number(number, f"--set {name}")
        _set_once(parameters, name.strip(), value, f"--set {text}")
    return parameters


def _columns(rule: "Rule", texts: list[str]) -> dict[str, str]:
    """Give the column of the data that each of the rule's series is read from."""
    chosen: dict[str, str] = {}
    for text in texts:
        option = f"--series {text}"
        name, _, column = (part.strip() for part in text.partition("="))
        if not column:
            raise InputError(f"{option}: write SERIES=COLUMN, as in index=survey.")
        if name not in rule.file.series:
            hint = suggestion(name, rule.file.series)
            raise InputError(f"{option}: the rule reads no series {name}. {hint}")
        _set_once(chosen, name, column, option)
    return {name: chosen.get(name, name) for name in rule.file.series}


def _with_schedules(rule: "Rule", texts: list[str]) -> "Rule":
    if not texts:
        return rule  # editing a rule needs a library that is slow to load
    from tacroom.rules.editing import with_schedule
    from tacroom.rules.rule import parse_rule
    from tacroom.rules.schedules import typed_schedule

    given: dict[str, object] = {}
    for text in texts:
        option = f"--schedule {text}"
        series, equals, code = text.partition("=")
        if not equals:
            raise InputError(f"{option}: write SERIES=EVERY:YEAR, as in survey=2:2021.")
        schedule = typed_schedule(code, option)
        _set_once(given, series.strip(), schedule, option)
        rule = parse_rule(with_schedule(rule.text, series.strip(), schedule))
    return rule


def _previous_tac(text: str | None) -> float | None:
    if text is None:
        return None
    tac = typed_number(text, "--previous-tac")
    if tac < 0:
        raise InputError("--previous-tac cannot be negative.")
    return tac


def read_rule(path: Path) -> "Rule":
    from tacroom.rules.library import READY, ready_rule
    from tacroom.rules.rule import MAX_BYTES, parse_rule

    if str(path).startswith(READY):
        return ready_rule(str(path).removeprefix(READY))
    text = file_text(path, 4 * MAX_BYTES)
    try:
        return parse_rule(text)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def inputs_given(context: Context) -> Inputs:
    from tacroom.intake import cvs_named, series_named
    from tacroom.intake.reader import NoSuchSeriesError
    from tacroom.rules import Case
    from tacroom.rules.past_tacs import check_given_tacs

    given = context.params
    rule = read_rule(Path(given["rule"]))
    rule = _with_schedules(rule, given["schedule"] or [])
    reading = read_data(Path(given["data"]), context)
    parameters = _parameters(given["set_"] or [])
    previous_tac = _previous_tac(given["previous_tac"])
    decisions = _decisions(given["missing"] or [], given["substitute"] or [])
    series = {}
    cvs = {}
    for name, column in _columns(rule, given["series"] or []).items():
        try:
            series[name] = series_named(reading, [column])[column]
        except NoSuchSeriesError as error:
            raise InputError(f"{error} Name its column with --series {name}=COLUMN.") from None
        if name in rule.series_with_cvs:
            cvs[name] = cvs_named(reading, [column])[column]
    year = checked_year(given["year"], "--year")
    case = Case(year, series, previous_tac, parameters, decisions, cvs)
    check_given_tacs(rule, case)
    return Inputs(rule, case, reading.notes)
