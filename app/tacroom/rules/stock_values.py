"""Parameters that belong to one stock, and so have no value in a ready rule."""

from collections.abc import Collection, Sequence

from tacroom.errors import InputError
from tacroom.notation import exact
from tacroom.rules.rule import Rule


class LackingValuesError(InputError):
    """A rule was run or saved without its stock's own values. `way_out` says where they go."""

    def __init__(self, rule: Rule, names: Sequence[str], way_out: str = "") -> None:
        lines = [f"{rule.file.name} needs this stock's own value of:"]
        lines += [f"  {described(rule, name)}" for name in names]
        super().__init__("\n".join([*lines, way_out]).strip())
        self.rule = rule
        self.names = list(names)

    def mended_by(self, way_out: str) -> "LackingValuesError":
        return LackingValuesError(self.rule, self.names, way_out)


def described(rule: Rule, name: str) -> str:
    """Give a parameter's name, label and guidance on one line."""
    spec = rule.file.parameters[name]
    heading = f"{name} ({spec.label})." if spec.label else f"{name}."
    return f"{heading} {spec.guidance}".strip()


def not_given(rule: Rule, given: Collection[str]) -> list[str]:
    return [name for name in rule.asks_for if name not in given]


def assumptions(rule: Rule, given: Collection[str]) -> list[str]:
    """Warn of each value that was assumed because the stock's own was not given."""
    warnings = []
    for name in not_given(rule, given):
        spec = rule.file.parameters[name]
        if spec.assumed is not None:
            warning = f"{name} was not given, so {exact(spec.assumed)} is assumed."
            warnings.append(f"{warning} {spec.guidance}".strip())
    return warnings
