"""What a review gives under a set of choices: its figure, or why there is none yet."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

from tacroom.errors import InputError, suggestion
from tacroom.notation import amount, exact, figure, fixed, listing, percent, year_spans
from tacroom.questions.comparison import Interval, Option, gap_options, missing_gaps, unchanged
from tacroom.rules import explain
from tacroom.rules.further_results import FurtherResult, with_further
from tacroom.rules.gaps import Gap
from tacroom.rules.outcome import Outcome, check_substitutes
from tacroom.rules.values import Cell
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.gap_panels import GapPanel, gap_panel
from tacroom.workflow.reviews.reviews import Review
from tacroom.workflow.series.upload_warnings import substitute_warning


class Answer:
    """Making one never fails on bad input: `problem` tells of it, and a page is drawn around it."""

    def __init__(self, review: Review, choices: Choices) -> None:
        self.review = review
        self.rule = review.rule
        self.choices = review.applicable(choices)
        self.outcome: Outcome | None = None
        self.fault = choices.fault  # what is wrong with the choices
        try:
            self.outcome = review.outcome(self.choices)
            check_substitutes(self.outcome)
        except InputError as error:
            self.fault = str(error)

    # The figure.

    @property
    def result(self) -> float | None:
        if self.fault or self.outcome is None:
            return None
        return self.outcome.result

    def required(self) -> Outcome:
        """Give the outcome if it has a result, and otherwise raise the reason that it has none."""
        if self.outcome is None or self.result is None:
            raise InputError(self.problem or "Decide each missing value first.")
        return self.outcome

    @cached_property
    def span(self) -> tuple[float, float] | None:
        """This is the result or, while a gap is undecided, the range that rules 1, 2 and 3 give."""
        if self.result is not None:
            return self.result, self.result
        if self.fault or not self.undecided:
            return None
        # The options for one gap already range over all that the other gaps could do.
        ends: list[float] = []
        for option in self.options[self.undecided[0].cell]:
            ends.extend(end for end in (option.low, option.high) if end is not None)
        if not ends:
            return None
        return min(ends), max(ends)

    def range_text(self, low: float, high: float) -> str:
        if low == high:
            return self.rule.amount(high)
        return f"{fixed(low, self.rule.file.decimals)} to {self.rule.amount(high)}"

    @property
    def headline(self) -> str:
        return self.range_text(*self.span) if self.span else "No result yet"

    @property
    def further_results(self) -> list[FurtherResult]:
        if self.outcome is None or self.result is None:
            return []
        return self.outcome.further_results

    @property
    def share_notes(self) -> list[str]:
        if self.outcome is None or self.result is None:
            return []
        return self.outcome.share_notes

    @cached_property
    def further_figures(self) -> list[tuple[str, str]]:
        """Each further result has its label and its amount, or a range where the headline may."""
        if self.result is not None or not self.span or not self.rule.file.further_results:
            return [(further.label, further.shown) for further in self.further_results]
        spans: dict[str, tuple[float, float]] = {}
        for option in self.options[self.undecided[0].cell]:
            for step, (low, high) in option.further_results.items():
                lowest, highest = spans.get(step, (low, high))
                spans[step] = min(low, lowest), max(high, highest)
        return self.further_ranges(spans)

    def further_ranges(self, spans: Mapping[str, tuple[float, float]]) -> list[tuple[str, str]]:
        figures = []
        for step, (low, high) in spans.items():
            decimals = self.rule.decimals(step)
            text = amount(high, decimals, self.rule.unit(step))
            if low != high:
                text = f"{fixed(low, decimals)} to {text}"
            figures.append((self.rule.label(step), text))
        return figures

    @property
    def further_in_words(self) -> str:
        return "; ".join(f"{label}: {text}" for label, text in self.further_figures)

    @property
    def all_figures(self) -> str:
        """This is the headline, with any further results in brackets."""
        if not self.further_figures:
            return self.headline
        return f"{self.headline} ({self.further_in_words})"

    @property
    def outputs(self) -> list[tuple[str, str]]:
        """These steps are only shown with the result, each with its label."""
        if self.outcome is None or self.result is None:
            return []
        return explain.outputs(self.outcome)

    @cached_property
    def illustration(self) -> Outcome | None:
        """This is the outcome to draw. Undecided gaps take the first rule that gives a result."""
        if self.outcome is None or self.fault:
            return None
        if self.result is not None:
            return self.outcome
        if not self.undecided:
            return None
        for missing_data_rule in (1, 2, 3):
            rules = dict(self.choices.rules)
            for gap in self.undecided:
                rules[gap.cell] = missing_data_rule
            outcome = self.review.outcome(replace(self.choices, rules=rules))
            if outcome.result is not None:
                return outcome
        return None

    @property
    def provisional_rule(self) -> int | None:
        """This is the missing-data rule that `illustration` assumes for undecided gaps."""
        if self.illustration is None or not self.undecided:
            return None
        return self.illustration.case.decisions.by_gap[self.undecided[0].cell]

    # The previous TAC.

    @property
    def previous(self) -> float | None:
        if self.choices.previous_tac is not None:
            return self.choices.previous_tac
        return self.review.previous.value if self.review.previous else None

    @property
    def _needs_previous(self) -> bool:
        return self.outcome is not None and self.outcome.evaluation.needs_previous

    @property
    def lacks_previous(self) -> bool:
        return self._needs_previous and self.previous is None

    @property
    def unrecorded_tacs(self) -> list[Gap]:
        """These gaps are earlier TACs, which are better entered than decided."""
        gaps = [gap for gap in self.gaps if gap.series in self.rule.tac_series]
        return sorted((gap for gap in gaps if gap.observed is None), key=lambda gap: gap.year)

    @property
    def assumed_tacs(self) -> dict[int, float]:
        """The rule reads these years' TACs set, and the recommendations stand in for them."""
        used = set(self.outcome.cells_used) if self.outcome else set()
        used -= {*self.choices.values, *self.choices.replaced}
        assumed = self._assumed_previous()
        for name, tacs in self.review.past_tacs.items():
            for tac in tacs:
                cell = (name, tac.year)
                if self.choices.previous_tac is not None and self.review.is_previous_tac(cell):
                    continue
                if cell in used and tac.source != self.rule.tac_series[name]:
                    assumed[tac.year] = tac.value
        return assumed

    @property
    def assumptions(self) -> list[str]:
        """These are taken for granted. The manager may yet set another TAC than was recommended."""
        assumed = self.assumed_tacs
        if len(assumed) > 1:
            return [
                f"The TACs set for {year_spans(assumed)} are not recorded, "
                "and are assumed to be those that were recommended."
            ]
        return [
            f"The TAC set for {year} is not recorded, "
            f"and is assumed to be the {self.rule.amount(value)} that was recommended."
            for year, value in assumed.items()
        ]

    def _assumed_previous(self) -> dict[int, float]:
        previous = self.review.previous
        if previous is None or previous.source == self.rule.file.previous:
            return {}
        if self.choices.previous_tac is not None or not self._needs_previous:
            return {}
        return {self.review.year - 1: previous.value}

    @property
    def change(self) -> str:
        return self.change_to(self.span)

    def change_to(self, span: tuple[float, float] | None) -> str:
        """Tell how a figure or a range differs from the previous TAC, as in +4.5% on 502.3 t."""
        previous = self.previous
        if not span or not previous:
            return ""
        if span == (previous, previous):
            return f"No change from {self.rule.amount(previous)}"
        low, high = span
        lowest = percent(low / previous - 1)
        highest = percent(high / previous - 1)
        change = lowest if lowest == highest else f"{lowest} to {highest}"
        return f"{change} on {self.rule.amount(previous)}"

    # Why it is what it is.

    @property
    def empty_series(self) -> list[str]:
        """These are read by the rule, and have no values at all."""
        if self.outcome is None:
            return []
        read = {series for series, _ in self.outcome.cells}
        observations = self.review.observations
        return [name for name in self.rule.data_series if name in read and not observations[name]]

    @property
    def problem(self) -> str | None:
        """This says why there is no result, unless only a gap waits for its decision."""
        if self.fault or self.outcome is None or self.result is not None:
            return self.fault
        if self.empty_series:
            labels = [self.review.label(name) for name in self.empty_series]
            return f"There are no values yet for {listing(labels)}."
        if self.lacks_previous:
            previous = f"the TAC {self.rule.file.previous} for {self.review.year - 1}"
            return f"The rule starts from {previous}, which is not recorded yet."
        if self.undecided:
            return None
        return str(self.outcome.error)

    @property
    def why(self) -> str:
        """This is the sentence under the headline."""
        if self.outcome and self.result is not None:
            return explain.why(self.outcome)
        return self.problem or self._why_undecided()

    def _why_undecided(self) -> str:
        count = len(self.undecided)
        waiting = "A missing value has" if count == 1 else f"{count} missing values have"
        if not self.span:
            return f"{waiting} to be decided before there is a result."
        opening = f"{waiting} still to be decided."
        usable_rules = set()
        for gap in self.undecided:
            for option in self.options[gap.cell]:
                if option.low is not None:
                    usable_rules.add(option.rule)
        if len(usable_rules) == 1:
            return f"{opening} Only rule {min(usable_rules)} can be applied, and gives this figure."
        low, high = self.span
        if low == high and self.rule.file.further_results:
            return f"{opening} The missing-data rules all give {self.headline}."
        if low == high:
            return f"{opening} The missing-data rules give the same figure."
        return f"{opening} The missing-data rules give this range."

    @property
    def warnings(self) -> list[str]:
        return self.outcome.warnings if self.outcome else []

    # The gaps.

    @property
    def gaps(self) -> list[Gap]:
        """These include the observations that the group has replaced."""
        return self.outcome.gaps if self.outcome else []

    @property
    def undecided(self) -> list[Gap]:
        return [gap for gap in self.gaps if gap.rule is None]

    @cached_property
    def options(self) -> dict[Cell, list[Option]]:
        return gap_options(self.outcome) if self.outcome else {}

    @cached_property
    def intervals(self) -> dict[Cell, Interval | None]:
        """Each gap has the range of values over which it would leave the result unchanged."""
        return unchanged(self.illustration) if self.illustration else {}

    @cached_property
    def panels(self) -> list[GapPanel]:
        if self.outcome is None or self.empty_series:
            return []
        return [
            gap_panel(self.review, gap, self.options[gap.cell], self.illustration, self.intervals)
            for gap in missing_gaps(self.outcome)
        ]

    @cached_property
    def awaited_year(self) -> int | None:
        """This is the year whose values are missing, while no series has anything for it yet."""
        if self.outcome is None or self.empty_series:
            return None
        recent_reads = [read for read in self.outcome.evaluation.reads if read.recent]
        awaited = []
        for series in self.rule.data_series:
            spec = self.rule.file.series[series]
            reads = [read for read in recent_reads if read.series == series]
            expected: list[int] = []
            for read in reads:
                expected += filter(spec.is_due, read.years) if spec.schedule else read.required
            if not expected:
                continue
            if max(expected) > self.review.newest_year(series):
                awaited.append(max(expected))
            elif spec.is_due(max(read.years[-1] for read in reads)):
                return None
        return max(awaited, default=None)

    # What was decided and supposed.

    def _decision(self, gap: Gap) -> str:
        return explain.gap_sentence(gap, self.review.label(gap.series))

    @property
    def decisions(self) -> list[str]:
        return [self._decision(gap) for gap in self.gaps]

    @property
    def chosen_decisions(self) -> list[str]:
        """These leave out the decisions that only follow the standing rule."""
        chosen = [gap for gap in self.gaps if gap.standing is None or gap.rule != gap.standing]
        return [self._decision(gap) for gap in chosen]

    @property
    def departures(self) -> list[str]:
        """These are the decisions that replace an observation."""
        return [self._decision(gap) for gap in self.gaps if gap.observed is not None]

    @cached_property
    def _outcome_without_departure(self) -> Outcome | None:
        if not self.choices.replaced:
            return None
        return self.review.outcome(replace(self.choices, replaced={}))

    @property
    def without_departure(self) -> float | None:
        """Where observations are replaced, this is the result with them left as they are."""
        outcome = self._outcome_without_departure
        return outcome.result if outcome else None

    @property
    def further_without_departure(self) -> list[FurtherResult]:
        outcome = self._outcome_without_departure
        return outcome.further_results if outcome else []

    @property
    def figures_without_departure(self) -> str:
        if self.without_departure is None:
            return "no result"
        figure = self.rule.amount(self.without_departure)
        return with_further(figure, self.further_without_departure)

    @cached_property
    def doubts(self) -> list[str]:
        """These tell of agreed numbers that look mistyped, which a limit could otherwise hide."""
        doubts = []
        for (series, year), value in sorted(self.choices.substitutes.items()):
            warning = substitute_warning(self.review.observations[series], value)
            if warning:
                doubts.append(f"{self.review.label(series)}, {year}: {warning}")
        return doubts

    @property
    def what_ifs(self) -> list[str]:
        """Each supposition is told in words."""
        rule = self.rule
        what_ifs = []
        for name, value in self.choices.parameters.items():
            written = rule.file.parameters[name].value
            what_ifs.append(f"{rule.label(name)} {exact(value)} in place of {exact(written)}")
        for (series, year), value in self.choices.values.items():
            label = self.review.label(series)
            actual = self.actual((series, year))
            lent_cv = self._lent_cv((series, year))
            what_ifs.append(f"{label}, {year}: {exact(value)} in place of {actual}{lent_cv}")
        if self.choices.previous_tac is not None:
            what_ifs.append(f"Previous TAC {rule.amount(self.choices.previous_tac)}")
        return what_ifs

    def actual(self, cell: Cell) -> str:
        """Write what is stored for a cell: its value, or the kind of blank that it is."""
        observed = self.review.observed(cell)
        if observed is not None:
            return exact(observed)
        return "no survey" if self.outcome and cell in self.outcome.optional_cells else "a gap"

    def _lent_cv(self, cell: Cell) -> str:
        series, _ = cell
        lender = self.review.case.cv_lender(cell)
        if lender is None:
            return ""
        cv = self.review.observations[series][lender].cv
        return f", with the CV of {lender} ({figure(cv)})"

    def supposed(self, series: str) -> dict[int, float]:
        """Give the values that a what-if supposes for one series, by year."""
        values = self.choices.values
        supposed = {year: value for (name, year), value in values.items() if name == series}
        if series in self.rule.series_ending_in_previous and self.choices.previous_tac is not None:
            supposed[self.review.year - 1] = self.choices.previous_tac
        return supposed

    def check_all_used(self, choices: Choices) -> None:
        """A page drops choices that do not apply. An adoption or a program must be told of them."""
        rule_file = self.rule.file
        for name in choices.parameters:
            if name not in rule_file.parameters:
                hint = suggestion(name, rule_file.parameters)
                raise InputError(f"The rule has no parameter {name}. {hint}")
        for series, _ in choices.values:
            if series not in rule_file.series:
                hint = suggestion(series, rule_file.series)
                raise InputError(f"The rule reads no series {series}. {hint}")
        missing = {gap.cell for gap in self.gaps if gap.observed is None}
        for series, year in [*choices.rules, *choices.agreed]:
            if (series, year) not in missing:
                raise InputError(
                    f"{series} in {year} is not a gap in this review, so it takes no decision."
                )
        for series, year in choices.replaced:
            if (series, year) not in self.choices.replaced:
                raise InputError(f"{series} has no different observation in {year} to replace.")
