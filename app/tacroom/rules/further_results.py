"""The figures that a rule gives beside its result, such as an OFL or a sector's share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from tacroom.notation import amount, listing, plain
from tacroom.rules.rule import Rule

NONE_ADOPTED = "The rule's further results go with its own figure, so none of them is adopted."


@dataclass(frozen=True)
class FurtherResult:
    """A step's value, rounded as the rule says. A recommendation stores these very fields."""

    step: str
    label: str
    value: float
    unit: str
    decimals: int
    share_of: str | None  # the step of its total

    @property
    def shown(self) -> str:
        return amount(self.value, self.decimals, self.unit)

    @property
    def in_words(self) -> str:
        return f"{self.label}: {self.shown}"


def described(rule: Rule, values: Mapping[str, float]) -> list[FurtherResult]:
    """Give rounded values, by step, their labels and units."""
    results = []
    for step, value in values.items():
        spec = rule.file.further_results[step]
        label = rule.label(step)
        unit = rule.unit(step)
        results.append(FurtherResult(step, label, value, unit, spec.decimals, spec.share_of))
    return results


def in_words(results: Sequence[FurtherResult]) -> str:
    return "; ".join(further.in_words for further in results)


def with_further(figure: str, results: Sequence[FurtherResult]) -> str:
    """Put the further results in brackets after their own figure, and so after no other."""
    return f"{figure} ({in_words(results)})" if results else figure


def share_notes(results: Sequence[FurtherResult], result: float, decimals: int) -> list[str]:
    """Say where shares miss their total, which is a further result or else `result`."""
    shares_of: dict[str, list[FurtherResult]] = {}
    for further in results:
        if further.share_of is not None:
            shares_of.setdefault(further.share_of, []).append(further)
    totals = {further.step: (further.value, further.decimals) for further in results}
    notes = []
    for step, shares in shares_of.items():
        total, total_decimals = totals.get(step, (result, decimals))
        if note := _share_note(shares, total, total_decimals):
            notes.append(note)
    return notes


def _share_note(shares: list[FurtherResult], total: float, total_decimals: int) -> str | None:
    # In decimal, so that 0.1 and 0.2 add up to 0.3.
    added = sum(Decimal(plain(share.value)) for share in shares)
    excess = added - Decimal(plain(total))
    if excess == 0:
        return None
    decimals = [total_decimals, *(share.decimals for share in shares)]
    finest = max(decimals)
    unit = shares[0].unit
    names = listing([share.label for share in shares])
    direction = "more" if excess > 0 else "less"
    note = (
        f"{names} add up to {amount(float(added), finest, unit)}, which is "
        f"{amount(float(abs(excess)), finest, unit)} {direction} than the "
        f"{amount(total, total_decimals, unit)} that they share"
    )
    most_from_rounding = sum(Decimal(10) ** -places for places in decimals) / 2
    if abs(excess) <= most_from_rounding:
        return f"{note}. Each is rounded on its own."
    return f"{note}. Rounding cannot explain that: check the shares."
