"""A trial is a file's fields together with the rules and the history that it names."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

from tacroom.assessment.model import Columns, columns_read, read_table
from tacroom.errors import InputError, suggestion
from tacroom.intake import ReadOptions
from tacroom.intake.text import decode
from tacroom.rules.library import READY, ready_rule
from tacroom.rules.rule import Rule, parse_rule
from tacroom.simulation.schema import TrialFile
from tacroom.toml_files import Fields, Files, overridden, read_toml, validated
from tacroom.toml_writing import toml_text

_SHARED_BY_CANDIDATES = (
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
    fields: Fields  # as the TOML gave them, since candidates change them by dotted path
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
        """The trial as written is the first of its candidates."""
        return [self.file.label, *self.file.candidates]

    def candidate_fields(self, name: str) -> Fields:
        if name not in self.candidates:
            raise InputError(
                f"The trial has no candidate {name}. {suggestion(name, self.candidates)}"
            )
        return overridden(self.fields, self.file.candidates.get(name, {}))

    def _check_shared(self, spec: TrialFile) -> None:
        for key in _SHARED_BY_CANDIDATES:
            if getattr(spec, key) != getattr(self.file, key):
                raise InputError(f"All candidates meet the same futures, so none may change {key}.")

    def candidate(self, name: str) -> TrialFile:
        try:
            spec = validated(TrialFile, self.candidate_fields(name), "trial")
            self._check_shared(spec)
        except InputError as error:
            if name in self.file.candidates:
                raise InputError(f"Candidate {name}: {error}") from None
            raise
        return spec

    @property
    def rules_named(self) -> list[str]:
        """Each rule that any candidate uses is named once."""
        names = []
        for candidate in self.candidates:
            for removal in self.candidate(candidate).removals.values():
                if removal.rule and removal.rule not in names:
                    names.append(removal.rule)
        return names


def rule_from(files: Files, name: str) -> Rule:
    """The name is that of a ready rule or of a file."""
    if name.startswith(READY):
        return ready_rule(name.removeprefix(READY))
    content = files(name)
    try:
        return parse_rule(decode(content)[0])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def with_rules(fields: Fields, rule_named: Callable[[str], Rule], history: Columns) -> Trial:
    names = Trial(fields, rules={}, history={}).rules_named
    rules = {name: rule_named(name) for name in names}
    return Trial(fields, rules, history)


def read_trial(
    text: str, files: Files, options: ReadOptions | None = None, simulations: int | None = None
) -> Trial:
    """`simulations` takes the place of the file's own number."""
    fields = read_toml(text, "trial")
    if simulations is not None:
        fields["simulations"] = simulations
    history_file = validated(TrialFile, fields, "trial").history
    history: Columns = {}
    if history_file:
        history = columns_read(read_table(files, history_file, options))
    return with_rules(fields, partial(rule_from, files), history)
