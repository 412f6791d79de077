"""A fit or a trial as a ZIP file: its results, and its inputs as files that the command line runs again."""

import io
import zipfile
from collections.abc import Mapping
from typing import Any

from tacroom.intake.formats import tacroom_csv
from tacroom.intake.reading import Observation
from tacroom.simulation.trial import Trial
from tacroom.store.entries.studies import StudyRecord
from tacroom.store.records import FIT, StockRecords
from tacroom.workflow.studies.fits import unpinned
from tacroom.workflow.studies.rule_sources import with_rules_renamed
from tacroom.workflow.studies.trials import trial_of

Tables = Mapping[str, list[list[Any]]]


def _series_file(data: dict[str, Any]) -> bytes:
    return tacroom_csv.write(
        {n: {y: Observation(x) for y, x in years.items()} for n, years in unpinned(data).items()}
    )


def _model_files(fit: StudyRecord) -> dict[str, bytes]:
    return {
        "model.toml": fit.details["model"].encode(),
        "data.csv": _series_file(fit.details["data"]),
    }


def _archive(tables: Tables, inputs: Mapping[str, bytes]) -> bytes:
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, rows in tables.items():
            archive.writestr(f"{name}.csv", tacroom_csv.csv_file(rows))
        for name, content in inputs.items():
            archive.writestr(f"inputs/{name}", content)
    return out.getvalue()


def fit_files(record: StudyRecord, tables: Tables) -> bytes:
    return _archive(tables, _model_files(record))


def trial_files(records: StockRecords, record: StudyRecord, tables: Tables) -> bytes:
    trial = trial_of(record.details)
    names = {name: f"rule-{at}.toml" for at, name in enumerate(trial.rules_named, 1)}
    files = {path: trial.rules[name].text.encode() for name, path in names.items()}
    fields = with_rules_renamed(trial.fields, names)
    if record.details["history"]:
        files["history.csv"] = _series_file(record.details["history"])
    else:
        del fields["history"]
    files["trial.toml"] = Trial(fields, {}, {}).text.encode()
    return _archive(tables, files | _model_files(records.study(FIT, record.details["fit"])))
