"""The year of each haul, which a file may give as a season such as 2012/13."""

from tacroom.cpue.factors import Factor
from tacroom.cpue.spec import Spec
from tacroom.intake.reading import QuestionError
from tacroom.intake.years import year_in
from tacroom.notation import checked_year


def with_seasons_as_years(written: Factor, spec: Spec) -> Factor:
    """Give each season its year. Any other level stays, to be judged if its records are used."""
    years = []
    for level in written.levels:
        season = year_in(level)
        if season and season.is_season:
            years.append(str(_year_of_season(level, season.year, spec)))
        else:
            years.append(level)
    return written.renamed(years)


def check_years(years: Factor, spec: Spec) -> None:
    for level in years.levels:
        checked_year(level, f"Each value of {spec.year}")


def _year_of_season(text: str, start: int, spec: Spec) -> int:
    if spec.season is None:
        choices = {
            "start": f"{start}, the year in which it starts",
            "end": f"{start + 1}, the year in which it ends",
        }
        raise QuestionError(f"Which year does the season {text} count as?", "season", choices)
    return start + 1 if spec.season == "end" else start
