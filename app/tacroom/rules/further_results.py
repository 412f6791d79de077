"""The figures that a rule gives beside its result, such as an OFL or a sector's share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from tacroom.notation import amount, listing, plain
from tacroom.rules.rule import Rule


@dataclass(frozen=True)
class FurtherResult:
    """A step's value, rounded as the rule says."""

    step: str
    label: str
    value: float
    unit: str
    decimals: int

    @property
    def shown(self) -> str:
        return amount(self.value, self.decimals, self.unit)


def described(rule: Rule, values: Mapping[str, float]) -> list[FurtherResult]:
    """Give rounded values, by step, their labels and units."""
    results = []
    for step, value in values.items():
        label = rule.label(step)
        results.append(FurtherResult(step, label, value, rule.unit(step), rule.decimals(step)))
    return results


def in_words(results: Sequence[FurtherResult]) -> str:
    return "; ".join(f"{result.label}: {result.shown}" for result in results)


def shares_that_do_not_add_up(rule: Rule, rounded: Mapping[str, float]) -> list[str]:
    """Say where shares miss their total. `rounded` holds the result and the further results."""
    sentences = []
    for total, shares in rule.shares.items():
        # In decimal, so that 0.1 and 0.2 add up to 0.3.
        added = sum(Decimal(plain(rounded[share])) for share in shares)
        excess = added - Decimal(plain(rounded[total]))
        if excess == 0:
            continue
        decimals = [rule.decimals(step) for step in (total, *shares)]
        finest = max(decimals)
        unit = rule.unit(total)
        names = listing([rule.label(share) for share in shares])
        direction = "more" if excess > 0 else "less"
        sentence = (
            f"{names} add up to {amount(float(added), finest, unit)}, which is "
            f"{amount(float(abs(excess)), finest, unit)} {direction} than {rule.label(total)}"
        )
        most_from_rounding = sum(Decimal(10) ** -places for places in decimals) / 2
        if abs(excess) <= most_from_rounding:
            sentences.append(f"{sentence}. Each is rounded on its own.")
        else:
            sentences.append(f"{sentence}. Rounding cannot explain that: check the shares.")
    return sentences
