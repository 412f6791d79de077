"""The ready rules: the TOML files beside this one."""

from functools import cache
from pathlib import Path

from tacroom.rules.rule import Rule, parse_rule


@cache
def ready_rules() -> dict[str, Rule]:
    rules = {
        path.stem: parse_rule(path.read_text(encoding="utf-8"))
        for path in Path(__file__).parent.glob("*.toml")
    }
    return dict(sorted(rules.items(), key=lambda pair: pair[1].file.name.casefold()))
