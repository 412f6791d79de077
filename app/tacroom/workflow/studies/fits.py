"""Fits of the stock model: their inputs, and the work of making one."""

from collections.abc import Iterable, Mapping

from tacroom import __version__
from tacroom.assessment.model import LARGEST, Model, model_fields, read_model
from tacroom.assessment.result_types import FitResult
from tacroom.assessment.results import Progress, assess, stocks_of
from tacroom.assessment.simulated import simulated_model
from tacroom.bundled import example_file
from tacroom.errors import InputError
from tacroom.store.entries.studies import FitRun, FittedVariant
from tacroom.store.records import StockRecords
from tacroom.toml_files import Fields, read_toml
from tacroom.workflow.studies.chosen_files import base_name, by_base_name, main_file
from tacroom.workflow.studies.inputs import FitInputs, FitSetup
from tacroom.workflow.studies.stored_series import ORIGIN, revisions_of, stored_columns

FitResults = dict[str, FitResult]  # by variant
EXAMPLES = {
    "2007": "The 2007 horse mackerel assessment",
    "2012": "The 2012 structure, on simulated data",
}


def model_of(fit: FitSetup) -> Model:
    # The stored text has any files of length frequencies written in, so it may be longer.
    fields = read_toml(fit.model, "model", 4 * LARGEST)
    return Model(fields, fit.data)


def _inputs(model: Model, origin: str, revisions: Mapping[str, int]) -> FitInputs:
    # A fit's download holds its data under this name, so that the command line can run it again.
    fields = model.fields | {"data": "data.csv"}
    return FitInputs(
        model=Model(fields, {}).text,
        data=model.columns_used,
        origin=origin,
        series=dict(revisions),
    )


def on_stored_series(records: StockRecords, fields: Fields) -> FitInputs:
    model = Model(fields, stored_columns(records))
    return _inputs(model, ORIGIN, revisions_of(records, model.columns_used))


def on_earlier_data(earlier: FitSetup, fields: Fields) -> FitInputs:
    """Set a changed model on the very data of an earlier fit. Simulated data stay marked."""
    earlier_model = model_of(earlier)
    if earlier_model.file.simulated:
        fields = fields | {"simulated": True}
    return _inputs(Model(fields, earlier_model.columns), earlier.origin, earlier.series)


def from_files(records: StockRecords, files: Mapping[str, bytes]) -> FitInputs:
    """With no data file among the files, the data are the stock's series."""
    text = main_file(files, "biology", "model")
    fields = model_fields(text, by_base_name(files))
    data_file = base_name(Model(fields, {}).file.data or "")
    if data_file in files:
        return _inputs(read_model(text, by_base_name(files)), data_file, {})
    try:
        return on_stored_series(records, fields)
    except InputError as error:
        message = str(error)
        if data_file:
            instead = f"{data_file} was not among the files, so the stock's series were tried."
            message = f"{instead} {message}"
        raise InputError(message) from None


def example(key: str) -> FitInputs:
    """Give the inputs of one of the EXAMPLES."""
    if key == "2012":
        return _inputs(simulated_model().model, "simulated data", {})
    model = read_model(example_file("model.toml").decode(), example_file)
    return _inputs(model, "the published data", {})


class FitWork:
    """A fit has one part for each variant of the model."""

    def __init__(self, inputs: FitInputs) -> None:
        self.inputs = inputs
        self.model = model_of(inputs)
        self.name = self.model.file.name
        self.count = len(self.model.variants)

    def check(self) -> None:
        stocks_of(self.model, self.model.variants)

    def part(self, number: int, progress: Progress) -> FitResults:
        variant = self.model.variants[number]
        return assess(self.model, [variant], diagnose=True, progress=progress)

    def finish(self, parts: Iterable[FitResults]) -> FitResults:
        results: FitResults = {}
        for part in parts:
            results.update(part)
        return results

    def record(self, results: FitResults, number: int, name: str, digest: str) -> FitRun:
        variants = {}
        warnings = []
        for variant, result in results.items():
            variants[variant] = FittedVariant(
                values=result["values"],
                k=result["k"],
                nll=result["nll"],
                msy=result["msy"],
                converged=result["converged"],
                warnings=result["warnings"],
            )
            for warning in result["warnings"]:
                warnings.append(f"{variant}: {warning}")
        return FitRun(
            number=number,
            name=name,
            results=digest,
            software=__version__,
            simulated=self.model.file.simulated,
            warnings=warnings,
            model=self.inputs.model,
            data=self.inputs.data,
            origin=self.inputs.origin,
            series=self.inputs.series,
            variants=variants,
        )
