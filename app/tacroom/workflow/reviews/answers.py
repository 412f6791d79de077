"""What a review gives under a set of choices: the headline and the options for each gap."""

from dataclasses import dataclass, replace
from functools import cached_property

from tacroom.errors import InputError, suggestion
from tacroom.notation import exact, fixed, listing, percent
from tacroom.questions.comparison import (
    Interval,
    Option,
    gap_options,
    missing_gaps,
    unchanged,
    unchanged_sentence,
)
from tacroom.rules import explain
from tacroom.rules.gaps import Gap
from tacroom.rules.outcome import Outcome, check_substitutes
from tacroom.rules.values import Cell
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.reviews import Review
from tacroom.workflow.series.upload_warnings import substitute_warning


@dataclass(frozen=True)
class GapPanel:
    gap: Gap
    label: str
    options: list[Option]
    verdict: str


class Answer:
    def __init__(self, review: Review, choices: Choices) -> None:
        self.review = review
        self.rule = review.rule
        self.choices = review.applicable(choices)
        self.outcome: Outcome | None = None
        self._fault = choices.fault
        try:
            self.outcome = review.outcome(self.choices)
            check_substitutes(self.outcome)
        except InputError as error:
            self._fault = str(error)

    @property
    def result(self) -> float | None:
        return None if self._fault or self.outcome is None else self.outcome.result

    def required(self) -> Outcome:
        if self.outcome is None or self.result is None:
            raise InputError(self.problem or "Decide each missing value first.")
        return self.outcome

    def check_all_used(self, choices: Choices) -> None:
        """A page drops choices that no longer apply. An adoption or a program must be told of them."""
        file = self.rule.file
        for name in choices.parameters.keys() - file.parameters.keys():
            raise InputError(
                f"The rule has no parameter {name}. {suggestion(name, file.parameters)}"
            )
        for name in {series for series, _ in choices.values} - file.series.keys():
            raise InputError(f"The rule reads no series {name}. {suggestion(name, file.series)}")
        for series, year in {*choices.rules, *choices.agreed} - {
            g.cell for g in self.gaps if g.observed is None
        }:
            raise InputError(
                f"{series} in {year} is not a gap in this review, so it takes no decision."
            )
        for series, year in choices.replaced.keys() - self.choices.replaced.keys():
            raise InputError(f"{series} has no different observation in {year} to replace.")

    @property
    def gaps(self) -> list[Gap]:
        return self.outcome.gaps if self.outcome else []

    @property
    def undecided(self) -> list[Gap]:
        return [gap for gap in self.gaps if gap.rule is None]

    @cached_property
    def options(self) -> dict[Cell, list[Option]]:
        return gap_options(self.outcome) if self.outcome else {}

    @cached_property
    def span(self) -> tuple[float, float] | None:
        """The result or, until every gap is decided, the range that rules 1, 2 and 3 give."""
        if self.result is not None:
            return self.result, self.result
        options = self.options[self.undecided[0].cell] if self.undecided and not self._fault else []
        ends = [end for option in options for end in (option.low, option.high) if end is not None]
        return (min(ends), max(ends)) if ends else None

    @cached_property
    def illustration(self) -> Outcome | None:
        """An outcome to draw: this one or, while gaps are undecided, that of the first rule that gives a result."""
        if self.outcome is None or self._fault:
            return None
        if self.result is not None or not self.undecided:
            return None if self.result is None else self.outcome
        for rule in (1, 2, 3):
            rules = {**self.choices.rules, **{gap.cell: rule for gap in self.undecided}}
            outcome = self.review.outcome(replace(self.choices, rules=rules))
            if outcome.result is not None:
                return outcome
        return None

    @property
    def provisional_rule(self) -> int | None:
        """The rule that `illustration` assumes for undecided gaps."""
        drawn = self.illustration
        return (
            drawn.case.decisions.by_gap[self.undecided[0].cell]
            if drawn and self.undecided
            else None
        )

    @property
    def lacks_previous(self) -> bool:
        return bool(
            self.outcome
            and self.outcome.evaluation.needs_previous
            and self.outcome.case.previous_tac is None
        )

    @property
    def assumptions(self) -> list[str]:
        """What the result takes for granted. The manager may yet set another TAC than was recommended."""
        previous = self.review.previous
        if previous is None or previous.source == self.rule.file.previous:
            return []
        if self.choices.previous_tac is not None or not (
            self.outcome and self.outcome.evaluation.needs_previous
        ):
            return []
        year, amount = self.review.year - 1, self.rule.amount(previous.value)
        return [
            f"The TAC set for {year} is not recorded, and is assumed to be the {amount} that was recommended."
        ]

    @property
    def empty_series(self) -> list[str]:
        read = {series for series, _ in self.outcome.cells} if self.outcome else set()
        return [
            name for name, years in self.review.observations.items() if name in read and not years
        ]

    @property
    def problem(self) -> str | None:
        """Why there is no result, other than a gap that waits for its decision."""
        if self._fault or self.outcome is None or self.result is not None:
            return self._fault
        if self.empty_series:
            return (
                f"There are no values yet for {listing(map(self.review.label, self.empty_series))}."
            )
        if self.lacks_previous:
            kind = "recommended" if self.rule.file.previous == "recommended" else "set"
            return f"The rule starts from the TAC {kind} for {self.review.year - 1}, which is not recorded yet."
        return None if self.undecided else str(self.outcome.error)

    def range_text(self, low: float, high: float) -> str:
        return (
            self.rule.amount(high)
            if low == high
            else f"{fixed(low, self.rule.file.decimals)} to {self.rule.amount(high)}"
        )

    @property
    def headline(self) -> str:
        return self.range_text(*self.span) if self.span else "No result yet"

    @property
    def previous(self) -> float | None:
        if self.choices.previous_tac is not None:
            return self.choices.previous_tac
        return self.review.previous.value if self.review.previous else None

    @property
    def change(self) -> str:
        return self.change_to(self.span)

    def change_to(self, span: tuple[float, float] | None) -> str:
        if not span or not self.previous:
            return ""
        if span == (self.previous, self.previous):
            return f"No change from {self.rule.amount(self.previous)}"
        shares = dict.fromkeys(percent(end / self.previous - 1) for end in span)
        return f"{' to '.join(shares)} on {self.rule.amount(self.previous)}"

    @property
    def why(self) -> str:
        if self.result is not None and self.outcome:
            return explain.why(self.outcome)
        if problem := self.problem:
            return problem
        count = len(self.undecided)
        waiting = "A missing value has" if count == 1 else f"{count} missing values have"
        if not self.span:
            return f"{waiting} to be decided before there is a result."
        usable = {
            option.rule
            for gap in self.undecided
            for option in self.options[gap.cell]
            if option.low is not None
        }
        if len(usable) == 1:
            return f"{waiting} still to be decided. Only rule {min(usable)} can be applied, and gives this figure."
        spread = "give the same figure" if self.span[0] == self.span[1] else "give this range"
        return f"{waiting} still to be decided. The missing-data rules {spread}."

    @property
    def what_ifs(self) -> list[str]:
        """Each supposition, in words."""
        rule, review, choices = self.rule, self.review, self.choices
        found = [
            f"{rule.label(name)} {exact(value)} in place of {exact(rule.file.parameters[name].value)}"
            for name, value in choices.parameters.items()
        ]
        for cell, value in choices.values.items():
            actual = "a gap" if review.observed(cell) is None else exact(review.observed(cell))
            found.append(f"{review.label(cell[0])}, {cell[1]}: {exact(value)} in place of {actual}")
        if choices.previous_tac is not None:
            found.append(f"Previous TAC {rule.amount(choices.previous_tac)}")
        return found

    def supposed(self, series: str) -> dict[int, float]:
        return {
            year: value for (name, year), value in self.choices.values.items() if name == series
        }

    @property
    def decisions(self) -> list[str]:
        return [explain.gap_sentence(gap, self.review.label(gap.series)) for gap in self.gaps]

    @property
    def chosen_decisions(self) -> list[str]:
        """Without those that only follow the standing rule."""
        return [
            text
            for gap, text in zip(self.gaps, self.decisions, strict=True)
            if gap.rule != (gap.standing or 0)
        ]

    @property
    def departures(self) -> list[str]:
        return [
            text
            for gap, text in zip(self.gaps, self.decisions, strict=True)
            if gap.observed is not None
        ]

    @property
    def warnings(self) -> list[str]:
        return self.outcome.warnings if self.outcome else []

    @cached_property
    def doubts(self) -> list[str]:
        """Likely slips in the numbers that the group agreed. A limit can make their result look ordinary."""
        typed = sorted({**self.choices.agreed, **self.choices.replaced}.items())
        slips = {
            cell: substitute_warning(self.review.observations[cell[0]], value)
            for cell, value in typed
        }
        return [
            f"{self.review.label(series)}, {year}: {slip}"
            for (series, year), slip in slips.items()
            if slip
        ]

    @cached_property
    def awaited_year(self) -> int | None:
        """The year whose values are missing, while no series has anything for it: the review is not yet ripe."""
        reads = self.outcome.evaluation.reads if self.outcome and not self.empty_series else []
        newest = {
            name: max(
                (y for y, own in years.items() if own.raw is not None or own.not_surveyed),
                default=0,
            )
            for name, years in self.review.observations.items()
        }
        ahead = [gap for gap in self.gaps if gap.year > newest[gap.series]]
        recent = {read.series for read in reads if read.recent}
        return (
            max(gap.year for gap in ahead)
            if recent and recent <= {gap.series for gap in ahead}
            else None
        )

    @property
    def outputs(self) -> list[tuple[str, str]]:
        return explain.outputs(self.outcome) if self.outcome and self.result is not None else []

    @property
    def held_notice(self) -> str | None:
        procedure, year = self.review.procedure, self.review.year
        if (holding := procedure.holding(year)) is None or holding.year == year:
            return None
        return (
            f"No review is due: the {holding.year} recommendation holds until {procedure.last_year_of(holding)}. "
            f"To review it sooner, the chair approves a rule version from {year}."
        )

    @property
    def obstacle_to_any_figure(self) -> str | None:
        """Why not even a departure under exceptional circumstances can be adopted."""
        if not self.review.is_in_force:
            return f"This rule version is not approved for {self.review.year}. The chair must approve one first."
        if held := self.held_notice:
            return held
        if self.choices.is_what_if:
            return "A what-if cannot be adopted: it is not the rule's own result. Clear it first."
        if self._fault or self.undecided or self.lacks_previous:
            waiting = listing(
                f"{self.review.label(gap.series)} in {gap.year}" for gap in self.undecided
            )
            return self.problem or f"Decide what to do about each missing value first: {waiting}."
        return None

    @property
    def obstacle(self) -> str | None:
        """Why the rule's result cannot be adopted as it stands."""
        if self.obstacle_to_any_figure or self.result is None:
            return self.obstacle_to_any_figure or self.problem
        return (
            f"The rule gives {self.headline}, and a negative figure cannot be adopted."
            if self.result < 0
            else None
        )

    @cached_property
    def without_departure(self) -> float | None:
        if not self.choices.replaced:
            return None
        return self.review.outcome(replace(self.choices, replaced={})).result

    @cached_property
    def intervals(self) -> dict[Cell, Interval | None]:
        return unchanged(self.illustration) if self.illustration else {}

    @cached_property
    def panels(self) -> list[GapPanel]:
        gaps = missing_gaps(self.outcome) if self.outcome and not self.empty_series else []
        return [
            GapPanel(g, self.review.label(g.series), self.options[g.cell], self._verdict(g.cell))
            for g in gaps
        ]

    def _verdict(self, cell: Cell) -> str:
        ends = [
            (option.low, option.high) for option in self.options[cell] if option.low is not None
        ]
        parts = []
        if len(ends) > 1 and all(low == high for low, high in ends):
            spread = max(low for low, _ in ends) - min(low for low, _ in ends)
            which = "All three" if len(ends) == 3 else "Both available rules"
            differ = f"The rules differ by {self.rule.amount(round(spread, max(self.rule.file.decimals, 0)))}."
            parts.append(differ if spread else f"{which} give the same result.")
        if self.illustration and cell in self.intervals:
            parts.append(
                unchanged_sentence(
                    self.intervals[cell], self.rule.amount(self.illustration.required())
                )
            )
        return " ".join(parts)
