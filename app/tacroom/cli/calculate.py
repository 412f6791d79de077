"""compute, compare and read: the commands that need no server or database."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from tacroom.cli import options as shared
from tacroom.cli.case_options import Inputs, inputs_given
from tacroom.cli.input_files import read_data
from tacroom.cli.printing import print_json, print_table, say, warn
from tacroom.errors import InputError
from tacroom.notation import exact, figure

if TYPE_CHECKING:
    from tacroom.rules.outcome import Outcome

DataFile = Annotated[Path, Argument(help="A table of years by series: CSV, XLSX, text and more.")]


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
        inputs = inputs_given(context)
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
