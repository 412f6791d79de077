"""The TACs that rule versions would have given over a stock's history."""

from dataclasses import dataclass, replace

from tacroom.errors import InputError
from tacroom.rules.outcome import attempt
from tacroom.rules.past_tacs import following
from tacroom.store.recorded_tacs import previous_tac
from tacroom.workflow.reviews.reviews import Review

MAX_REPLAYED = 40  # years


@dataclass(frozen=True)
class Replay:
    start: float | None  # the TAC that all the versions begin from
    is_start_recorded: bool  # if not, the earliest TAC on record stands in
    results: list[dict[int, float | None]]  # for each version, by year


def replay(reviews: list[Review]) -> Replay:
    """Have each review's version follow its own TACs from a common start, up to the open year.

    It runs on today's data, with gaps left out or under their standing rule.
    """
    open_review = reviews[0]
    stand_in = _earliest_tac(open_review)
    first_year = _first_year_with_results(reviews, stand_in)
    recorded = previous_tac(open_review.procedure, open_review.rule, first_year)
    start = recorded.value if recorded else stand_in
    years = range(first_year, open_review.year + 1)
    results = [_results_over(years, review, start) for review in reviews]
    return Replay(start, recorded is not None, results)


def _earliest_tac(review: Review) -> float | None:
    for year in review.procedure.years:
        tac = previous_tac(review.procedure, review.rule, year + 1)
        if tac:
            return tac.value
    return None


def _first_year_with_results(reviews: list[Review], previous: float | None) -> int:
    """Give the year after the open one if there is no year in which every version has a result."""
    open_year = reviews[0].year
    first_observed = []
    for review in reviews:
        for observations in review.observations.values():
            if observations:
                first_observed.append(min(observations))
    earliest = min(first_observed) + 1 if first_observed else open_year
    earliest = max(earliest, open_year - MAX_REPLAYED + 1)

    for year in range(earliest, open_year + 1):
        if all(_result(review, year, previous, {}) is not None for review in reviews):
            return year
    return open_year + 1


def _results_over(years: range, review: Review, start: float | None) -> dict[int, float | None]:
    results: dict[int, float | None] = {}
    previous = start
    # The years from here on have the version's own TACs, and not those on record.
    own_tacs: dict[int, float | None] = {}
    for year in years:
        is_due = (year - years.start) % review.rule.file.holds_for == 0
        if is_due:
            results[year] = _result(review, year, previous, own_tacs)
        else:
            results[year] = results[year - 1]
        # After a year with no result, the rule goes on from the last that it had.
        if results[year] is not None:
            previous = results[year]
        own_tacs[year] = previous
    return results


def _result(
    review: Review, year: int, previous: float | None, own_tacs: dict[int, float | None]
) -> float | None:
    """There is no result until the recent windows lie within the data."""
    case = replace(review.case, year=year, previous_tac=previous)
    case = following(review.rule, case, own_tacs)
    case = case.deciding(by_series=review.rule.standing_or_leave_out)
    try:
        outcome = attempt(review.rule, case)
    except InputError:
        return None
    for read in outcome.evaluation.reads:
        first_observed = min(review.observations[read.series], default=year)
        if read.recent and read.required and read.required[0] < first_observed:
            return None
    return outcome.result
