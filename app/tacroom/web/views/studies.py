"""What the pages of a fit, a trial and a tuning draw."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from tacroom.assessment.tables import fit_tables
from tacroom.plots.assessment import side_by_side
from tacroom.plots.chart import Chart
from tacroom.plots.trials import main_removal, tuning_charts
from tacroom.simulation.goal import Goal
from tacroom.simulation.result_types import TrialResult, TuningResult, tuning_parts
from tacroom.simulation.schema import TrialFile
from tacroom.simulation.tables import Statistic, comparison, trial_tables, tuning_rows, tuning_text
from tacroom.store.entries.procedures import RuleVersion
from tacroom.store.entries.studies import FitRun, TrialRun, TuningRun
from tacroom.store.models import RunningStudy
from tacroom.store.records import StockRecords
from tacroom.web import addresses
from tacroom.web.views.form_text import as_typed
from tacroom.workflow.reviews.envelopes import freezable
from tacroom.workflow.studies.fits import FitResults, model_of
from tacroom.workflow.studies.inputs import TuningInputs, inputs_of
from tacroom.workflow.studies.rule_sources import lookalikes, rules_run, version_title
from tacroom.workflow.studies.trials import trial_of
from tacroom.workflow.studies.tunings import goal_of, tuned_versions

_PART_MARK = "– "  # before the label of a quantity that is a part of the one above


def _origin_with_revisions(study: FitRun | TrialRun) -> str:
    if not study.series:
        return study.origin
    revisions = [f"{name}, revision {number}" for name, number in study.series.items()]
    return f"{study.origin} ({'; '.join(revisions)})"


def form_to_try_again(records: StockRecords, run: RunningStudy) -> str:
    """Give the address of the form that starts from a study that failed or was cancelled."""
    inputs = inputs_of(run)
    if isinstance(inputs, TuningInputs):
        listed_at = addresses.study(records, TrialRun.KIND, inputs.trial) + "/tunings"
    else:
        listed_at = addresses.study(records, run.kind)
    return f"{listed_at}/new?start=run-{run.id}"


class QuantityRow(NamedTuple):
    label: str
    is_part: bool
    cells: list[str]  # one for each variant


@dataclass(frozen=True)
class FitView:
    record: FitRun
    results: FitResults
    variant_asked_for: str

    @property
    def variant(self) -> str:
        """This is the variant that is shown in detail."""
        if self.variant_asked_for in self.results:
            return self.variant_asked_for
        return next(iter(self.results))

    @property
    def origin(self) -> str:
        return _origin_with_revisions(self.record)

    @property
    def source(self) -> str:
        return model_of(self.record).file.source

    @property
    def quantities(self) -> list[QuantityRow]:
        rows = []
        for label, *cells in side_by_side(self.results):
            is_part = label.startswith(_PART_MARK)
            rows.append(QuantityRow(label.removeprefix(_PART_MARK), is_part, cells))
        return rows

    @property
    def table_names(self) -> list[str]:
        return list(fit_tables(self.results))


@dataclass(frozen=True)
class TrialView:
    records: StockRecords
    record: TrialRun
    results: TrialResult
    variant_asked_for: str
    removal_asked_for: str

    @cached_property
    def spec(self) -> TrialFile:
        return trial_of(self.record).file

    @property
    def origin(self) -> str:
        return _origin_with_revisions(self.record)

    @property
    def variant(self) -> str:
        if self.variant_asked_for in self.results["variants"]:
            return self.variant_asked_for
        return self.results["pessimistic"]

    @property
    def is_most_pessimistic(self) -> bool:
        has_others = len(self.results["variants"]) > 1
        return has_others and self.variant == self.results["pessimistic"]

    @property
    def removals(self) -> list[str]:
        return list(self.results["variants"][self.variant]["removals"])

    @cached_property
    def removal(self) -> str:
        """This is the removal whose catch is plotted."""
        if self.removal_asked_for in self.removals:
            return self.removal_asked_for
        return main_removal(self.results)

    @property
    def statistics(self) -> list[tuple[str, list[Statistic | None]]]:
        return comparison(self.results, self.variant)

    @property
    def rules_run(self) -> list[str]:
        return rules_run(self.records, self.record)

    @cached_property
    def lookalikes(self) -> list[str]:
        return [version_title(version) for version in lookalikes(self.records, self.record)]

    @property
    def may_be_mistaken(self) -> bool:
        """Say whether a reader could take this for a trial of a version that it did not run."""
        if self.lookalikes:
            return True
        if not self.record.rules or not self.records.procedures:
            return False
        return not self.record.versions_run(self.records)

    @property
    def tunings(self) -> list[TuningRun]:
        newest_first = reversed(self.records.tunings)
        return [tuning for tuning in newest_first if tuning.trial == self.record.number]

    @cached_property
    def envelope_options(self) -> list[tuple[int, str]]:
        """Each candidate whose envelopes can be frozen is chosen by its place in this list."""
        options = []
        for place, (candidate, _, version) in enumerate(freezable(self.records, self.record)):
            options.append((place, f"{version_title(version)}, from {candidate}"))
        return options

    @property
    def table_names(self) -> list[str]:
        return list(trial_tables(self.results))


@dataclass(frozen=True)
class TuningView:
    records: StockRecords
    record: TuningRun
    results: TuningResult

    @cached_property
    def goal(self) -> Goal:
        return goal_of(self.record)

    @cached_property
    def _table(self) -> list[list[str]]:
        """The last column has notes, which the page gives as sentences instead."""
        rows = tuning_text(tuning_rows(self.results, self.goal.sweep))
        return [row[:-1] for row in rows]

    @property
    def header(self) -> list[str]:
        catch = "Mean catch (t)"
        if self.goal.catch_years:
            first, last = self.goal.catch_years
            catch += f", {first}–{last}"
        titles = {"target": "Target", "risk": "Reached", "mean catch": catch}
        return [titles.get(name, name) for name in self._table[0]]

    @property
    def rows(self) -> list[list[str]]:
        return self._table[1:]

    @property
    def out_of_reach(self) -> list[str]:
        """Each value of the sweep at which the target could not be reached gets a note."""
        notes = []
        for result in tuning_parts(self.results):
            if self.goal.sweep and "unreachable" in result:
                notes.append(f"At {as_typed(result['value'])}: {result['unreachable']}")
        return notes

    @property
    def charts(self) -> list[Chart]:
        return tuning_charts(self.results, self.goal.sweep)

    @property
    def row_options(self) -> list[tuple[int, str]]:
        """Offer each value of the sweep at which parameters were found."""
        options = []
        for row, tuned in enumerate(self.record.tuned):
            if tuned.parameters:
                options.append((row, f"{self.goal.sweep} {as_typed(tuned.value)}"))
        return options

    @property
    def rules_to_save(self) -> dict[str, RuleVersion | None]:
        """Give each removal whose tuned rule can be saved, with the version that it came from."""
        has_parameters = any(tuned.parameters for tuned in self.record.tuned)
        if not has_parameters or not self.records.procedures:
            return {}
        return tuned_versions(self.records, self.record)

    def procedure_options(self, version: RuleVersion | None) -> list[tuple[str, str]]:
        options = [(slug, procedure.name) for slug, procedure in self.records.procedures.items()]
        # A ready rule or a file is no procedure's, so none of several is chosen for the user.
        if version is None and len(options) > 1:
            options.insert(0, ("", "Choose…"))
        return options
