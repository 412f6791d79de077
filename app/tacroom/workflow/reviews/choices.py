"""What a person has chosen on a review page. It travels in the address, so any view can be shared as a link."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, urlencode

from tacroom.errors import InputError
from tacroom.notation import checked_year, plain, typed_number
from tacroom.rules.values import Cell

_NUMBER_FIELDS = {"agreed": "agreed", "replace": "replaced", "if": "values"}


@dataclass(frozen=True)
class Choices:
    """The first three are decisions, which can be adopted. The rest make a what-if, which cannot."""

    rules: Mapping[Cell, int] = field(default_factory=dict)
    agreed: Mapping[Cell, float] = field(default_factory=dict)  # for gaps
    replaced: Mapping[Cell, float] = field(
        default_factory=dict
    )  # for observations that the group rejects
    parameters: Mapping[str, float] = field(default_factory=dict)
    values: Mapping[Cell, float] = field(default_factory=dict)
    previous_tac: float | None = None
    fault: str | None = None

    @property
    def is_what_if(self) -> bool:
        return bool(self.parameters or self.values) or self.previous_tac is not None

    def fields(self) -> dict[str, str]:
        found = {f"gap.{s}.{y}": str(rule) for (s, y), rule in sorted(self.rules.items())}
        found |= {f"gap.{s}.{y}": "agreed" for s, y in sorted(self.agreed)}
        for prefix, attribute in _NUMBER_FIELDS.items():
            found |= {
                f"{prefix}.{s}.{y}": plain(value)
                for (s, y), value in sorted(getattr(self, attribute).items())
            }
        found |= {f"set.{name}": plain(value) for name, value in sorted(self.parameters.items())}
        return (
            found if self.previous_tac is None else {**found, "previous": plain(self.previous_tac)}
        )

    @property
    def query(self) -> str:
        return urlencode(self.fields())

    @classmethod
    def from_query(cls, query: str) -> "Choices":
        return cls.from_fields(dict(parse_qsl(query)))

    @classmethod
    def from_fields(cls, fields: Mapping[str, str]) -> "Choices":
        """A blank field is no choice. A wrong one becomes `fault`, so that the page can still be drawn around it."""
        found: dict[str, Any] = {
            "rules": {},
            "parameters": {},
            **{name: {} for name in _NUMBER_FIELDS.values()},
        }
        for key, text in fields.items():
            try:
                if text.strip():
                    _read_field(key, text, fields, found)
            except InputError as error:
                found.setdefault("fault", str(error))
        return cls(**found)


def _read_field(key: str, text: str, fields: Mapping[str, str], found: dict[str, Any]) -> None:
    prefix, _, rest = key.partition(".")
    if key == "previous":
        found["previous_tac"] = typed_number(text, "The previous TAC")
        if found["previous_tac"] < 0:
            raise InputError("The previous TAC cannot be negative.")
    elif prefix == "set":
        found["parameters"][rest] = typed_number(text, rest)
    elif prefix == "gap" or prefix in _NUMBER_FIELDS:
        series, _, year = rest.partition(".")
        cell = series, checked_year(year)
        if prefix == "gap" and text in ("1", "2", "3"):
            found["rules"][cell] = int(text)
        elif prefix == "gap":
            if text != "agreed" or not fields.get(f"agreed.{rest}", "").strip():
                raise InputError(
                    f"Type the agreed value for {series} in {year}, or choose rule 1, 2 or 3."
                )
        # An agreed value counts only while its own option is the one selected.
        elif prefix != "agreed" or fields.get(f"gap.{rest}", "agreed") == "agreed":
            found[_NUMBER_FIELDS[prefix]][cell] = typed_number(text, f"{series} in {year}")
