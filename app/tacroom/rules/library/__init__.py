"""The ready rules, which are the TOML files beside this one."""

from functools import cache
from pathlib import Path

from tacroom.rules.rule import Rule, parse_rule


@cache
def ready_rules() -> dict[str, Rule]:
    """Return the ready rules by the stems of their files, in the order of their names."""
    rules = {}
    for path in Path(__file__).parent.glob("*.toml"):
        rules[path.stem] = parse_rule(path.read_text(encoding="utf-8"))
    stems = sorted(rules, key=lambda stem: rules[stem].file.name.casefold())
    return {stem: rules[stem] for stem in stems}
