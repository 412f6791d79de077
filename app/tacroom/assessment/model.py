"""A model with its data, and reading both from files."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from tacroom.assessment.schema import ModelFile
from tacroom.errors import InputError, suggestion
from tacroom.intake import ReadOptions, read_series
from tacroom.intake.reading import Observations, Reading, values_of
from tacroom.intake.words import identifier
from tacroom.notation import exact
from tacroom.toml_files import Fields, Files, overridden, read_toml, toml_text, validated

BASE = "base"  # the model as written, with no variant's changes
LARGEST = 500_000
Columns = Mapping[str, Mapping[int, float | None]]


def columns_of(series: Mapping[str, Observations]) -> dict[str, dict[int, float | None]]:
    """Each series, and its CVs under its name followed by _cv."""
    with_cvs = {
        name: own for name, own in series.items() if any(o.cv is not None for o in own.values())
    }
    cvs = {f"{name}_cv": {year: o.cv for year, o in own.items()} for name, own in with_cvs.items()}
    return cvs | {name: values_of(own) for name, own in series.items()}


def columns_read(reading: Reading) -> Columns:
    """An attached CV column also keeps its own header."""
    attached = {
        header: {y: o.cv for y, o in reading.series[own].items()}
        for header, own in reading.owners.items()
    }
    return attached | columns_of(reading.series)


def column_name(columns: Columns, name: str) -> str | None:
    """Case, accents and punctuation may differ."""
    alike = (
        [name]
        if name in columns
        else [other for other in columns if identifier(other) == identifier(name)]
    )
    return (
        alike[0] if alike and all(columns[other] == columns[alike[0]] for other in alike) else None
    )


def column(columns: Columns, name: str, purpose: str) -> dict[int, float]:
    """The years that have a value."""
    if (found := column_name(columns, name)) is None:
        if alike := [other for other in columns if identifier(other) == identifier(name)]:
            raise InputError(
                f"{name}, for {purpose}, could be {' or '.join(alike)}. Write one of them exactly."
            )
        raise InputError(
            f"The data have no series {name}, for {purpose}. {suggestion(name, columns)}"
        )
    return {
        year: float(value) for year, value in sorted(columns[found].items()) if value is not None
    }


@dataclass(frozen=True, eq=False)
class Model:
    fields: Fields
    columns: Columns

    @cached_property
    def file(self) -> ModelFile:
        return validated(ModelFile, self.fields, "model")

    @cached_property
    def text(self) -> str:
        return toml_text(self.fields)

    @property
    def variants(self) -> list[str]:
        return list(self.file.variants) or [BASE]

    def variant(self, name: str) -> ModelFile:
        if name not in self.file.variants:
            if name == BASE:
                return self.file
            raise InputError(f"The model has no variant {name}. {suggestion(name, self.variants)}")
        try:
            spec = validated(ModelFile, overridden(self.fields, self.file.variants[name]), "model")
            if spec.data != self.file.data:
                raise InputError(
                    "All variants share one data file. Give a fleet or an index another column instead."
                )
        except InputError as error:
            raise InputError(f"Variant {name}: {error}") from None
        return spec

    def describe(self, variant: str) -> str:
        """By its parameters, since sources number their variants differently."""
        return describe_changes(self.file.variants.get(variant, {})) or "as written"

    @property
    def columns_used(self) -> dict[str, dict[int, float]]:
        specs = [self.variant(name) for name in (BASE, *self.variants)]
        names = [
            own.column or name for spec in specs for name, own in spec.fleets.items() if own.catch
        ]
        names += [
            n
            for spec in specs
            for name, own in spec.indices.items()
            for n in (own.column or name, own.cv)
            if n
        ]
        return {name: column(self.columns, name, "the model") for name in dict.fromkeys(names)}


def _changes(changes: Fields, path: tuple[str, ...] = ()) -> Iterable[str]:
    for key, value in changes.items():
        own = (*path, *key.split("."))
        if isinstance(value, dict):
            yield from _changes(value, own)
        else:
            shown = (
                exact(value)
                if type(value) in (int, float)
                else "changed"
                if isinstance(value, list)
                else value
            )
            yield " ".join([*(own[1:] or own), str(shown)]).replace("_", " ")


def describe_changes(changes: Fields) -> str:
    return ", ".join(_changes(changes))


def read_table(
    files: Files, name: str, options: ReadOptions | None = None, errors: bytes | None = None
) -> Reading:
    content = files(name)
    try:
        return read_series(content, options, errors)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def length_rows(reading: Reading, name: str) -> dict[str, list[float]]:
    """From a table with a column for each class, in order. A year that is wholly blank was not sampled."""
    classes = [values_of(own) for own in reading.series.values()]
    rows: dict[str, list[float]] = {}
    for year in sorted({year for own in classes for year in own}):
        counts = [count for own in classes if (count := own.get(year)) is not None]
        if 0 < len(counts) < len(classes):
            raise InputError(
                f"{name} has a blank length class in {year}. Write 0 where no fish were found."
            )
        rows |= {str(year): counts} if counts else {}
    return rows


def model_fields(text: str, files: Files) -> Fields:
    """With any files of length frequencies written in, so that the fields stand alone."""
    fields = read_toml(text, "model", LARGEST)
    tables = fields.get("lengths")
    for table in tables.values() if isinstance(tables, dict) else ():
        if (
            isinstance(table, dict)
            and isinstance(table.get("data"), str)
            and "observed" not in table
        ):
            name = table.pop("data")
            table["observed"] = length_rows(read_table(files, name), name)
    return fields


def read_model(
    text: str, files: Files, options: ReadOptions | None = None, errors: bytes | None = None
) -> Model:
    fields = model_fields(text, files)
    if (name := Model(fields, {}).file.data) is None:
        raise InputError(
            'The model lacks data, the file with its catches and indices, as in data = "data.csv".'
        )
    return Model(fields, columns_read(read_table(files, name, options, errors)))
