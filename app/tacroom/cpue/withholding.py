"""A specification without the values that it quotes from confidential haul records."""

import re

from tacroom.cpue.formulas import QUOTED_TEXT
from tacroom.cpue.spec import Spec
from tacroom.typography import plain_signs

WITHHELD = "withheld"
# A name in backticks is a column's, and stays. It is matched so that a quote within it is passed.
_COLUMN = r"(?P<column>`[^`]*`)"
_EQUALITY = ("==", "!=", "≠")
_NUMBER = r"(?<![\w.])\d[\d.]*(?:[eE][-+]?\d+)?"
_VALUE = re.compile(f"{_COLUMN}|{QUOTED_TEXT}|(?P<number>{_NUMBER})")


def _formula_without_values(formula: str) -> str:
    plain = re.sub(r"\s", " ", plain_signs(formula))

    def hide(match: re.Match[str]) -> str:
        if match["column"]:
            return match[0]
        if match["number"]:
            # A number that is tested for equality may be a vessel's. A limit or a zero is not.
            follows_test = plain[: match.start()].rstrip(" (+-").endswith(_EQUALITY)
            precedes_test = plain[match.end() :].lstrip(" )").startswith(_EQUALITY)
            if not (follows_test or precedes_test) or not match[0].strip("0."):
                return match[0]
        return f'"{WITHHELD}"'

    return _VALUE.sub(hide, formula)


def without_record_values(spec: Spec) -> Spec:
    """Hide each level that the specification names, since any of them may be a vessel."""
    exclude = {}
    for number, (reason, formula) in enumerate(spec.exclude.items(), 1):
        shown = _formula_without_values(formula)
        # The reason for leaving out a vessel is likely to name it too.
        label = reason if shown == formula else f"exclusion {number} ({WITHHELD})"
        exclude[label] = shown
    derived = {name: _formula_without_values(formula) for name, formula in spec.derived.items()}
    standard = dict(spec.standard)
    for name in standard:
        if name in spec.factors:
            standard[name] = WITHHELD
    return spec.model_copy(update={"exclude": exclude, "derived": derived, "standard": standard})
