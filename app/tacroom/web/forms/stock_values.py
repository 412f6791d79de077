"""The values that a ready rule asks of a stock, as they were typed."""

from collections.abc import Mapping
from dataclasses import dataclass

from tacroom.errors import InputError
from tacroom.notation import typed_number
from tacroom.rules.editing import with_parameter
from tacroom.rules.rule import Rule


@dataclass(frozen=True)
class AskedValue:
    field: str
    label: str
    guidance: str
    typed: str
    fault: str


@dataclass(frozen=True)
class StockValues:
    asked: list[AskedValue]
    text: str | None  # the rule with its values, or None until all are given and right

    @property
    def has_faults(self) -> bool:
        return any(value.fault for value in self.asked)


def stock_values_from(rule: Rule, query: Mapping[str, str]) -> StockValues:
    """A field that is absent has not been shown yet, so it is no fault."""
    asked = []
    text = rule.text
    for name in rule.asks_for:
        field = f"set.{name}"
        fault = ""
        if field in query:
            try:
                text = with_parameter(text, name, typed_number(query[field], rule.label(name)))
            except InputError as error:
                fault = str(error)
        guidance = rule.file.parameters[name].guidance
        asked.append(AskedValue(field, rule.label(name), guidance, query.get(field, ""), fault))
    is_complete = all(value.typed and not value.fault for value in asked)
    return StockValues(asked, text if is_complete else None)
