"""The TAC that stood in each year, as a procedure's records give it."""

from tacroom.rules.rule import Rule
from tacroom.store.entries.reviews import PastTac, PastTacs, PreviousTac
from tacroom.store.procedure import Procedure


def recommended(procedure: Procedure, year: int) -> PreviousTac | None:
    """Find the advice for a year, whether it was adopted here or entered as history."""
    recommendation = procedure.holding(year)
    if recommendation:
        return PreviousTac(recommendation.result, "recommended", recommendation.entry.number)
    tac = procedure.tac(year, "recommended")
    if tac:
        return PreviousTac(tac.value, "recommended", tac.entry.number)
    return None


def tac_in(procedure: Procedure, kind: str, year: int) -> PreviousTac | None:
    """Find a year's TAC. The recommendation stands in for the TAC set until one is recorded."""
    if kind == "set":
        # The TAC under a recommendation that holds for several years may be set in any of them.
        holding = procedure.holding(year)
        first_year = holding.year if holding else year
        for tac_year in range(year, first_year - 1, -1):
            tac = procedure.tac(tac_year)
            if tac:
                return PreviousTac(tac.value, "set", tac.entry.number)
    return recommended(procedure, year)


def previous_tac(procedure: Procedure, rule: Rule, year: int) -> PreviousTac | None:
    """Find the TAC that a year's review starts from."""
    return tac_in(procedure, rule.file.previous, year - 1)


def tacs_on_record(procedure: Procedure, kind: str) -> list[PastTac]:
    """List the TAC of every year that has one, the earliest first."""
    years = set(procedure.years)
    for recommendation in procedure.recommendations:
        years.update(range(recommendation.year, procedure.last_year_of(recommendation) + 1))
    tacs = []
    for year in sorted(years):
        tac = tac_in(procedure, kind, year)
        if tac:
            tacs.append(PastTac(tac.value, tac.source, tac.entry, year))
    return tacs


def past_tacs(procedure: Procedure, rule: Rule, year: int) -> PastTacs:
    """Give each of the rule's series of TACs, up to the year before this one."""
    series = {}
    for name, kind in rule.tac_series.items():
        series[name] = [tac for tac in tacs_on_record(procedure, kind) if tac.year < year]
    return series
