"""What a revision does to one year of a series."""

from dataclasses import dataclass

from tacroom.intake.reading import Observation


@dataclass(frozen=True)
class Change:
    year: int
    before: Observation | None
    after: Observation | None

    @property
    def old(self) -> float | None:
        return self.before.value if self.before else None

    @property
    def new(self) -> float | None:
        return self.after.value if self.after else None

    @property
    def kind(self) -> str:
        if self.old == self.new:
            return "annotated"
        return "added" if self.old is None else "vanished" if self.new is None else "revised"

    @property
    def share(self) -> float | None:
        return self.new / self.old - 1 if self.old and self.new is not None else None
