"""A series, as its entries have left it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from tacroom.errors import NotFoundError
from tacroom.intake.reading import Observations
from tacroom.rules.schedules import Pattern, pattern_in

if TYPE_CHECKING:
    from tacroom.store.entries.series import Revision


@dataclass(frozen=True)
class Series:
    name: str
    label: str
    unit: str = ""
    due_lag: int | None = None  # a value is expected each year, for the TAC year less this
    revisions: tuple["Revision", ...] = ()

    @property
    def observations(self) -> Observations:
        if not self.revisions:
            return {}
        return self.revisions[-1].observations

    @property
    def observed_years(self) -> list[int]:
        observations = self.observations
        return [year for year in observations if observations[year].raw is not None]

    @property
    def pattern(self) -> Pattern | None:
        """This is the cycle that its years keep to. Only a rule can make that a schedule."""
        return pattern_in(self.observed_years)

    def revision(self, number: int) -> "Revision":
        if not 1 <= number <= len(self.revisions):
            raise NotFoundError(f"{self.label} has no revision {number}.")
        return self.revisions[number - 1]
