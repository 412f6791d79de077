"""What specifications, models and trials share: TOML text, checked keys, and overrides by dotted path."""

import re
import tomllib
from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Annotated, Any, Literal, TypeVar

import tomlkit
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from tacroom.errors import InputError, suggestion
from tacroom.notation import FIRST_YEAR, LAST_YEAR

Fields = dict[str, Any]
Files = Callable[[str], bytes]  # gives the content of a file that another names
_SLIPS = {
    "[\xa0\u202f]": "It has a no-break space, as text from a web page does. Type an ordinary one.",
    "[“”‘’]": "Use straight quotes.",
    r"\d[, ]\d": "Write a number with a decimal point and no thousands separator, as in 0.75 or 31500.",
    r"TRUE|FALSE|True|False": "Write true or false in small letters.",
    r"c\(": "Write a list in square brackets, as in [0, 0.5, 1].",
    r"(?<!\d)\.\d": "Write a zero before the decimal point.",
}


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def not_boolean(value: Any) -> Any:
    """To Python, true equals 1."""
    return str(value) if isinstance(value, bool) else value


T = TypeVar("T", bound=Table)
FormatOne = Annotated[Literal[1], BeforeValidator(not_boolean)]
Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]
Year = Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]
Span = Annotated[list[Year], Field(min_length=2, max_length=2)]


def has_endless_key(text: str) -> bool:
    """tomllib takes quadratic time over a very long dotted key."""
    return bool(re.search(r"""[\[{,\n][ \t]*+(?:[\w"' \t-]++\.){30}""", f"\n{text}"))


def read_toml(text: str, what: str, largest: int = 100_000) -> Fields:
    if len(text) > largest:
        raise InputError(f"A {what} may be at most {largest // 1000} kB.")
    if has_endless_key(text):
        raise InputError(f"A key has too many dots to belong in a {what}.")
    try:
        return tomllib.loads(text.removeprefix("\ufeff"))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"The {what} is not valid TOML: {str(error)[:200]}.{_slip(text, str(error))}"
        ) from None


def _slip(text: str, error: str) -> str:
    """The line that tomllib names, and what is most likely wrong with it."""
    if (place := re.search(r"at line (\d+), column (\d+)", error)) is None:
        return ""
    line = text.split("\n")[int(place[1]) - 1].rstrip("\r")
    near = line[max(int(place[2]) - 8, 0) : int(place[2]) + 5]
    advice = next((advice for pattern, advice in _SLIPS.items() if re.search(pattern, near)), "")
    return f" The line is “{line.strip()[:100]}”. {advice}".rstrip()


def _known_keys(table: type[Table]) -> list[str]:
    schema = table.model_json_schema()
    return list(
        dict.fromkeys(
            key for own in (schema, *schema.get("$defs", {}).values()) for key in own["properties"]
        )
    )


def validated(table: type[T], fields: Fields, what: str) -> T:
    try:
        return table.model_validate(fields)
    except ValidationError as error:
        # A misspelt key also makes the right one missing, and the misspelling is the more useful to hear of.
        fault = min(
            error.errors(),
            key=lambda own: (own["loc"] != ("format",), own["type"] != "extra_forbidden"),
        )
    place = ".".join(
        str(key)[:80]
        for key in fault["loc"]
        if not re.search(r"\[|^(float|str|constrained-)", str(key))
    )
    cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "this should")
    if fault["input"] == "":
        raise InputError(f"In the {what}, {place} is blank.")
    if fault["type"] == "extra_forbidden":
        others = _known_keys(table)
        if fault["loc"][-1] in others:
            example = ", as in biology.steepness" * ("biology" in others)
            raise InputError(
                f"{place} is a key of a {what}, but in another table. Give its whole path{example}."
            )
        raise InputError(
            f"{place} is not a key of a {what}. {suggestion(str(fault['loc'][-1]), others)}"
        )
    if fault["type"] == "missing":
        raise InputError(f"The {what} lacks {place}.")
    if fault["type"] != "value_error" and isinstance(fault["input"], int | float | str):
        cause += f", not {fault['input']!r:.40}"
        if isinstance(fault["input"], str) and re.fullmatch(r"-?[0-9.]+", fault["input"]):
            cause += ". Write a number without quotes"
        elif (
            fault["type"] in ("less_than", "less_than_equal") and 1 in fault.get("ctx", {}).values()
        ):
            cause += ". Write 20% as 0.2" * (2 < float(fault["input"]) <= 100)
    raise InputError(
        f"In the {what}, {place + ': ' if place else ''}{cause}{'.' * (cause[-1] not in '?…')}"
    )


def overridden(fields: Fields, changes: Mapping[str, Any]) -> Fields:
    """A path's value replaces what was there. An unquoted dotted key, which TOML makes a table of, is merged."""
    fields = deepcopy(fields)
    for path, value in changes.items():
        *parents, last = path.split(".")
        place: Any = fields
        for key in parents:
            place = place[_key_in(place, key, path, must_exist=True)]
        at = _key_in(place, last, path, must_exist=False)
        is_merged = not parents and isinstance(value, dict) and isinstance(fields.get(last), dict)
        place[at] = overridden(place[at], value) if is_merged else value
    return fields


def _key_in(place: Any, key: str, path: str, must_exist: bool) -> str | int:
    if isinstance(place, list) and key in map(str, range(len(place))):
        return int(key)
    if isinstance(place, dict) and (key in place or not must_exist):
        return key
    known = (
        map(str, range(len(place)))
        if isinstance(place, list)
        else place
        if isinstance(place, dict)
        else ()
    )
    raise InputError(
        f"{path[:200]} cannot be set, because there is no {key[:80]}. {suggestion(key, known)}"
    )


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _inline(own) for key, own in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array.multiline(len(value) > 1 and isinstance(value[0], dict))
    return (
        int(value)
        if isinstance(value, float) and value.is_integer() and abs(value) < 1e15
        else value
    )


def value_text(value: Any) -> str:
    item = tomlkit.item(_inline(value))
    return " ".join(line.strip() for line in item.as_string().splitlines())


def toml_text(fields: Fields) -> str:
    """Laid out as a person would: a heading for each table, or for each table in a table of tables."""

    def section(table: Fields, depth: int) -> Fields:
        nested = depth == 0 or (depth == 1 and all(isinstance(own, dict) for own in table.values()))
        return {
            key: section(own, depth + 1)
            if isinstance(own, dict) and (nested or len(own) > 8)
            else _inline(own)
            for key, own in table.items()
        }

    return tomlkit.dumps(section(fields, 0))
