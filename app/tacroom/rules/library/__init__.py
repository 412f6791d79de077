"""The ready rules, which are the TOML files beside this one."""

from functools import cache
from pathlib import Path

from tacroom.errors import InputError, suggestion
from tacroom.rules.rule import Rule, parse_rule

READY = "ready:"  # stands before a ready rule's key, where a file's name could stand


@cache
def ready_rules() -> dict[str, Rule]:
    """Return the ready rules by the stems of their files, in the order of their names."""
    rules = {}
    for path in Path(__file__).parent.glob("*.toml"):
        rules[path.stem] = parse_rule(path.read_text(encoding="utf-8"))
    stems = sorted(rules, key=lambda stem: rules[stem].file.name.casefold())
    return {stem: rules[stem] for stem in stems}


def ready_rule(key: str) -> Rule:
    library = ready_rules()
    if key not in library:
        containing = [known for known in library if key.lower() in known]
        hint = suggestion(key, containing or library)
        raise InputError(f"There is no ready rule {key}. {hint} For the list, run: tacroom rules")
    return library[key]


def is_for_one_stock(key: str) -> bool:
    """Say whether a ready rule holds one stock's own values, and does not ask for them."""
    return key.startswith(("hake-", "horse-mackerel-", "toothfish"))
