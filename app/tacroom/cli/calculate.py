"""compute, compare and read: the commands that need no server or database."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Argument, Context, Option

from tacroom.cli import options as shared
from tacroom.cli.input_files import file_text, read_data
from tacroom.cli.printing import print_json, print_table, say, warn
from tacroom.errors import InputError, suggestion
from tacroom.notation import checked_year, exact, figure, typed_number

if TYPE_CHECKING:
    from tacroom.rules import Case, Decisions
    from tacroom.rules.outcome import Outcome
    from tacroom.rules.rule import Rule

DataFile = Annotated[Path, Argument(help="A table of years by series: CSV, XLSX, text and more.")]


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


def _schedule_hints(inputs: Inputs) -> list[str]:
    """Name each schedule that the data show and that would remove gaps."""
    from tacroom.questions.schedules import schedule_offers
    from tacroom.rules.outcome import attempt

    hints = []
    for offer in schedule_offers(attempt(inputs.rule, inputs.case)):
        if offer.gaps_removed:
            hints.append(
                f"{offer.series} {offer.pattern.evidence}. If no survey is due in the years "
                f"between, give --schedule {offer.series}={offer.pattern.schedule.code}."
            )
    return hints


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


def _inputs(context: Context) -> Inputs:
    from tacroom.intake import cvs_named, series_named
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
        except InputError as error:
            raise InputError(f"{error} Name its column with --series {name}=COLUMN.") from None
        if name in rule.series_with_cvs:
            cvs[name] = cvs_named(reading, [column])[column]
    year = checked_year(given["year"], "--year")
    case = Case(year, series, previous_tac, parameters, decisions, cvs)
    check_given_tacs(rule, case)
    return Inputs(rule, case, reading.notes)


def _with_way_out(error: InputError, inputs: Inputs) -> InputError:
    """Add to a refusal the option that would mend it, where there is one."""
    from tacroom.rules.evaluator import NO_PREVIOUS
    from tacroom.rules.outcome import UndecidedError
    from tacroom.rules.stock_values import LackingValuesError

    if isinstance(error, LackingValuesError):
        options = " ".join(f"--set {name}=VALUE" for name in error.names)
        return error.mended_by(f"Give {options}.")
    if isinstance(error, UndecidedError):
        gap = error.gaps[0]
        substitute = f"--substitute {gap.series}:{gap.year}=VALUE"
        refusal = f"{error} Choose --missing 1, 2 or 3, or give {substitute}."
        return InputError(" ".join([refusal, *_schedule_hints(inputs)]))
    if str(error) == NO_PREVIOUS:
        return InputError(f"{error} Give --previous-tac.")
    return error


def _print_further_results(outcome: "Outcome") -> None:
    for further in outcome.further_results:
        say(f"  {further.in_words}")
    for note in outcome.share_notes:
        say(f"  {note}")


def _print_outcome(outcome: "Outcome") -> None:
    from tacroom.questions.schedules import schedule_sentence
    from tacroom.rules.explain import gap_sentence, outputs, why, working

    rule = outcome.rule
    say(f"{rule.file.name}, {outcome.case.year}: {rule.amount(outcome.required())}")
    _print_further_results(outcome)
    say(f"{why(outcome)}\n")
    for label, text in outputs(outcome):
        say(f"{label}: {text}\n")
    for series, spec in rule.file.series.items():
        if spec.schedule:
            say(schedule_sentence(outcome, series, series) + "\n")
    for gap in outcome.gaps:
        say(gap_sentence(gap, gap.series) + "\n")
    for step in working(outcome):
        if isinstance(step.value, dict):
            shown = ", ".join(f"{year}: {figure(value)}" for year, value in step.value.items())
        else:
            shown = figure(step.value, 6)
        indent = " " * len(step.name)
        say(f"{step.name} = {step.formula}\n{indent} = {step.with_numbers}\n{indent} = {shown}")


def _compute(inputs: Inputs, as_json: bool) -> None:
    from tacroom import rules

    outcome = rules.compute(inputs.rule, inputs.case)
    for warning in outcome.warnings:
        warn(f"Warning: {warning}")
    if as_json:
        print_json({**outcome.as_json(), "warnings": outcome.warnings, "notes": inputs.notes})
    else:
        _print_outcome(outcome)
        say("".join(f"\nData: {note}" for note in inputs.notes))


def _compare(inputs: Inputs, as_json: bool) -> None:
    from tacroom.questions.comparison import compare_rules, unchanged_sentence
    from tacroom.rules.explain import gap_sentence
    from tacroom.rules.gaps import RULE_NAMES

    comparison = compare_rules(inputs.rule, inputs.case)
    warnings = []
    for outcome in comparison.outcomes.values():
        warnings += [warning for warning in outcome.warnings if warning not in warnings]
    for warning in warnings:
        warn(f"Warning: {warning}")
    if as_json:
        print_json({**comparison.as_json(), "warnings": warnings, "notes": inputs.notes})
        return
    for number, outcome in comparison.outcomes.items():
        heading = f"Rule {number}, {RULE_NAMES[number]}"
        if outcome.error:
            say(f"{heading}: {outcome.error}")
            continue
        say(f"{heading}: {inputs.rule.amount(outcome.required())}")
        _print_further_results(outcome)
        for gap in outcome.gaps:
            say(f"  {gap_sentence(gap, gap.series)}")
    result = inputs.rule.amount(comparison.baseline.required())
    for (series, year), interval in comparison.unchanged.items():
        say(f"{series} {year}: {unchanged_sentence(interval, result)}")
    if not comparison.baseline.gaps:
        say("No value is missing.")
    for hint in _schedule_hints(inputs):
        say(hint)


def _command(
    action: Callable[[Inputs, bool], None], name: str, summary: str
) -> Callable[..., None]:
    """Make `compute` or `compare`, which take the same options."""

    @shared.reads_data
    def command(
        context: Context,
        rule: Annotated[Path, Argument(help="A rule file, or ready:KEY. See tacroom rules.")],
        data: DataFile,
        year: Annotated[int, Option(help="The year for which the TAC is set.")],
        previous_tac: Annotated[
            str | None, Option(metavar="NUMBER", help="The TAC of the year before.")
        ] = None,
        missing: Annotated[
            list[str] | None, Option(metavar="[SERIES[:YEAR]=]1|2|3", help="A rule for gaps.")
        ] = None,
        substitute: Annotated[
            list[str] | None, Option(metavar="SERIES:YEAR=V", help="An agreed value.")
        ] = None,
        series: Annotated[
            list[str] | None,
            Option(metavar="SERIES=COLUMN", help="The column of a series: index=survey."),
        ] = None,
        schedule: Annotated[
            list[str] | None,
            Option(metavar="SERIES=EVERY:YEAR", help="When a survey is due: survey=2:2021."),
        ] = None,
        set_: Annotated[
            list[str] | None, Option("--set", metavar="NAME=V", help="Give or change a parameter.")
        ] = None,
        as_json: shared.Json = False,
    ) -> None:
        inputs = _inputs(context)
        try:
            action(inputs, as_json)
        except InputError as error:
            raise _with_way_out(error, inputs) from None

    command.__name__ = name
    command.__doc__ = summary
    return command


compute = _command(_compute, "compute", "Compute one year's TAC, with its working.")
compare = _command(_compare, "compare", "Compare missing-data rules 1, 2 and 3.")


@shared.reads_data
def read(
    context: Context,
    file: DataFile,
    as_json: shared.Json = False,
) -> None:
    """Show how a data file is understood."""
    reading = read_data(file, context)
    if as_json:
        print_json(reading.as_json())
        return
    years: set[int] = set()
    for observations in reading.series.values():
        years.update(observations)
    rows = []
    for year in sorted(years):
        row = [str(year)]
        for observations in reading.series.values():
            value = observations[year].value if year in observations else None
            row.append(exact(value))
        rows.append(row)
    print_table([["year", *reading.series], *rows])
    say("".join(f"\n{note}" for note in reading.notes))
