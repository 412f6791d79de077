"""Options that several commands share."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

from tacroom.errors import InputError

if TYPE_CHECKING:
    from tacroom.intake.reading import ReadOptions

Json = Annotated[bool, Option("--json", help="Print one JSON document.")]
DataDir = Annotated[
    Path | None, Option(help="The folder that holds the database. Default: your data folder.")
]
Demo = Annotated[bool, Option("--demo", help="Use the demo's own data folder.")]

CsvFolder = Annotated[
    Path | None, Option(metavar="FOLDER", help="Also write every table there, as CSV.")
]
XlsxFile = Annotated[
    Path | None, Option(metavar="FILE", help="Also write every table to this Excel workbook.")
]

Sheet = Annotated[str | None, Option(help="The sheet of a workbook.")]
Decimal = Annotated[str | None, Option(metavar="point|comma", help="The decimal mark.")]
Season = Annotated[
    str | None, Option(metavar="start|end", help="Which year a season such as 2012/13 counts as.")
]
Years = Annotated[str | None, Option(metavar="down|across", help="Which way the years run.")]
YearColumn = Annotated[str | None, Option(help="The header or letter of the column of years.")]
Separator = Annotated[
    str | None, Option(metavar="comma|semicolon|tab|bar|space", help="What parts the cells.")
]
Encoding = Annotated[str | None, Option(help="The code page of a text file, such as cp1251.")]
Cv = Annotated[
    str | None, Option(metavar="fraction|percent|separate", help="How to read CV columns.")
]
CvSide = Annotated[
    str | None, Option(metavar="after|before", help="Where a bare CV stands, beside its series.")
]
Se = Annotated[
    str | None, Option(metavar="natural|log", help="The scale of a column of standard errors.")
]
Codes = Annotated[str | None, Option(metavar="missing|values", help="What -1, -99 and -999 are.")]
Groups = Annotated[
    str | None,
    Option(metavar="separate|joined", help="What labelled rows that share no year are."),
]
Errors = Annotated[Path | None, Option(help="JABBA's file of standard errors.")]


def _pointing(metavar: str, meaning: str) -> Any:
    panel = "Pointing: a column by its letter, a row by its number"
    return Annotated[str | None, Option(metavar=metavar, help=meaning, rich_help_panel=panel)]


_POINTING_OPTIONS = {
    "years_in": _pointing("A,D", "The columns, or rows, of years."),
    "values_in": _pointing("B,E-G", "Those of values. E=D dates E by the years in D."),
    "cvs_in": _pointing("C=B", "Those of CVs, each with the values that it belongs to."),
    "se_in": _pointing("C=B", "Those of standard errors, likewise."),
    "log_se_in": _pointing("C=B", "Those of standard errors on the log scale."),
    "names_in": _pointing("A,B", "Those that name the series in a long table."),
    "notes_in": _pointing("H", "Those of notes on the values."),
    "headers_in": _pointing("3-4", "The rows, or columns, of the header."),
    "starts_at": _pointing("5", "Where the table starts."),
    "ends_at": _pointing("30", "Where the table ends."),
    "skip": _pointing("7,12-14", "Rows or columns to leave out."),
    "only": _pointing("WORDS", "Read only a long table's series that have these words."),
}
_READING_OPTIONS = {
    "sheet": Sheet,
    "decimal": Decimal,
    "season": Season,
    "years": Years,
    "year_column": YearColumn,
    "separator": Separator,
    "encoding": Encoding,
    "cv": Cv,
    "cv_side": CvSide,
    "se": Se,
    "codes": Codes,
    "groups": Groups,
    "errors": Errors,
    **_POINTING_OPTIONS,
}


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reader's options.

    Typer takes options from a command's signature, so they are added to that. The command does not
    get them as arguments: `read_options` finds them in its context.
    """

    @wraps(command)
    def with_options(**arguments: Any) -> None:
        for name in _READING_OPTIONS:
            del arguments[name]
        command(**arguments)

    declared = signature(command)
    parameters = list(declared.parameters.values())
    for name, option in _READING_OPTIONS.items():
        parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=option))
    extended = declared.replace(parameters=parameters)
    with_options.__signature__ = extended  # type: ignore[attr-defined]
    with_options.__annotations__ = command.__annotations__ | _READING_OPTIONS
    return with_options


def read_options(context: Context) -> "ReadOptions":
    from pydantic import ValidationError

    from tacroom.intake import ReadOptions

    given = {name: context.params.get(name) for name in ReadOptions.model_fields}
    try:
        return ReadOptions(**given)
    except ValidationError as error:
        fault = error.errors()[0]
        flag = str(fault["loc"][0]).replace("_", "-")
        raise InputError(f"--{flag}: {fault['msg']}.") from None
