"""What the trial form starts with.

It draws the keys of the trial's file as they were written, so a default stays a blank.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from tacroom.assessment.model import Model
from tacroom.assessment.stock import Stock
from tacroom.notation import plain
from tacroom.rules.library import READY, ready_rules
from tacroom.rules.rule import Rule
from tacroom.store.entries.studies import FitRun, TrialRun
from tacroom.store.records import StockRecords
from tacroom.web.forms.rows import ChangeRow
from tacroom.web.forms.trial import ObservationRow, RemovalRow, RivalRow, Toml
from tacroom.web.views.first_trial import first_trial
from tacroom.web.views.form_text import Option, change_rows, year_span
from tacroom.workflow.studies.fits import model_of
from tacroom.workflow.studies.inputs import TrialSetup
from tacroom.workflow.studies.rule_sources import fields_to_repeat, version_title
from tacroom.workflow.studies.trials import trial_of


class VariantTick(NamedTuple):
    name: str
    label: str
    is_ticked: bool


class CandidateRows(NamedTuple):
    rivals: list[RivalRow]  # those that give a removal another rule or a constant catch
    other_changes: list[ChangeRow]


@dataclass(frozen=True)
class TrialForm:
    records: StockRecords
    start: str  # how the address names the earlier trial
    earlier: TrialSetup | None
    fit_asked_for: int  # 0 if the address names none

    blank_removal = RemovalRow()
    blank_observation = ObservationRow()
    blank_rival = RivalRow()
    blank_change = ChangeRow()

    @cached_property
    def fit(self) -> FitRun:
        if self.fit_asked_for:
            return self.records.fit(self.fit_asked_for)
        if self.earlier is not None:
            return self.records.fit(self.earlier.fit)
        return self.records.fits[-1]

    @property
    def other_fits(self) -> list[FitRun]:
        return [fit for fit in self.records.fits if fit.number != self.fit.number]

    @cached_property
    def model(self) -> Model:
        return model_of(self.fit)

    @cached_property
    def stock(self) -> Stock:
        first_variant = self.model.variant(self.model.variants[0])
        return Stock(first_variant, self.model.columns)

    @property
    def last_catch_year(self) -> int:
        return self.stock.years[-1]

    @property
    def first_future_year(self) -> int:
        return self.last_catch_year + 1

    @cached_property
    def fields(self) -> Toml:
        if self.earlier is None:
            return first_trial(self.records, self.stock)
        if isinstance(self.earlier, TrialRun):
            return fields_to_repeat(self.records, self.earlier)
        return trial_of(self.earlier).fields

    @cached_property
    def texts(self) -> dict[str, str]:
        """Give the text in each field that is not in a list of rows, by the field's name."""
        texts = {}
        for key in ("name", "description", "label"):
            texts[key] = self.fields.get(key, "")
        for key in ("last_year", "simulations", "seed", "depletion_limit"):
            texts[key] = plain(self.fields.get(key))
        recruitment = self.fields.get("recruitment", {})
        for key in ("sd", "autocorrelation"):
            texts[key] = plain(recruitment.get(key))
        return texts

    @property
    def has_noise(self) -> bool:
        return bool(self.fields.get("noise", True))

    @property
    def has_uncertain_fit(self) -> bool:
        return bool(self.fields.get("uncertain_fit"))

    @property
    def history_options(self) -> list[Option]:
        options = [("", "The stock's series, as they are now")]
        if self.earlier is not None:
            options.append(("earlier", f"As before: {self.earlier.origin}"))
        return options

    @property
    def history_chosen(self) -> str:
        """A trial that started from the stock's series takes their newest values."""
        if self.earlier is None or self.earlier.series:
            return ""
        return "earlier"

    @cached_property
    def rule_options(self) -> list[Option]:
        """Offer the stock's versions, then the earlier trial's files, then the ready rules."""
        labels = {}
        for name, version in self.records.versions_by_name.items():
            labels[name] = version_title(version)
        ready = {}
        for key, rule in ready_rules().items():
            ready[READY + key] = f"Ready rule: {rule.file.name}"
        if self.earlier is not None:
            for name in self.earlier.rules:
                if name not in labels and name not in ready:
                    labels[name] = name
        labels.update(ready)
        return list(labels.items())

    @property
    def rules_that_ask(self) -> dict[str, Rule]:
        """These ready rules need values of the stock's own. They are keyed as in `rule_options`."""
        return {READY + key: rule for key, rule in ready_rules().items() if rule.asks_for}

    @property
    def variants(self) -> list[VariantTick]:
        ticked = self.fields.get("variants", self.model.variants)
        ticks = []
        for name in self.model.variants:
            label = f"{name} ({self.model.describe(name)})"
            if not self.fit.variants[name].converged:
                label += ", which did not converge"
            ticks.append(VariantTick(name, label, name in ticked))
        return ticks

    @property
    def removals(self) -> list[RemovalRow]:
        return [_removal_row(name, removal) for name, removal in self.fields["removals"].items()]

    @property
    def observations(self) -> list[ObservationRow]:
        observations = self.fields.get("observations", {})
        return [_observation_row(name, observed) for name, observed in observations.items()]

    @cached_property
    def candidates(self) -> CandidateRows:
        rows = CandidateRows(rivals=[], other_changes=[])
        for name, changes in self.fields.get("candidates", {}).items():
            if not changes:
                rows.other_changes.append(ChangeRow(name))
            others = dict(changes)
            for key, value in changes.items():
                rival = _rival_row(self.fields["removals"], name, key, value)
                if rival is None:
                    continue
                del others[key]
                parameters_key = f"removals.{rival.removal}.parameters"
                if rival.rule and others.get(parameters_key):
                    rival = replace(rival, parameters=_as_pairs(others.pop(parameters_key)))
                rows.rivals.append(rival)
            if others:
                rows.other_changes.extend(change_rows(name, others))
        return rows

    @property
    def suggested_cvs(self) -> list[str]:
        return [name for name in self.model.columns if "cv" in name]

    @property
    def suggested_keys(self) -> list[str]:
        """These are the paths that a candidate is likely to change."""
        keys = ["noise", "uncertain_fit", "recruitment.sd"]
        for name in self.fields.get("observations", {}):
            for key in ("missed", "missing", "sd"):
                keys.append(f"observations.{name}.{key}")
        for name in self.fields["removals"]:
            for key in ("constant", "scale", "parameters"):
                keys.append(f"removals.{name}.{key}")
        return keys


