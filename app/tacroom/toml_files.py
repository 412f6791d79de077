"""Reading specifications, models and trials: TOML text, checked keys, and overrides by path."""

import re
import tomllib
from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from tacroom.errors import InputError, suggestion
from tacroom.notation import FIRST_YEAR, LAST_YEAR
from tacroom.typography import MINUS_SIGNS

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

Fields = dict[str, Any]  # a TOML table whose keys have not been checked yet
Files = Callable[[str], bytes]  # gives the content of a file that another names
# People bring these habits from R, Excel and Word.
_ADVICE_BY_PATTERN = {
    "[“”‘’]": "Use straight quotes.",
    r"\d[, ]\d": (
        "Write a number with a decimal point and no thousands separator, as in 0.75 or 31500."
    ),
    r"TRUE|FALSE|True|False": "Write true or false in small letters.",
    r"c\(": "Write a list in square brackets, as in [0, 0.5, 1].",
    r"(?<!\d)\.\d": "Write a zero before the decimal point.",
}
_PASTED_PART = re.compile(
    r"(?P<fence>^[ \t]*```\w*[ \t\r]*$)"
    # Comments and strings are matched so that they are passed over. An unclosed one runs on.
    r'|#[^\n]*|"""(?:\\[\s\S]|[^\\])*?(?:"{3,5}|\\?\Z)'
    r"|'''[\s\S]*?(?:'{3,5}|\Z)|'[^'\n]*'?"
    r'|"(?:\\.|[^"\\\n])*"?'
    r'|[“”„](?P<curled>[^“”"\n]*)[“”"]'
    r"|(?P<space>[\xa0\u2000-\u200b\u202f\u3000\ufeff])"
    rf"|(?P<minus>[{MINUS_SIGNS}])",
    re.MULTILINE,
)


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def not_boolean(value: Any) -> Any:
    """Turn true and false into text, since to Python true would pass for 1."""
    return str(value) if isinstance(value, bool) else value


T = TypeVar("T", bound=Table)
FormatOne = Annotated[Literal[1], BeforeValidator(not_boolean)]
Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]
Year = Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]
Span = Annotated[list[Year], Field(min_length=2, max_length=2)]


def has_endless_key(text: str) -> bool:
    """tomllib takes quadratic time over a very long dotted key."""
    return bool(re.search(r"""[\[{,\n][ \t]*+(?:[\w"' \t-]++\.){30}""", f"\n{text}"))


def without_pasting_marks(text: str) -> str:
    """Undo what Word, a web page or a chat does to TOML. Each line keeps its number.

    Valid TOML has none of these marks outside its strings and comments, and so stays as it is.
    """

    def mend(part: re.Match[str]) -> str:
        if part["fence"]:
            return ""
        if part["curled"] is not None:
            return f'"{part["curled"]}"'
        if part["space"]:
            return " "
        return "-" if part["minus"] else part[0]

    return _PASTED_PART.sub(mend, text)


