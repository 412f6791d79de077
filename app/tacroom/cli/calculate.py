"""compute, compare and read: the commands that need no server or database."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from tacroom.cli import options as shared
from tacroom.cli.options import file_text, print_json, print_table, read_data, say
from tacroom.errors import InputError
from tacroom.notation import checked_year, exact, figure, typed_number

if TYPE_CHECKING:
    from tacroom.rules import Case, Decisions
    from tacroom.rules.outcome import Outcome
    from tacroom.rules.rule import Rule

DataFile = Annotated[Path, Argument(help="A table of years by series: CSV, XLSX, text and more.")]


def _once(found: dict[Any, Any], key: Any, value: Any, option: str) -> None:
    if found.setdefault(key, value) != value:
        raise InputError(f"{option} contradicts an earlier option. Give it once.")


def _decisions(missing: list[str], substitutes: list[str]) -> "Decisions":
    from tacroom.rules import Decisions

    rules: dict[tuple[str | None, str | None], int] = {}
    for text in missing:
        if not (found := re.fullmatch(r"(?:([^=:]+)(?::(\d{4}))?=)?([123])", text.strip())):
            raise InputError(
                f"--missing {text}: give 1, 2 or 3, as in --missing 2 or --missing survey=3."
            )
        _once(rules, (found[1], found[2]), int(found[3]), f"--missing {text}")
    values: dict[tuple[str, int], float] = {}
    for text in substitutes:
        if not (found := re.fullmatch(r"([^=:]+):(\d{4})=(.*)", text.strip())):
            raise InputError(
                f"--substitute {text}: write SERIES:YEAR=VALUE, as in survey:2012=0.85."
            )
        _once(
            values,
            (found[1], int(found[2])),
            typed_number(found[3], f"--substitute {text}"),
            f"--substitute {text}",
        )
    return Decisions(
        rules.get((None, None)),
        {series: rule for (series, year), rule in rules.items() if series and not year},
        {(series, int(year)): rule for (series, year), rule in rules.items() if series and year},
        values,
    )


def read_rule(path: Path) -> "Rule":
    from tacroom.rules.rule import MAX_BYTES, parse_rule

    text = file_text(path, 4 * MAX_BYTES)
    try:
        return parse_rule(text)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def _inputs(context: Context) -> tuple["Rule", "Case", list[str]]:
    from tacroom.intake import series_named
    from tacroom.rules import Case

    given = context.params
    rule = read_rule(Path(given["rule"]))
    reading = read_data(Path(given["data"]), context)
    parameters: dict[str, float] = {}
    for text in given["set_"] or []:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--set {text}: write NAME=VALUE.")
        _once(parameters, name.strip(), typed_number(value, f"--set {name}"), f"--set {text}")
    previous = (
        None
        if given["previous_tac"] is None
        else typed_number(given["previous_tac"], "--previous-tac")
    )
    if previous is not None and previous < 0:
        raise InputError("--previous-tac cannot be negative.")
    decisions = _decisions(given["missing"] or [], given["substitute"] or [])
    series = series_named(reading, rule.file.series)
    return (
        rule,
        Case(checked_year(given["year"], "--year"), series, previous, parameters, decisions),
        reading.notes,
    )


def _with_way_out(error: InputError) -> InputError:
    from tacroom.rules.evaluator import NO_PREVIOUS
    from tacroom.rules.outcome import UndecidedError

    if isinstance(error, UndecidedError):
        gap = error.gaps[0]
        return InputError(
            f"{error} Choose --missing 1, 2 or 3, or give --substitute {gap.series}:{gap.year}=VALUE."
        )
    return InputError(f"{error} Give --previous-tac.") if str(error) == NO_PREVIOUS else error


def _print_outcome(outcome: "Outcome") -> None:
    from tacroom.rules.explain import gap_sentence, outputs, why, working

    say(
        f"{outcome.rule.file.name}, {outcome.case.year}: {outcome.rule.amount(outcome.required())}\n{why(outcome)}\n"
    )
    for label, text in outputs(outcome):
        say(f"{label}: {text}\n")
    for gap in outcome.gaps:
        say(gap_sentence(gap, gap.series) + "\n")
    for step in working(outcome):
        value = step.value
        shown = (
            ", ".join(f"{y}: {figure(x)}" for y, x in value.items())
            if isinstance(value, dict)
            else figure(value, 6)
        )
        indent = " " * len(step.name)
        say(f"{step.name} = {step.formula}\n{indent} = {step.with_numbers}\n{indent} = {shown}")


def _compute(rule: "Rule", case: "Case", notes: list[str], as_json: bool) -> None:
    from tacroom import rules

    outcome = rules.compute(rule, case)
    for warning in outcome.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if as_json:
        print_json({**outcome.as_json(), "warnings": outcome.warnings, "notes": notes})
    else:
        _print_outcome(outcome)
        say("".join(f"\nData: {note}" for note in notes))


def _compare(rule: "Rule", case: "Case", notes: list[str], as_json: bool) -> None:
    from tacroom.questions.comparison import compare_rules, unchanged_sentence
    from tacroom.rules.explain import gap_sentence
    from tacroom.rules.gaps import RULE_NAMES

    comparison = compare_rules(rule, case)
    if as_json:
        print_json({**comparison.as_json(), "notes": notes})
        return
    for number, outcome in comparison.outcomes.items():
        say(
            f"Rule {number}, {RULE_NAMES[number]}: {outcome.error or rule.amount(outcome.required())}"
        )
        for gap in [] if outcome.error else outcome.gaps:
            say(f"  {gap_sentence(gap, gap.series)}")
    for (series, year), interval in comparison.unchanged.items():
        say(
            f"{series} {year}: {unchanged_sentence(interval, rule.amount(comparison.baseline.required()))}"
        )
    if not comparison.baseline.gaps:
        say("No value is missing.")


def _command(action: Any, name: str, summary: str) -> Any:
    """compute and compare take the same options."""

    @shared.reads_data
    def command(
        context: Context,
        rule: Annotated[Path, Argument(help="A rule file.")],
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
        set_: Annotated[
            list[str] | None, Option("--set", metavar="NAME=V", help="Change a parameter.")
        ] = None,
        as_json: shared.Json = False,
    ) -> None:
        inputs = _inputs(context)
        try:
            action(*inputs, as_json)
        except InputError as error:
            raise _with_way_out(error) from None

    command.__name__, command.__doc__ = name, summary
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
    columns = reading.series.values()
    rows = [
        [str(year), *(exact(column[year].value if year in column else None) for column in columns)]
        for year in sorted({year for column in columns for year in column})
    ]
    print_table([["year", *reading.series], *rows])
    say("".join(f"\n{note}" for note in reading.notes))
