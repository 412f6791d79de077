"""tacroom assess."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from tacroom.cli import options as shared
from tacroom.cli.options import (
    file_text,
    files_beside,
    print_json,
    print_table,
    progress_bar,
    read_options,
    say,
)

if TYPE_CHECKING:
    from tacroom.assessment.result_types import FitResult


def _print(results: "dict[str, FitResult]") -> None:
    from tacroom.plots.assessment import side_by_side

    print_table([["", *results], *side_by_side(results)])
    for name, result in results.items():
        say(f"\n{name}: {result['description']}")
        for own in result["checklist"]:
            say(f"{'pass' if own['passed'] else 'FAIL'}  {own['check']}. {own['advice']}")


@shared.reads_data
def assess(
    context: Context,
    model: Annotated[Path, Argument(help="A model file.")],
    variant: Annotated[str | None, Option(help="Fit only this variant.")] = None,
    diagnostics: Annotated[
        bool, Option("--diagnostics", help="Add the profile and the retrospective.")
    ] = False,
    csv: shared.CsvFolder = None,
    as_json: shared.Json = False,
) -> None:
    """Fit the age-structured stock model."""
    from tacroom.assessment import results as fits
    from tacroom.assessment.model import BASE, read_model
    from tacroom.assessment.tables import fit_tables

    own = read_model(
        file_text(model), files_beside(model), read_options(context), shared.errors_file(context)
    )
    names = [variant] if variant else [*own.variants, *[BASE] * as_json]
    with progress_bar() as progress:
        results = fits.assess(own, names, diagnostics, progress)
    for name, result in results.items():
        for warning in result["warnings"]:
            print(f"{name}: {warning}", file=sys.stderr)
    shown = results if variant else {name: results[name] for name in own.variants}
    if csv:
        shared.write_tables(csv, fit_tables(shown))
    if as_json:
        print_json(results[variant or BASE] | {"variants": shown, "simulated": own.file.simulated})
    else:
        say(own.file.name + " (simulated data)" * own.file.simulated)
        _print(shown)
