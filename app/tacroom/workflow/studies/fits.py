"""Fits of the stock model. An entry holds the model and the very values that it was fitted to."""

from collections.abc import Iterable, Mapping
from typing import Any

from tacroom.assessment import results as fitting
from tacroom.assessment.model import (
    LARGEST,
    Columns,
    Model,
    column_name,
    columns_of,
    model_fields,
    read_model,
)
from tacroom.assessment.simulated import simulated_model
from tacroom.bundled import example_file
from tacroom.errors import InputError
from tacroom.intake.text import decode
from tacroom.store.records import StockRecords
from tacroom.toml_files import Fields, Files, read_toml

Json = dict[str, Any]
EXAMPLES = {
    "2007": "The 2007 horse mackerel assessment",
    "2012": "The 2012 structure, on simulated data",
}


def stored_columns(records: StockRecords) -> Columns:
    return columns_of(
        {name: series.observations for name, series in records.series.items() if series.revisions}
    )


def pinned(columns: Mapping[str, Mapping[int, float]]) -> Json:
    return {
        name: {str(year): value for year, value in own.items()} for name, own in columns.items()
    }


def unpinned(data: Json) -> Columns:
    return {
        name: {int(year): float(value) for year, value in own.items()} for name, own in data.items()
    }


def revisions_of(records: StockRecords, names: Iterable[str]) -> dict[str, int]:
    """Of the stored series behind these columns."""
    columns = stored_columns(records)
    found = filter(None, (column_name(columns, name) for name in names))
    series = [
        records.series.get(name) or records.series[name.removesuffix("_cv")] for name in found
    ]
    return {own.name: len(own.revisions) for own in series}


def model_of(details: Json) -> Model:
    return Model(read_toml(details["model"], "model", 4 * LARGEST), unpinned(details["data"]))


def fit_inputs(model: Model, origin: str, revisions: Mapping[str, int] | None = None) -> Json:
    """`origin` says in words where the data are from."""
    text = Model(model.fields | {"data": "data.csv"}, {}).text
    return {
        "model": text,
        "data": pinned(model.columns_used),
        "origin": origin,
        "series": dict(revisions or {}),
    }


def on_stored_series(records: StockRecords, fields: Fields) -> Json:
    model = Model(fields, stored_columns(records))
    return fit_inputs(model, "the stock's series", revisions_of(records, model.columns_used))


def base_name(path: str) -> str:
    return path.replace("\\", "/").rpartition("/")[2]


def uploaded(files: Mapping[str, bytes]) -> Files:
    """A browser sends no folders, so a file is found by its own name."""

    def content(path: str) -> bytes:
        if base_name(path) not in files:
            raise InputError(
                f"{base_name(path)} is needed too. Choose it together with the other files."
            )
        return files[base_name(path)]

    return content


def main_file(files: Mapping[str, bytes], table: str, what: str) -> str:
    """The text of the one TOML file that has this table."""
    texts = [
        decode(content)[0] for name, content in files.items() if name.lower().endswith(".toml")
    ]
    found = [text for text in texts if table in read_toml(text, what, LARGEST)]
    if len(found) != 1:
        raise InputError(
            f"Choose one {what} file, which ends in .toml and has [{table}], with the files that it names."
        )
    return found[0]


def from_files(records: StockRecords, files: Mapping[str, bytes]) -> Json:
    """With no data file among them, the data are the stock's series."""
    text = main_file(files, "biology", "model")
    fields = model_fields(text, uploaded(files))
    name = base_name(Model(fields, {}).file.data or "")
    if name in files:
        return fit_inputs(read_model(text, uploaded(files)), name)
    try:
        return on_stored_series(records, fields)
    except InputError as error:
        instead = f"{name} was not among the files, so the stock's series were tried. " * bool(name)
        raise InputError(f"{instead}{error}") from None


def example(key: str) -> Json:
    if key == "2012":
        return fit_inputs(simulated_model().model, "simulated data")
    return fit_inputs(
        read_model(example_file("model.toml").decode(), example_file), "the published data"
    )


class FitWork:
    def __init__(self, records: StockRecords, inputs: Json) -> None:
        self.model = model_of(inputs)
        self.name, self.count = self.model.file.name, len(self.model.variants)

    def check(self) -> None:
        fitting.stocks_of(self.model, self.model.variants)

    def part(self, number: int, progress: fitting.Progress) -> Json:
        return fitting.assess(self.model, [self.model.variants[number]], True, progress)

    def finish(self, parts: Iterable[Json]) -> tuple[Json, Json]:
        results = {name: result for part in parts for name, result in part.items()}
        kept = ("values", "k", "nll", "msy", "converged", "warnings")
        variants = {name: {key: result[key] for key in kept} for name, result in results.items()}
        warnings = [
            f"{name}: {text}" for name, result in results.items() for text in result["warnings"]
        ]
        return {
            "variants": variants,
            "warnings": warnings,
            "simulated": self.model.file.simulated,
        }, results
