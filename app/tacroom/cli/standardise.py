"""tacroom standardise."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Final

from typer import Argument, Context

from tacroom.cli import options as shared
from tacroom.cli.input_files import file_text
from tacroom.cli.printing import print_check, print_json, print_table, say
from tacroom.errors import InputError
from tacroom.notation import figure

if TYPE_CHECKING:
    from tacroom.cpue.results import StandardisationResult

_COLUMNS: Final = ("index", "cv", "low", "high", "relative")


def _print(result: "StandardisationResult") -> None:
    rows = [["year", *_COLUMNS]]
    for year in result["index"]:
        figures = [figure(result[column][year]) for column in _COLUMNS]
        rows.append([year, *figures])
    print_table(rows)
    records = result["records"]
    say(f"\n{records['used']} of {records['read']} records were used.")
    for reason, count in result["excluded"].items():
        say(f"Left out, {reason}: {count}")
    for name, level in result["standard"].items():
        say(f"Standard {name}: {level}")
    for note in result["notes"]:
        say(note)
    for check in result["checklist"]:
        print_check(check)


def standardise(
    context: Context,
    spec: Annotated[Path, Argument(help="A specification.")],
    hauls: Annotated[list[Path], Argument(help="One or more files of haul records.")],
    sheet: shared.Sheet = None,
    decimal: shared.Decimal = None,
    season: shared.Season = None,
    separator: shared.Separator = None,
    encoding: shared.Encoding = None,
    as_json: shared.Json = False,
) -> None:
    """Standardise CPUE from haul records."""
    from tacroom.cpue.columns import columns_needed
    from tacroom.cpue.diagnostics import analyse
    from tacroom.cpue.hauls import select_hauls
    from tacroom.cpue.spec import parse_spec
    from tacroom.intake.records import read_records

    specification = parse_spec(file_text(spec))
    wanted = columns_needed(specification)
    options = shared.read_options(context)
    if options.season:
        specification = specification.model_copy(update={"season": options.season})
    files = []
    for path in hauls:
        try:
            with path.open("rb") as file:
                files.append(read_records(file, path.name, wanted, options))
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
    result = analyse(select_hauls(files, specification), specification)
    if as_json:
        print_json(result)
    else:
        _print(result)
