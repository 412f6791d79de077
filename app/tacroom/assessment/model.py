"""A model is a file's fields together with its data. Both are read here."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from tacroom.assessment.schema import ModelFile
from tacroom.errors import InputError, suggestion
from tacroom.intake import ReadOptions, read_series
from tacroom.intake.reading import Observations, Reading, values_of
from tacroom.intake.words import identifier
from tacroom.notation import exact
from tacroom.toml_files import Fields, Files, overridden, read_toml, validated
from tacroom.toml_writing import toml_text

BASE = "base"  # the model as written, with no variant's changes
LARGEST = 500_000  # characters in a model file
Columns = Mapping[str, Mapping[int, float | None]]  # by name and year


class _FaultyColumn(Mapping[int, float | None]):
    """A column with a cell that cannot be read. Any use of it is refused, so it makes no gap."""

    def __init__(self, name: str, fault: str) -> None:
        self._refusal = f"{name} is needed, but has a fault. {fault}"

    def __getitem__(self, year: int) -> float | None:
        raise InputError(self._refusal)

    def __iter__(self) -> Iterator[int]:
        raise InputError(self._refusal)

    def __len__(self) -> int:
        raise InputError(self._refusal)


def _cvs_of(observations: Observations) -> dict[int, float | None]:
    return {year: observation.cv for year, observation in observations.items()}


def columns_of(series: Mapping[str, Observations]) -> dict[str, dict[int, float | None]]:
    """Each series is a column, and so are its CVs, under its name followed by _cv."""
    columns = {}
    for name, observations in series.items():
        cvs = _cvs_of(observations)
        if any(cv is not None for cv in cvs.values()):
            columns[f"{name}_cv"] = cvs
    # The series come second, so that one whose own name ends in _cv keeps that name.
    for name, observations in series.items():
        columns[name] = values_of(observations)
    return columns


def columns_read(reading: Reading) -> Columns:
    """A column of CVs that the reader attached to a series also keeps its own header."""
    columns: dict[str, Mapping[int, float | None]] = {}
    cv_faults = reading.cv_faults | reading.faults
    for header, name in reading.owners.items():
        if name in cv_faults:
            columns[header] = _FaultyColumn(header, cv_faults[name])
        else:
            columns[header] = _cvs_of(reading.series[name])
    for name, fault in cv_faults.items():
        columns[f"{name}_cv"] = _FaultyColumn(f"{name}_cv", fault)
    columns |= columns_of(reading.series)
    for name, fault in reading.faults.items():
        columns[name] = _FaultyColumn(name, fault)
    return columns


def _names_like(columns: Columns, name: str) -> list[str]:
    return [other for other in columns if identifier(other) == identifier(name)]


def column_name(columns: Columns, name: str) -> str | None:
    """Find the one column meant, whose case, accents and punctuation may differ from `name`."""
    if name in columns:
        return name
    alike = _names_like(columns, name)
    if not alike:
        return None
    # Several names do no harm if they hold the same values.
    if any(columns[other] != columns[alike[0]] for other in alike[1:]):
        return None
    return alike[0]


def column(columns: Columns, name: str, purpose: str) -> dict[int, float]:
    """Give a column's values in order of year, without its blanks. `purpose` is for the error."""
    meant = column_name(columns, name)
    if meant is None:
        alike = _names_like(columns, name)
        if alike:
            raise InputError(
                f"{name}, for {purpose}, could be {' or '.join(alike)}. Write one of them exactly."
            )
        raise InputError(
            f"The data have no series {name}, for {purpose}. {suggestion(name, columns)}"
        )
    in_order = sorted(columns[meant].items())
    return {year: float(value) for year, value in in_order if value is not None}


def _column_names(spec: ModelFile) -> tuple[list[str], list[str]]:
    """Give the columns of the catches, and those of the indices and their CVs."""
    of_catches = [fleet.column or name for name, fleet in spec.fleets.items() if fleet.catch]
    of_indices = []
    for name, index in spec.indices.items():
        of_indices.append(index.column or name)
        if index.cv:
            of_indices.append(index.cv)
    return of_catches, of_indices


