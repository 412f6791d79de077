"""A trial with all that it names, and reading it from files."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from tacroom.assessment.model import Columns, columns_read, read_table
from tacroom.errors import InputError, suggestion
from tacroom.intake import ReadOptions
from tacroom.intake.text import decode
from tacroom.rules.library import ready_rules
from tacroom.rules.rule import Rule, parse_rule
from tacroom.simulation.schema import TrialFile
from tacroom.toml_files import Fields, Files, overridden, read_toml, toml_text, validated

READY = "ready:"  # before the name of a rule in the library
_SHARED = (
    "model",
    "history",
    "variants",
    "last_year",
    "simulations",
    "seed",
    "depletion_limit",
    "candidates",
)


@dataclass(frozen=True, eq=False)
class Trial:
    fields: Fields
    rules: Mapping[str, Rule]  # by what the file calls them
    history: Columns

    @cached_property
    def file(self) -> TrialFile:
        return validated(TrialFile, self.fields, "trial")

    @cached_property
    def text(self) -> str:
        return toml_text(self.fields)

    @property
    def candidates(self) -> list[str]:
        return [self.file.label, *self.file.candidates]

    def candidate_fields(self, name: str) -> Fields:
        if name not in self.candidates:
            raise InputError(
                f"The trial has no candidate {name}. {suggestion(name, self.candidates)}"
            )
        return overridden(self.fields, self.file.candidates.get(name, {}))

    def candidate(self, name: str) -> TrialFile:
        try:
            spec = validated(TrialFile, self.candidate_fields(name), "trial")
            if changed := [key for key in _SHARED if getattr(spec, key) != getattr(self.file, key)]:
                raise InputError(
                    f"All candidates meet the same futures, so none may change {changed[0]}."
                )
        except InputError as error:
            raise InputError(
                f"Candidate {name}: {error}" if name in self.file.candidates else str(error)
            ) from None
        return spec

    @property
    def rules_named(self) -> list[str]:
        removals = (
            own for name in self.candidates for own in self.candidate(name).removals.values()
        )
        return list(dict.fromkeys(own.rule for own in removals if own.rule))


def rule_from(files: Files, name: str) -> Rule:
    if name.startswith(READY):
        if (rule := ready_rules().get(key := name.removeprefix(READY))) is None:
            raise InputError(f"There is no ready rule {key}. {suggestion(key, ready_rules())}")
        return rule
    content = files(name)
    try:
        return parse_rule(decode(content)[0])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def with_rules(fields: Fields, rule_named: Callable[[str], Rule], history: Columns) -> Trial:
    return Trial(
        fields, {name: rule_named(name) for name in Trial(fields, {}, {}).rules_named}, history
    )


def read_trial(
    text: str, files: Files, options: ReadOptions | None = None, simulations: int | None = None
) -> Trial:
    fields = read_toml(text, "trial") | (
        {} if simulations is None else {"simulations": simulations}
    )
    name = Trial(fields, {}, {}).file.history
    history = columns_read(read_table(files, name, options)) if name else {}
    return with_rules(fields, lambda own: rule_from(files, own), history)
