"""What a person has chosen on a review page.

It travels in the address, so that any view can be shared as a link. The fields are:

    gap.SERIES.YEAR      1, 2, 3 or "agreed"
    agreed.SERIES.YEAR   the value agreed for a gap
    replace.SERIES.YEAR  the value agreed in place of an observation
    if.SERIES.YEAR       a supposed value
    set.PARAMETER        a supposed parameter
    previous             a supposed previous TAC
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, urlencode

from tacroom.errors import InputError
from tacroom.notation import checked_year, plain, typed_number
from tacroom.rules.values import Cell


@dataclass(frozen=True)
class Choices:
    # These are decisions, which can be adopted.
    rules: Mapping[Cell, int] = field(default_factory=dict)  # the missing-data rule for each gap
    agreed: Mapping[Cell, float] = field(default_factory=dict)  # for gaps
    replaced: Mapping[Cell, float] = field(default_factory=dict)  # for rejected observations
    # These make a what-if, which cannot be adopted.
    parameters: Mapping[str, float] = field(default_factory=dict)
    values: Mapping[Cell, float] = field(default_factory=dict)
    previous_tac: float | None = None
    # This says what is wrong with the first field that could not be read.
    fault: str | None = None

    @property
    def is_what_if(self) -> bool:
        return bool(self.parameters or self.values) or self.previous_tac is not None

    @property
    def substitutes(self) -> dict[Cell, float]:
        """These are all the numbers that the group has agreed on."""
        return {**self.agreed, **self.replaced}

    def fields(self) -> dict[str, str]:
        """Give the fields in a fixed order, so that the same choices make the same query."""
        fields = {}
        for (series, year), rule in sorted(self.rules.items()):
            fields[f"gap.{series}.{year}"] = str(rule)
        for series, year in sorted(self.agreed):
            fields[f"gap.{series}.{year}"] = "agreed"
        numbers_by_prefix = {"agreed": self.agreed, "replace": self.replaced, "if": self.values}
        for prefix, numbers in numbers_by_prefix.items():
            for (series, year), number in sorted(numbers.items()):
                fields[f"{prefix}.{series}.{year}"] = plain(number)
        for name, number in sorted(self.parameters.items()):
            fields[f"set.{name}"] = plain(number)
        if self.previous_tac is not None:
            fields["previous"] = plain(self.previous_tac)
        return fields

    @property
    def query(self) -> str:
        return urlencode(self.fields())

    @classmethod
    def from_query(cls, query: str) -> "Choices":
        return cls.from_fields(dict(parse_qsl(query)))

    @classmethod
    def from_fields(cls, fields: Mapping[str, str]) -> "Choices":
        """A blank field is no choice. A wrong one becomes `fault`, so the page is still drawn."""
        reader = _FieldReader(fields)
        fault = None
        for key, text in fields.items():
            if not text.strip():
                continue
            try:
                reader.read(key, text)
            except InputError as error:
                fault = fault or str(error)
        return cls(
            rules=reader.rules,
            agreed=reader.agreed,
            replaced=reader.replaced,
            parameters=reader.parameters,
            values=reader.values,
            previous_tac=reader.previous_tac,
            fault=fault,
        )


class _FieldReader:
    """This gathers choices one field at a time, and passes over the page's other fields."""

    def __init__(self, fields: Mapping[str, str]) -> None:
        self.fields = fields
        self.rules: dict[Cell, int] = {}
        self.agreed: dict[Cell, float] = {}
        self.replaced: dict[Cell, float] = {}
        self.parameters: dict[str, float] = {}
        self.values: dict[Cell, float] = {}
        self.previous_tac: float | None = None

    def read(self, key: str, text: str) -> None:
        prefix, _, subject = key.partition(".")
        if key == "previous":
            self.previous_tac = typed_number(text, "The previous TAC")
            if self.previous_tac < 0:
                raise InputError("The previous TAC cannot be negative.")
        elif prefix == "set":
            self.parameters[subject] = typed_number(text, subject)
        elif prefix == "gap":
            self._read_gap_option(subject, text)
        elif prefix in ("agreed", "replace", "if"):
            self._read_number(prefix, subject, text)

    def _read_gap_option(self, subject: str, option: str) -> None:
        series, _, year = subject.partition(".")
        cell = (series, checked_year(year))
        if option in ("1", "2", "3"):
            self.rules[cell] = int(option)
            return
        agreed_value = self.fields.get(f"agreed.{subject}", "")
        if option != "agreed" or not agreed_value.strip():
            raise InputError(
                f"Type the agreed value for {series} in {year}, or choose rule 1, 2 or 3."
            )

    def _read_number(self, prefix: str, subject: str, text: str) -> None:
        series, _, year = subject.partition(".")
        cell = (series, checked_year(year))
        # An agreed value counts only while its own option is the one selected.
        if prefix == "agreed" and self.fields.get(f"gap.{subject}", "agreed") != "agreed":
            return
        numbers_by_prefix = {"agreed": self.agreed, "replace": self.replaced, "if": self.values}
        numbers_by_prefix[prefix][cell] = typed_number(text, f"{series} in {year}")
