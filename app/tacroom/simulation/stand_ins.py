"""What stands in for the values that a trial file does not give a ready rule.

Trial files of format 1 could leave these out, and must keep running. Each use is warned of.
A length or a harvest rate has no stand-in, since another stock's gives a wrong answer.
"""

from tacroom.notation import exact
from tacroom.rules.rule import Rule
from tacroom.rules.stock_values import not_given
from tacroom.simulation.schema import Removal

_EXAMPLE_VALUES: dict[str, dict[str, float]] = {
    "ready:constant-catch": {"catch": 1000},
    "ready:hockey-stick": {"limit": 0.2, "threshold": 1, "full_tac": 1000},
    "ready:slope": {"gain": 1, "max_change": 0.15},
    "ready:stepped": {"base_tac": 12600, "theta": 0.756222283813747, "reference": 2017},
    "ready:target": {"target": 1, "gain": 0.5, "max_change": 0.15},
}
_WITH_A_FIRST_YEAR = ("ready:ices-rb", "ready:ices-rfb", "ready:ices-chr")


def stand_ins(removal: Removal, rule: Rule, first_projected: int) -> dict[str, float]:
    values = _EXAMPLE_VALUES.get(removal.rule or "", {})
    if removal.rule in _WITH_A_FIRST_YEAR and not removal.parameters.get("agreed_trigger"):
        values = {"first_applied": removal.first_rule_year or first_projected}
    return {name: values[name] for name in not_given(rule, removal.parameters) if name in values}


def stand_in_warnings(removal: Removal, rule: Rule, first_projected: int) -> list[str]:
    warnings = []
    for name, value in stand_ins(removal, rule, first_projected).items():
        warnings.append(
            f"{name} was not given, so {exact(value)} stands in, which may not suit this stock. "
            "Give its own among the removal's parameters."
        )
    return warnings
