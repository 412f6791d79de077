"""tacroom assess."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from tacroom.cli import options as shared
from tacroom.cli.input_files import errors_file, file_text, files_beside
from tacroom.cli.output_files import write_tables, write_workbook
from tacroom.cli.printing import print_check, print_json, print_table, progress_bar, say, warn

if TYPE_CHECKING:
    from tacroom.assessment.result_types import FitResult


def _print(results: "dict[str, FitResult]") -> None:
    from tacroom.plots.assessment import side_by_side

    print_table([["", *results], *side_by_side(results)])
    for name, result in results.items():
        say(f"\n{name}: {result['description']}")
        for check in result["checklist"]:
            print_check(check)


@shared.reads_data
def assess(
    context: Context,
    model: Annotated[Path, Argument(help="A model file.")],
    variant: Annotated[str | None, Option(help="Fit only this variant.")] = None,
    diagnostics: Annotated[
        bool, Option("--diagnostics", help="Add the profile and the retrospective.")
    ] = False,
    csv: shared.CsvFolder = None,
    xlsx: shared.XlsxFile = None,
    as_json: shared.Json = False,
) -> None:
    """Fit the age-structured stock model."""
    from tacroom.assessment import results as fits
    from tacroom.assessment.model import BASE, read_model
    from tacroom.assessment.tables import fit_tables

    text = file_text(model)
    options = shared.read_options(context)
    stock_model = read_model(text, files_beside(model), options, errors_file(context))
    shown_names = [variant] if variant else list(stock_model.variants)
    names = list(shown_names)
    if as_json and not variant:
        names.append(BASE)  # the top of the document is the fit of the file as it is written
    with progress_bar() as progress:
        results = fits.assess(stock_model, names, diagnostics, progress)
    for name, result in results.items():
        for warning in result["warnings"]:
            warn(f"{name}: {warning}")

    shown = {name: results[name] for name in shown_names}
    if csv:
        write_tables(csv, fit_tables(shown))
    if xlsx:
        write_workbook(xlsx, fit_tables(shown))
    is_simulated = stock_model.file.simulated
    if as_json:
        print_json({**results[variant or BASE], "variants": shown, "simulated": is_simulated})
        return
    title = stock_model.file.name
    say(f"{title} (simulated data)" if is_simulated else title)
    _print(shown)
