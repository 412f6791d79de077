"""Faults that ready rules once had, and how to know them in a stock's copy.

`withdrawn/` holds each faulty text as it was released. Never edit those.
"""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

from tacroom.rules.library import ready_rule
from tacroom.rules.rule import Rule, parse_rule
from tacroom.rules.wording import formula_text

_NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"\b\d[\d.]*")
_MOVING_TRIGGER = (
    "Unless a trigger was agreed, the earlier text derived it afresh each year, so it followed "
    "the index down to each new low and weakened the safeguard. ICES keeps the trigger of the "
    "rule's first application."
)


@dataclass(frozen=True)
class KnownFault:
    key: str  # of the ready rule
    why: str
    signs: tuple[str, ...]  # a rule has the fault if these steps have their released form
    borrowed: str | None = None  # where the steps were right: the parameter that was not

    @cached_property
    def withdrawn(self) -> Rule:
        path = Path(__file__).parent / "withdrawn" / f"{self.key}.toml"
        return parse_rule(path.read_text(encoding="utf-8"))

    @property
    def ready(self) -> Rule:
        return ready_rule(self.key)

    def is_in(self, rule: Rule) -> bool:
        if self.borrowed and not self.keeps_default(rule, self.borrowed):
            return False
        return self._has_signs_of(self.withdrawn, rule)

    def is_mended_in(self, rule: Rule) -> bool:
        return self._has_signs_of(self.ready, rule) and not self.is_in(rule)

    def keeps_default(self, rule: Rule, name: str) -> bool:
        """A value that has guidance beside it was asked for, even if it equals the old default."""
        spec = rule.file.parameters.get(name)
        if spec is None or spec.guidance:
            return False
        return spec.value == self.withdrawn.parameter_values.get(name)

    def to_ask(self, rule: Rule) -> list[str]:
        """List the stock's own values that a faulty rule lacks, or took from another stock."""
        names = []
        for name in self.ready.asks_for:
            if name in rule.file.parameters:
                is_wanted = self.keeps_default(rule, name)
            else:
                is_wanted = name not in self.withdrawn.file.parameters
            if is_wanted:
                names.append(name)
        return names

    def series_names(self, rule: Rule) -> dict[str, str]:
        """Give a stock's names for the series that it renamed, from their place in the formulas."""
        names: dict[str, str] = {}
        for step in self.withdrawn.formulas.keys() & rule.formulas.keys():
            released = formula_text(self.withdrawn.formulas[step])
            copied = formula_text(rule.formulas[step])
            if _NAME.sub("", released) != _NAME.sub("", copied):
                continue
            for old, new in zip(_NAME.findall(released), _NAME.findall(copied), strict=False):
                is_gone = old in self.withdrawn.file.series and old not in rule.file.series
                if is_gone and new in rule.file.series:
                    names[old] = min(new, names.get(old, new))
        return names

    def has_step_of(self, model: Rule, rule: Rule, step: str) -> bool:
        """Layout, labels and the names of series make no difference."""
        if step not in rule.formulas:
            return False
        expected = renamed(formula_text(model.formulas[step]), self.series_names(rule))
        return expected == formula_text(rule.formulas[step])

    def _has_signs_of(self, model: Rule, rule: Rule) -> bool:
        """Numbers make no difference either: with another lag, the fault is the same."""
        for step in self.signs:
            if step not in rule.formulas:
                return False
            expected = renamed(formula_text(model.formulas[step]), self.series_names(rule))
            if _NUMBER.sub("", expected) != _NUMBER.sub("", formula_text(rule.formulas[step])):
                return False
        return True


def renamed(formula: str, names: dict[str, str]) -> str:
    return _NAME.sub(lambda word: names.get(word[0], word[0]), formula)


FAULTS = (
    KnownFault(
        "noaa-ismooth",
        "The earlier text smoothed a short series less than NOAA's program does, took a year with "
        "no survey into the growth rate, and gave no result where the smooth fell to zero.",
        signs=("smooth", "multiplier"),
    ),
    KnownFault("ices-rb", _MOVING_TRIGGER, signs=("trigger", "unconstrained")),
    KnownFault(
        "ices-rfb",
        f"{_MOVING_TRIGGER} The text also came with the lengths of western Channel plaice, and a "
        "multiplier of 0.95 whatever the growth rate.",
        signs=("trigger", "unconstrained"),
    ),
    KnownFault(
        "ices-chr",
        f"{_MOVING_TRIGGER} The text also came with a made-up harvest rate.",
        signs=("trigger", "unconstrained"),
    ),
    KnownFault(
        "stepped",
        "The earlier text came with the base TAC, tuning factor and reference years of North "
        "Atlantic swordfish, which are right for no other stock.",
        signs=("level", "tac"),
        borrowed="theta",
    ),
)


@lru_cache(maxsize=256)
def fault_in(rule: Rule) -> KnownFault | None:
    for fault in FAULTS:
        if fault.is_in(rule):
            return fault
    return None
