"""A procedure, as its entries have left it: one limit on a stock, with its rules and its TACs."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from tacroom.errors import NotFoundError

if TYPE_CHECKING:
    from tacroom.store.entries.procedures import Approval, Envelopes, RuleVersion
    from tacroom.store.entries.reviews import Recommendation, Tac, Verdict


@dataclass(frozen=True)
class Procedure:
    """Each tuple is in the order of the trail, so a later record overrides an earlier one."""

    slug: str
    name: str
    versions: tuple["RuleVersion", ...] = ()
    approvals: tuple["Approval", ...] = ()
    recommendations: tuple["Recommendation", ...] = ()
    tacs: tuple["Tac", ...] = ()
    envelopes: tuple["Envelopes", ...] = ()
    verdicts: tuple["Verdict", ...] = ()

    @property
    def years(self) -> list[int]:
        """These are the years that have a recommendation or a TAC."""
        recommended = {recommendation.year for recommendation in self.recommendations}
        return sorted(recommended | {tac.year for tac in self.tacs})

    def version(self, number: int) -> "RuleVersion":
        if not 1 <= number <= len(self.versions):
            raise NotFoundError(f"{self.name} has no rule version {number}.")
        return self.versions[number - 1]

    def in_force(self, year: int) -> "RuleVersion | None":
        """Find the version most recently approved for a span of years that holds this one."""
        for approval in reversed(self.approvals):
            if approval.from_year <= year:
                return self.version(approval.version)
        return None

    def adopted(self, year: int) -> list["Recommendation"]:
        """List the year's recommendations. The last supersedes the others."""
        return [adopted for adopted in self.recommendations if adopted.year == year]

    def recommendation(self, year: int) -> "Recommendation | None":
        adopted = self.adopted(year)
        return adopted[-1] if adopted else None

    def recommendation_numbered(self, year: int, number: int) -> "Recommendation":
        adopted = self.adopted(year)
        if not 1 <= number <= len(adopted):
            raise NotFoundError(f"There is no such recommendation for {year}.")
        return adopted[number - 1]

    def last_year_of(self, recommendation: "Recommendation") -> int:
        """Give the last year for which a recommendation holds.

        A version that is approved afterwards, from a year within that span, cuts it short.
        """
        rule = self.version(recommendation.version).rule
        next_review = recommendation.year + rule.file.holds_for
        for approval in self.approvals:
            is_afterwards = approval.entry.number > recommendation.entry.number
            if is_afterwards and approval.from_year > recommendation.year:
                next_review = min(next_review, approval.from_year)
        return next_review - 1

    def holding(self, year: int) -> "Recommendation | None":
        """Find the recommendation for this year, or the earlier one that still holds in it."""
        years = [adopted.year for adopted in self.recommendations if adopted.year <= year]
        latest = self.recommendation(max(years, default=0))
        if latest and self.last_year_of(latest) >= year:
            return latest
        return None

    def tac(self, year: int, kind: str = "set") -> "Tac | None":
        for tac in reversed(self.tacs):
            if tac.year == year and tac.kind == kind:
                return tac
        return None

    def envelopes_of(self, version: "RuleVersion") -> "Envelopes | None":
        for envelopes in reversed(self.envelopes):
            if envelopes.version == version.number:
                return envelopes
        return None

    def verdict(self, year: int) -> "Verdict | None":
        for verdict in reversed(self.verdicts):
            if verdict.year == year:
                return verdict
        return None