def read_toml(text: str, what: str, largest: int = 100_000) -> Fields:
    if len(text) > largest:
        raise InputError(f"A {what} may be at most {largest // 1000} kB.")
    text = without_pasting_marks(text.removeprefix("\ufeff"))
    if has_endless_key(text):
        raise InputError(f"A key has too many dots to belong in a {what}.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause = str(error)[:200]
        advice = _line_and_advice(text, str(error))
        raise InputError(f"The {what} is not valid TOML: {cause}.{advice}") from None


def _line_and_advice(text: str, error: str) -> str:
    """Quote the line that tomllib names, and say what is most likely wrong with it."""
    place = re.search(r"at line (\d+), column (\d+)", error)
    if place is None:
        return ""
    line = text.split("\n")[int(place[1]) - 1].rstrip("\r")
    column = int(place[2])
    near = line[max(column - 8, 0) : column + 5]
    quoted = f" The line is “{line.strip()[:100]}”."
    for pattern, advice in _ADVICE_BY_PATTERN.items():
        if re.search(pattern, near):
            return f"{quoted} {advice}"
    return quoted


def _known_keys(table: type[Table]) -> list[str]:
    """List the keys of a table and of all the tables within it."""
    schema = table.model_json_schema()
    keys = list(schema["properties"])
    for inner in schema.get("$defs", {}).values():
        keys.extend(inner["properties"])
    return list(dict.fromkeys(keys))


def validated(table: type[T], fields: Fields, what: str) -> T:
    """Check a file's keys and values. `what` names the kind of file in a refusal."""
    try:
        return table.model_validate(fields)
    except ValidationError as error:
        fault = min(error.errors(), key=rank_of_fault)
    raise InputError(_fault_in_words(fault, table, what))


def rank_of_fault(fault: "ErrorDetails") -> tuple[bool, bool]:
    """A wrong format is told first, and then an unknown key.

    A misspelt key also makes the right one missing, and the misspelling is the more useful news.
    """
    return fault["loc"] != ("format",), fault["type"] != "extra_forbidden"


def _place_of(fault: "ErrorDetails") -> str:
    keys = []
    for key in map(str, fault["loc"]):
        # Where a value may have several types, pydantic names the type as if it were a key.
        if not re.search(r"\[|^(float|str|constrained-)", key):
            keys.append(key[:80])
    return ".".join(keys)


def _fault_in_words(fault: "ErrorDetails", table: type[Table], what: str) -> str:
    place = _place_of(fault)
    if fault["input"] == "":
        return f"In the {what}, {place} is blank."
    if fault["type"] == "extra_forbidden":
        return _unknown_key_in_words(str(fault["loc"][-1]), place, table, what)
    if fault["type"] == "missing":
        return f"The {what} lacks {place}."
    cause = _wrong_value_in_words(fault)
    if cause[-1] not in "?…":
        cause += "."
    if not place:
        return f"In the {what}, {cause}"
    return f"In the {what}, {place}: {cause}"


def _unknown_key_in_words(key: str, place: str, table: type[Table], what: str) -> str:
    known = _known_keys(table)
    if key not in known:
        return f"{place} is not a key of a {what}. {suggestion(key, known)}"
    example = ", as in biology.steepness" if "biology" in known else ""
    return f"{place} is a key of a {what}, but in another table. Give its whole path{example}."


def _wrong_value_in_words(fault: "ErrorDetails") -> str:
    cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "this should")
    given = fault["input"]
    # A value error comes from one of tacroom's own checks, which has said all that it needs to.
    if fault["type"] == "value_error" or not isinstance(given, int | float | str):
        return cause
    cause += f", not {given!r:.40}"
    if isinstance(given, str) and re.fullmatch(r"-?[0-9.]+", given):
        return f"{cause}. Write a number without quotes"
    is_too_large = fault["type"] in ("less_than", "less_than_equal")
    is_share = is_too_large and 1 in fault.get("ctx", {}).values()
    if is_share and 2 < float(given) <= 100:
        return f"{cause}. Write 20% as 0.2"
    return cause


def overridden(fields: Fields, changes: Mapping[str, Any]) -> Fields:
    """Give a copy of `fields` in which the value at each dotted path is replaced."""
    fields = deepcopy(fields)
    for path, value in changes.items():
        *parents, last = path.split(".")
        place: Any = fields
        for parent in parents:
            place = place[_key_in(place, parent, path, must_exist=True)]
        key = _key_in(place, last, path, must_exist=False)
        # TOML makes a table of a dotted key that has no quotes. That must not replace a whole one.
        if not parents and isinstance(value, dict) and isinstance(fields.get(last), dict):
            place[key] = overridden(place[key], value)
        else:
            place[key] = value
    return fields


def _key_in(place: Any, key: str, path: str, must_exist: bool) -> str | int:
    """Give the position in a list, or the key in a table, that one part of a path names."""
    known: list[str] = []
    if isinstance(place, list):
        known = [str(position) for position in range(len(place))]
        if key in known:
            return int(key)
    elif isinstance(place, dict):
        known = list(place)
        if key in place or not must_exist:
            return key
    raise InputError(
        f"{path[:200]} cannot be set, because there is no {key[:80]}. {suggestion(key, known)}"
    )