def _as_pairs(parameters: Toml) -> str:
    return " ".join(f"{name}={value}" for name, value in parameters.items())


def _removal_row(name: str, removal: Toml) -> RemovalRow:
    kind = "unlimited"
    demand = ""
    if "resample" in removal:
        kind = "resample"
        demand = year_span(removal["resample"])
    elif "constant" in removal:
        kind = "constant"
        demand = plain(removal["constant"])
    return RemovalRow(
        name,
        fleet=removal.get("fleet", ""),
        kind=kind,
        demand=demand,
        scale=plain(removal.get("scale")),
        rule=removal.get("rule", ""),
        previous=plain(removal.get("previous_tac")),
        first=plain(removal.get("first_rule_year")),
        missing=plain(removal.get("missing")),
        parameters=_as_pairs(removal.get("parameters", {})),
    )


def _observation_row(name: str, observation: Toml) -> ObservationRow:
    return ObservationRow(
        name,
        fleet=observation.get("fleet", ""),
        sd=plain(observation.get("sd")),
        cv=observation.get("resample_cv", ""),
        missed=plain(observation.get("missed")),
        missing=plain(observation.get("missing")),
    )


def _rival_row(removals: dict[str, Toml], candidate: str, key: str, value: Any) -> RivalRow | None:
    """Give None for a change that the form's list of rivals cannot express."""
    removal = key.removeprefix("removals.").removesuffix(".rule")
    fleet = removals.get(removal, {}).get("fleet")
    if not fleet:
        return None
    if key == f"removals.{removal}.rule":
        return RivalRow(candidate, removal, rule=value)
    is_constant_catch = isinstance(value, dict) and value.keys() == {"fleet", "constant"}
    if is_constant_catch and value["fleet"] == fleet:
        return RivalRow(candidate, removal, catch=plain(value["constant"]))
    return None
