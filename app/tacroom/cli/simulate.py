"""tacroom simulate and tacroom tune."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from tacroom.cli import options as shared
from tacroom.cli.input_files import errors_file, file_text, files_beside, path_beside
from tacroom.cli.output_files import write_tables, write_workbook
from tacroom.cli.printing import print_json, print_table, progress_bar, say, warn
from tacroom.errors import InputError
from tacroom.notation import checked_year, typed_number

if TYPE_CHECKING:
    from tacroom.simulation.result_types import TrialResult, TuningPart, TuningResult
    from tacroom.simulation.study import Study
    from tacroom.simulation.tuning import Tuning

TrialPath = Annotated[Path, Argument(help="A trial file.")]
Simulations = Annotated[int | None, Option(help="How many, in place of the file's number.")]


def _study(path: Path, simulations: int | None, context: Context) -> "Study":
    from tacroom.assessment.model import read_model
    from tacroom.simulation.study import study_of
    from tacroom.simulation.trial import read_trial

    options = shared.read_options(context)
    trial = read_trial(file_text(path), files_beside(path), options, simulations)
    if trial.file.model is None:
        raise InputError(
            'The trial lacks model, the file of the stock model, as in model = "model.toml".'
        )
    model_path = path_beside(path, trial.file.model)
    model_text = file_text(model_path)
    model = read_model(model_text, files_beside(model_path), options, errors_file(context))
    return study_of(trial, model)


def _warn(result: "TrialResult | TuningResult") -> None:
    for warning in result["warnings"]:
        warn(warning)


@shared.reads_data
def simulate(
    context: Context,
    trial: TrialPath,
    simulations: Simulations = None,
    csv: shared.CsvFolder = None,
    xlsx: shared.XlsxFile = None,
    as_json: shared.Json = False,
) -> None:
    """Test rules on a stock model, by simulation."""
    from tacroom.simulation.tables import comparison_text, trial_tables

    study = _study(trial, simulations, context)
    with progress_bar() as progress:
        result = study.run(progress)
    _warn(result)
    if csv:
        write_tables(csv, trial_tables(result))
    if xlsx:
        write_workbook(xlsx, trial_tables(result))
    if as_json:
        print_json(result)
        return
    count = result["simulations"]
    say(f"{study.trial.file.name}: {count:,} simulations. ± is the Monte Carlo error.")
    for variant, description in result["descriptions"].items():
        say(f"\n{variant}: {description}")
        print_table([["", *result["candidates"]], *comparison_text(result, variant)])


def _range(text: str) -> tuple[str, list[float]]:
    name, _, ends = text.rpartition("=")
    if "." not in name or ends.count(":") != 1:
        raise InputError(
            f"--vary {text[:80]}: write REMOVAL.PARAMETER=LOW:HIGH, as in bycatch.pucl3=5000:30000."
        )
    return name, [typed_number(end, f"--vary {name}") for end in ends.split(":")]


def _tuned_parts(tuning: "Tuning", progress: Callable[[float, str], None]) -> list["TuningPart"]:
    """Tune once, or at each value of a sweep."""
    parts: list[TuningPart] = []

    def show_within_whole(share: float, message: str) -> None:
        progress((len(parts) + share) / len(tuning.parts), message)

    for value in tuning.parts:
        parts.append(tuning.part(value, show_within_whole))
    return parts


@shared.reads_data
def tune(
    context: Context,
    trial: TrialPath,
    vary: Annotated[
        list[str], Option(metavar="REMOVAL.PARAMETER=LOW:HIGH", help="A parameter to tune.")
    ],
    risk: Annotated[
        str | None, Option(metavar="R", help="The target: the lowest 5th percentile of depletion.")
    ] = None,
    baseline: Annotated[
        str | None, Option(help="Take the risk of this candidate, or of REMOVAL=CATCH.")
    ] = None,
    candidate: Annotated[
        str | None, Option(help="Tune this candidate, and not the trial as written.")
    ] = None,
    variant: Annotated[
        str | None, Option(help="Where the risk counts. Default: the most pessimistic.")
    ] = None,
    catch_years: Annotated[
        str | None, Option(metavar="FIRST:LAST", help="The years in which catch counts.")
    ] = None,
    catch_variant: Annotated[
        list[str] | None, Option(help="A variant in which catch counts.")
    ] = None,
    sweep: Annotated[
        str | None, Option(metavar="REMOVAL.KEY=A,B,…", help="Tune again at each value.")
    ] = None,
    simulations: Simulations = None,
    csv: shared.CsvFolder = None,
    xlsx: shared.XlsxFile = None,
    as_json: shared.Json = False,
) -> None:
    """Find a rule's parameters that give a target risk."""
    from tacroom.simulation.goal import Goal, sweep_values
    from tacroom.simulation.tables import tuning_rows, tuning_text
    from tacroom.simulation.tuning import Tuning, tuning_result
    from tacroom.toml_files import validated

    ranges = dict(map(_range, vary))
    target = None if risk is None else typed_number(risk, "--risk")
    years = None
    if catch_years:
        years = [checked_year(year, "--catch-years") for year in catch_years.split(":")]
    swept, _, values = (sweep or "").partition("=")
    fields = {
        "vary": ranges,
        "risk": target,
        "catch_years": years,
        "catch_variants": catch_variant or [],
        "sweep": swept or None,
        "sweep_values": sweep_values(values.split(",")),
        "baseline": baseline,
        "candidate": candidate,
        "variant": variant,
    }
    if len(ranges) < len(vary):
        raise InputError("--vary names a parameter twice.")
    goal = validated(Goal, fields, "tuning")

    tuning = Tuning(_study(trial, simulations, context), goal)
    tuning.check()
    with progress_bar() as progress:
        parts = _tuned_parts(tuning, progress)
    result = tuning_result(parts)
    _warn(result)
    rows = tuning_rows(result, goal.sweep)
    if csv:
        write_tables(csv, {"tuning": rows})
    if xlsx:
        write_workbook(xlsx, {"tuning": rows})
    if as_json:
        print_json(result)
        return
    say(f"Risk is the lowest 5th percentile of depletion on {result['variant']}. Higher is safer.")
    print_table([row[:-1] for row in tuning_text(rows)])
    for part in parts:
        if "unreachable" in part:
            say(f"At {part['value']}: {part['unreachable']}")
