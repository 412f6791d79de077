"""Reading a rule file into a checked rule."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from pydantic import BaseModel, ValidationError

from tacroom.errors import InputError, suggestion
from tacroom.notation import amount
from tacroom.rules import schema
from tacroom.rules.checker import Checker, Traits
from tacroom.rules.syntax import Call, FormulaError, Node, parse_formula, walk
from tacroom.toml_files import has_endless_key

MAX_BYTES = 100_000
MAX_STEPS = 500
MAX_SMOOTHS = 20
RESERVED = frozenset({"year", "previous_tac", "and", "or", "not"})
_KEYS: dict[str, type[BaseModel]] = {
    "series": schema.SeriesSpec,
    "parameters": schema.ParameterSpec,
    "steps": schema.StepSpec,
}


class RuleError(InputError):
    """A fault in a rule file, with its line where that is known."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(f"Line {line}: {message}" if line else message)
        self.line = line


@dataclass(frozen=True, eq=False)
class Rule:
    text: str
    file: schema.RuleFile
    formulas: Mapping[str, Node]
    traits: Mapping[Node, Traits]

    def label(self, name: str) -> str:
        spec = (
            self.file.steps.get(name)
            or self.file.series.get(name)
            or self.file.parameters.get(name)
        )
        return (spec and spec.label) or {"previous_tac": "Previous TAC", "tac": "TAC"}.get(
            name, name
        )

    def unit(self, step: str) -> str:
        return self.file.unit if step == self.file.result else self.file.steps[step].unit

    def amount(self, value: float) -> str:
        return amount(value, self.file.decimals, self.file.unit)

    @property
    def standing_or_leave_out(self) -> dict[str, int]:
        """By series: for working out other years, whose gaps nobody has decided."""
        return {name: spec.missing or 1 for name, spec in self.file.series.items()}

    def step_traits(self, step: str) -> Traits:
        return self.traits[self.formulas[step]]


def line_of(text: str, path: Sequence[str | int], position: int = 0) -> int | None:
    """The line of a key, since tomllib keeps none. `position` is a character of the key's formula."""
    start = None
    for key in path:
        if isinstance(key, int):  # which of the examples
            heads = (
                list(re.finditer(r"\[\[\s*examples\s*\]\]", text)) if path[0] == "examples" else []
            )
            start = heads[key].start() if key < len(heads) and key is path[1] else start
        else:
            name = rf"""["']?{re.escape(key[:100])}["']?"""
            pattern = re.compile(
                rf"(?:^[ \t]*(?:\[+(?:\w+\.)?)?|[{{,] *){name}(?=[ \t]*[=\].])", re.MULTILINE
            )
            if found := pattern.search(text, start or 0):
                start = found.end()
    if start is None:
        return None
    formula = re.match(r"""[^\n]*?(?:\"\"\"|''')\n?""", text[start:]) if position else None
    return text.count("\n", 0, start + (formula.end() + position if formula else 0)) + 1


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
        raise _schema_fault(text, error) from None
    except ValueError as error:
        line = re.search(r"line (\d+)", str(error))
        cause = re.sub(r" \(at .*", "", str(error))[:200]
        hint = "Each name is given once, text and formulas stand in quotes, and numbers have a decimal point."
        raise RuleError(
            f"this is not valid TOML ({cause}). {hint}",
            int(line[1]) if line else text.rstrip().count("\n") + 1,
        ) from None


def _schema_fault(text: str, error: ValidationError) -> RuleError:
    # A misspelt key also makes the right one missing, and the misspelling is the more useful to hear of.
    fault = min(
        error.errors(), key=lambda e: (e["loc"] != ("format",), e["type"] != "extra_forbidden")
    )
    path = fault["loc"]
    place = ".".join(map(str, path))
    if fault["type"] == "extra_forbidden":
        table = schema.RuleFile if len(path) == 1 else _KEYS.get(str(path[0]), schema.Example)
        message = (
            f"{place} is not a key of a rule file. {suggestion(str(path[-1]), table.model_fields)}"
        )
    elif fault["type"] == "missing":
        message = f"The rule file lacks {place}."
    elif path == ("format",):
        message = f"this release reads rule files of format 1, not {fault['input']!r}."
    else:
        message = f"{place}: {fault['msg'].removeprefix('Value error, ').replace('Input should', 'this should')}."
    return RuleError(message, line_of(text, path))


def _check_names(text: str, file: schema.RuleFile) -> None:
    if len(file.steps) > MAX_STEPS:
        raise RuleError(
            f"A rule may have at most {MAX_STEPS} steps, and this has {len(file.steps)}."
        )
    taken: dict[str, str] = {}
    for table in _KEYS:
        for name in getattr(file, table):
            if not re.fullmatch(r"[^\W\d]\w{0,79}", name):
                cause = "is not a name. Use letters, digits and _, starting with a letter"
            elif name in RESERVED:
                cause = "is a word of the formula language. Choose another name"
            elif name in taken:
                cause = f"is in both [{taken[name]}] and [{table}]. Rename one"
            else:
                taken[name] = table
                continue
            raise RuleError(f"{name[:80]} {cause}.", line_of(text, (table, name)))
    for name, series in file.series.items():
        others = (
            [other for other in file.series if other != name]
            if series.companion is not None
            else []
        )
        if series.companion is not None and series.companion not in others:
            cause = f"the companion of {name} must be another series of the rule. "
            raise RuleError(
                cause + suggestion(series.companion, others), line_of(text, ("series", name))
            )
        if series.missing == 3 and series.companion is None:
            raise RuleError(
                f"{name} has missing = 3, which needs a companion.", line_of(text, ("series", name))
            )


@lru_cache(maxsize=256)
def parse_rule(text: str) -> Rule:
    """Parse and check a rule file. Raises `InputError` with the line and the cause."""
    text = text.removeprefix("\ufeff").replace("\r\n", "\n")
    file = _read_toml(text)
    _check_names(text, file)
    checker = Checker(file.series, file.parameters, file.steps)
    formulas = {}
    for name, step in file.steps.items():
        try:
            formulas[name] = parse_formula(step.formula)
            checker.steps[name] = checker.check(formulas[name])
        except FormulaError as error:
            raise RuleError(
                f"in step {name}, {error}", line_of(text, ("steps", name), error.position)
            ) from None
    if (
        sum(
            isinstance(n, Call) and n.name == "loess"
            for tree in formulas.values()
            for n in walk(tree)
        )
        > MAX_SMOOTHS
    ):
        raise RuleError(f"A rule may use loess at most {MAX_SMOOTHS} times.")
    for key, names in (
        ("result", [file.result]),
        ("plot_against", file.plot_against),
        ("outputs", file.outputs),
    ):
        for name in names:
            if name not in formulas:
                cause = (
                    f"{key} names {name[:80]}, which is not a step. {suggestion(name, formulas)}"
                )
                raise RuleError(cause, line_of(text, [key]))
            if checker.steps[name].is_window:
                cause = f"{key} names {name}, which is a window. It must be a single number, such as its mean."
                raise RuleError(cause, line_of(text, [key]))
    return Rule(text, file, formulas, checker.traits)
