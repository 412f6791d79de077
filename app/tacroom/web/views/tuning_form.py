"""What the tuning form starts with."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tacroom.notation import plain
from tacroom.rules.schema import ParameterSpec
from tacroom.simulation.trial import Trial
from tacroom.store.entries.studies import TrialRun
from tacroom.web.forms.tuning import RangeRow
from tacroom.web.views.form_text import Option, as_typed, year_span
from tacroom.workflow.studies.inputs import TuningSetup
from tacroom.workflow.studies.trials import trial_of


@dataclass(frozen=True)
class TuningForm:
    record: TrialRun
    variants: dict[str, str]  # each one's description, the most pessimistic first
    earlier: TuningSetup | None

    blank_range = RangeRow()

    @cached_property
    def trial(self) -> Trial:
        return trial_of(self.record)

    @property
    def goal(self) -> dict[str, Any]:
        """This holds only the keys that were given, so a default stays a blank."""
        if self.earlier is None:
            return {}
        return self.earlier.goal

    @cached_property
    def parameters(self) -> dict[str, ParameterSpec]:
        """Give what any candidate's rules can vary, by names such as midwater.i_incr."""
        parameters = {}
        # The trial as written comes last, so that its rule describes a name that rules share.
        for candidate in reversed(self.trial.candidates):
            for name, removal in self.trial.candidate(candidate).removals.items():
                if not removal.rule:
                    continue
                for key, parameter in self.trial.rules[removal.rule].file.parameters.items():
                    parameters[f"{name}.{key}"] = parameter
        return parameters

    @property
    def ranges(self) -> list[RangeRow]:
        rows = []
        for name, (low, high) in self.goal.get("vary", {}).items():
            rows.append(RangeRow(name, plain(low), plain(high)))
        return rows

    @property
    def candidate_options(self) -> list[Option]:
        return [(name, name) for name in self.trial.candidates]

    @property
    def baseline_options(self) -> list[Option]:
        return [("", "No candidate: the number given"), *self.candidate_options]

    @property
    def variant_options(self) -> list[Option]:
        return [(name, f"{name} ({description})") for name, description in self.variants.items()]

    @property
    def sweep_options(self) -> list[Option]:
        """A sweep runs over the scale of a removal's demand, or over a rule's parameter."""
        names = []
        for name, removal in self.trial.file.removals.items():
            if not removal.is_unlimited:
                names.append(f"{name}.scale")
        names.extend(self.parameters)
        return [("", "Nothing")] + [(name, name) for name in names]

    @property
    def catch_years(self) -> str:
        return year_span(self.goal.get("catch_years", []))

    @property
    def catch_variants(self) -> list[str]:
        return list(self.goal.get("catch_variants", self.variants))

    @property
    def sweep_values(self) -> str:
        return " ".join(as_typed(value) for value in self.goal.get("sweep_values", []))
