"""A fit or a trial as a ZIP file: its results, and inputs that the command line can run again."""

import io
import zipfile
from collections.abc import Mapping
from typing import Any

from tacroom.intake.formats import tacroom_csv
from tacroom.intake.reading import Observation
from tacroom.simulation.trial import Trial
from tacroom.store.entries.studies import FitRun, TrialRun
from tacroom.store.records import StockRecords
from tacroom.workflow.studies.rule_sources import with_rules_renamed
from tacroom.workflow.studies.trials import trial_of

Tables = Mapping[str, list[list[Any]]]  # the rows of each table of results, by its name


def fit_files(fit: FitRun, tables: Tables, workbook: bytes) -> bytes:
    return _archive(tables, workbook, _model_files(fit))


def trial_files(records: StockRecords, record: TrialRun, tables: Tables, workbook: bytes) -> bytes:
    trial = trial_of(record)
    files = {}
    # The command line does not know the stock's versions, so every rule becomes a file.
    file_names = {}
    for number, name in enumerate(trial.rules_named, 1):
        file_name = f"rule-{number}.toml"
        file_names[name] = file_name
        files[file_name] = trial.rules[name].text.encode()
    fields = with_rules_renamed(trial.fields, file_names)
    if record.history:
        files["history.csv"] = _series_file(record.history)
    else:
        del fields["history"]
    files["trial.toml"] = Trial(fields, {}, {}).text.encode()
    files.update(_model_files(records.fit(record.fit)))
    return _archive(tables, workbook, files)


def _model_files(fit: FitRun) -> dict[str, bytes]:
    return {"model.toml": fit.model.encode(), "data.csv": _series_file(fit.data)}


def _series_file(columns: dict[str, dict[int, float]]) -> bytes:
    series = {}
    for name, values in columns.items():
        series[name] = {year: Observation(value) for year, value in values.items()}
    return tacroom_csv.write(series)


def _archive(tables: Tables, workbook: bytes, inputs: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("tables.xlsx", workbook)
        for name, rows in tables.items():
            archive.writestr(f"{name}.csv", tacroom_csv.csv_file(rows))
        for name, content in inputs.items():
            archive.writestr(f"inputs/{name}", content)
    return buffer.getvalue()
