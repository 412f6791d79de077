"""tacroom standardise."""

from pathlib import Path
from typing import Annotated, Final

from typer import Argument, Context

from tacroom.cli import options as shared
from tacroom.cli.options import file_text, print_json, print_table, read_options, say
from tacroom.errors import InputError
from tacroom.notation import figure


def standardise(
    context: Context,
    spec: Annotated[Path, Argument(help="A specification.")],
    hauls: Annotated[list[Path], Argument(help="One or more files of haul records.")],
    sheet: shared.Sheet = None,
    decimal: shared.Decimal = None,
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

    specification, files = parse_spec(file_text(spec)), []
    wanted, options = columns_needed(specification), read_options(context)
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
        return
    keys: Final = ("index", "cv", "low", "high", "relative")
    print_table(
        [
            ["year", *keys],
            *([year, *(figure(result[key][year]) for key in keys)] for year in result["index"]),
        ]
    )
    say("\n{used} of {read} records were used.".format_map(result["records"]))
    lines = [f"Left out, {reason}: {count}" for reason, count in result["excluded"].items()]
    lines += [f"Standard {name}: {level}" for name, level in result["standard"].items()] + result[
        "notes"
    ]
    say(
        "\n".join(
            lines
            + [
                f"{'pass' if c['passed'] else 'FAIL'}  {c['check']}. {c['advice']}"
                for c in result["checklist"]
            ]
        )
    )
