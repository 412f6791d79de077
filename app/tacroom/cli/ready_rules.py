"""The rules command, which lists the ready rules or prints one."""

import textwrap
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from tacroom.cli import options as shared
from tacroom.cli.printing import print_json, say

if TYPE_CHECKING:
    from tacroom.rules.rule import Rule


def _as_json(key: str, rule: "Rule") -> dict[str, object]:
    parameters = {name: spec.model_dump() for name, spec in rule.file.parameters.items()}
    return {
        "key": key,
        "name": rule.file.name,
        "description": rule.file.description,
        "source": rule.file.source,
        "series": {name: rule.label(name) for name in rule.file.series},
        "parameters": parameters,
        "asks_for": rule.asks_for,
    }


def _print_summary(address: str, rule: "Rule") -> None:
    from tacroom.rules.stock_values import described

    say(f"{address}  {rule.file.name}")
    say(f"  Reads {', '.join(rule.file.series) or 'no series'}")
    for name in rule.asks_for:
        asked = f"Asks for {described(rule, name)}"
        say(textwrap.fill(asked, 80, initial_indent="  ", subsequent_indent="    "))
    say()


def rules(
    key: Annotated[str | None, Argument(help="Print the file of this ready rule.")] = None,
    as_json: shared.Json = False,
) -> None:
    """List the ready rules and what each asks for, or print one."""
    from tacroom.rules.library import READY, ready_rule, ready_rules

    if key is not None:
        key = key.removeprefix(READY)
        rule = ready_rule(key)
        if as_json:
            print_json({**_as_json(key, rule), "text": rule.text})
        else:
            print(rule.text, end="")
    elif as_json:
        print_json({"rules": [_as_json(key, rule) for key, rule in ready_rules().items()]})
    else:
        for key, rule in ready_rules().items():
            _print_summary(READY + key, rule)
        say(f"To run one: tacroom compute {READY}KEY data.csv --year YEAR --set NAME=VALUE")
        say("To print its file: tacroom rules KEY")
