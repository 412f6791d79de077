"""Reading the TOML of a rule file, and saying on which line a fault lies."""

import re
import tomllib
from collections.abc import Sequence

from pydantic import BaseModel, ValidationError

from tacroom.errors import InputError, suggestion
from tacroom.rules import schema
from tacroom.toml_files import has_endless_key, rank_of_fault

MAX_BYTES = 100_000
MAX_STEPS = 500
RESERVED = frozenset({"year", "previous_tac", "and", "or", "not"})

# The tables whose keys are names that formulas use, each with the keys of one of its entries.
_NAMED_TABLES: dict[str, type[BaseModel]] = {
    "series": schema.SeriesSpec,
    "parameters": schema.ParameterSpec,
    "steps": schema.StepSpec,
}
SEVERAL_RESULTS = (
    "Name one step in result, and list the others under [further_results], "
    "as in ofl = { decimals = 0 }."
)
_TOML_HINT = (
    "Each name is given once, text and formulas stand in quotes, and numbers have a decimal point."
)


class RuleError(InputError):
    """A fault in a rule file, with its line where that is known."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(f"Line {line}: {message}" if line else message)
        self.line = line


def read_rule_file(text: str) -> schema.RuleFile:
    """Read a rule file's keys and check its names. Its formulas are still text."""
    file = _read_toml(text)
    if len(file.steps) > MAX_STEPS:
        raise RuleError(
            f"A rule may have at most {MAX_STEPS} steps, and this has {len(file.steps)}."
        )
    _check_names(text, file)
    _check_companions(text, file)
    return file


def _read_toml(text: str) -> schema.RuleFile:
    if len(text.encode(errors="replace")) > MAX_BYTES:
        raise RuleError("A rule file may be at most 100 kB.")
    if has_endless_key(text):
        raise RuleError("A key has too many dots to belong in a rule file.")
    try:
        return schema.RuleFile.model_validate(tomllib.loads(text))
    except RecursionError:
        raise RuleError("The file's brackets are nested too deeply.") from None
    except ValidationError as error:
        raise _schema_error(text, error) from None
    except ValueError as error:
        raise _toml_error(text, str(error)) from None


def _toml_error(text: str, complaint: str) -> RuleError:
    cause = re.sub(r" \(at .*", "", complaint)[:200]
    message = f"this is not valid TOML ({cause}). {_TOML_HINT}"
    line = re.search(r"line (\d+)", complaint)
    if line is None:  # tomllib says "at end of document"
        return RuleError(message, text.rstrip().count("\n") + 1)
    return RuleError(message, int(line[1]))


def _schema_error(text: str, error: ValidationError) -> RuleError:
    fault = min(error.errors(), key=rank_of_fault)
    path = fault["loc"]
    place = ".".join(map(str, path))
    if path == ("results",) or (path == ("result",) and isinstance(fault["input"], list)):
        message = f"a rule has one result, and may give others beside it. {SEVERAL_RESULTS}"
    elif fault["type"] == "extra_forbidden":
        hint = suggestion(str(path[-1]), _table_holding(path).model_fields)
        message = f"{place} is not a key of a rule file. {hint}"
    elif fault["type"] == "missing":
        message = f"The rule file lacks {place}."
    elif isinstance(fault["input"], str) and _wants_number(fault["type"], path, fault["input"]):
        message = f"{place} is a number, so write it without quotes."
    elif path == ("format",):
        message = f"this release reads rule files of format 1, not {fault['input']!r}."
    else:
        cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "this should")
        message = f"{place}: {cause}."
    return RuleError(message, line_of(text, path))


def _wants_number(fault_type: str, path: Sequence[str | int], given: str) -> bool:
    is_for_number = path == ("format",) or fault_type in ("int_type", "float_type")
    return is_for_number and bool(re.fullmatch(r"-?[0-9.]+", given))


def _table_holding(path: Sequence[str | int]) -> type[BaseModel]:
    if len(path) == 1:
        return schema.RuleFile
    return _NAMED_TABLES.get(str(path[0]), schema.Example)


def _check_names(text: str, file: schema.RuleFile) -> None:
    table_of: dict[str, str] = {}
    for table in _NAMED_TABLES:
        for name in getattr(file, table):
            fault = _name_fault(name, table, table_of.get(name))
            if fault is not None:
                raise RuleError(f"{name[:80]} {fault}.", line_of(text, (table, name)))
            table_of[name] = table


def _name_fault(name: str, table: str, earlier_table: str | None) -> str | None:
    if not re.fullmatch(r"[^\W\d]\w{0,79}", name):
        return "is not a name. Use letters, digits and _, starting with a letter"
    if name in RESERVED:
        return "is a word of the formula language. Choose another name"
    if earlier_table is not None:
        return f"is in both [{earlier_table}] and [{table}]. Rename one"
    return None


def _check_companions(text: str, file: schema.RuleFile) -> None:
    for name, series in file.series.items():
        if series.companion is None:
            if series.missing == 3:
                message = f"{name} has missing = 3, which needs a companion."
                raise RuleError(message, line_of(text, ("series", name)))
        elif series.companion == name or series.companion not in file.series:
            others = [other for other in file.series if other != name]
            hint = suggestion(series.companion, others)
            message = f"the companion of {name} must be another series of the rule. {hint}"
            raise RuleError(message, line_of(text, ("series", name)))


def line_of(text: str, path: Sequence[str | int], position: int = 0) -> int | None:
    """Find the line of a key by searching the text, since tomllib keeps no places.

    `position` is a character of the key's formula, which matters if that spans several lines.
    """
    offset = _offset_of(text, path)
    if offset is None:
        return None
    if position:
        opening_quotes = re.match(r"""[^\n]*?(?:\"\"\"|''')\n?""", text[offset:])
        if opening_quotes:
            offset += opening_quotes.end() + position
    return text.count("\n", 0, offset) + 1


def _offset_of(text: str, path: Sequence[str | int]) -> int | None:
    """Follow a path of keys down the text, and return where the last that can be found stands."""
    offset = None
    for key in path:
        if isinstance(key, str):
            match = _key_pattern(key).search(text, offset or 0)
            if match:
                offset = match.end()
        elif path[0] == "examples" and key == path[1]:
            headings = list(re.finditer(r"\[\[\s*examples\s*\]\]", text))
            if key < len(headings):
                offset = headings[key].start()
    return offset


def _key_pattern(key: str) -> re.Pattern[str]:
    """Match a key at the start of a line, in a table's heading, or inside an inline table."""
    before = r"(?:^[ \t]*(?:\[+(?:\w+\.)?)?|[{,] *)"
    name = rf"""["']?{re.escape(key[:100])}["']?"""
    after = r"(?=[ \t]*[=\].])"
    return re.compile(before + name + after, re.MULTILINE)