def _value_text(value: object) -> str:
    if isinstance(value, list):
        return "changed"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return exact(value)
    return str(value)


def _change_texts(changes: Fields, parents: list[str]) -> list[str]:
    texts = []
    for key, value in changes.items():
        path = parents + key.split(".")
        if isinstance(value, dict):
            texts += _change_texts(value, path)
            continue
        # The table's name adds nothing: "steepness 0.6" is as clear as "biology steepness 0.6".
        words = path[1:] or path
        text = " ".join([*words, _value_text(value)])
        texts.append(text.replace("_", " "))
    return texts


def describe_changes(changes: Fields) -> str:
    return ", ".join(_change_texts(changes, []))


@dataclass(frozen=True, eq=False)
class Model:
    fields: Fields  # as the TOML gave them, since variants change them by dotted path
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
            fields = overridden(self.fields, self.file.variants[name])
            spec = validated(ModelFile, fields, "model")
        except InputError as error:
            raise InputError(f"Variant {name}: {error}") from None
        if spec.data != self.file.data:
            raise InputError(
                f"Variant {name}: All variants share one data file. "
                "Give a fleet or an index another column instead."
            )
        return spec

    def describe(self, variant: str) -> str:
        """A variant is told by its parameters, since sources number theirs differently."""
        return describe_changes(self.file.variants.get(variant, {})) or "as written"

    @property
    def columns_used(self) -> dict[str, dict[int, float]]:
        """These are the columns that any variant reads, with the catches first."""
        catch_names = []
        index_names = []
        for variant in (BASE, *self.variants):
            of_catches, of_indices = _column_names(self.variant(variant))
            catch_names += of_catches
            index_names += of_indices
        names = dict.fromkeys(catch_names + index_names)
        return {name: column(self.columns, name, "the model") for name in names}


def read_table(
    files: Files, name: str, options: ReadOptions | None = None, errors: bytes | None = None
) -> Reading:
    content = files(name)
    try:
        return read_series(content, options, errors)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def length_rows(reading: Reading, name: str) -> dict[str, list[float]]:
    """Give the counts by year, from a table that has a column for each length class, in order."""
    # Every column is a length class, so none is spare.
    if reading.faults:
        raise InputError(f"{name}: {next(iter(reading.faults.values()))}")
    classes = [values_of(observations) for observations in reading.series.values()]
    years: set[int] = set()
    for length_class in classes:
        years.update(length_class)
    rows = {}
    for year in sorted(years):
        cells = [length_class.get(year) for length_class in classes]
        counts = [cell for cell in cells if cell is not None]
        if not counts:
            continue  # a year that is wholly blank was not sampled
        if len(counts) < len(cells):
            raise InputError(
                f"{name} has a blank length class in {year}. Write 0 where no fish were found."
            )
        rows[str(year)] = counts
    return rows


def model_fields(text: str, files: Files) -> Fields:
    """Any files of length frequencies are written into the fields, so that these stand alone."""
    fields = read_toml(text, "model", LARGEST)
    # The fields are not validated yet. Whatever has the wrong shape is left for that to name.
    samples = fields.get("lengths")
    if not isinstance(samples, dict):
        return fields
    for sample in samples.values():
        if not isinstance(sample, dict) or "observed" in sample:
            continue
        if isinstance(sample.get("data"), str):
            name = sample.pop("data")
            sample["observed"] = length_rows(read_table(files, name), name)
    return fields


def read_model(
    text: str, files: Files, options: ReadOptions | None = None, errors: bytes | None = None
) -> Model:
    fields = model_fields(text, files)
    data_file = validated(ModelFile, fields, "model").data
    if data_file is None:
        raise InputError(
            'The model lacks data, the file with its catches and indices, as in data = "data.csv".'
        )
    reading = read_table(files, data_file, options, errors)
    return Model(fields, columns_read(reading))
