"""What the rule editor's form sent."""

from tacroom.errors import InputError
from tacroom.notation import checked_year, typed_number
from tacroom.rules.schedules import Schedule, typed_schedule
from tacroom.web.forms.posted import Fields


def matches_from(form: Fields) -> dict[str, str]:
    """Give the stock's series that is chosen for each of the rule's."""
    return form.prefixed("series.")


def schedules_from(form: Fields) -> dict[str, Schedule | None]:
    schedules = {}
    for series, code in form.prefixed("schedule.").items():
        schedules[series] = typed_schedule(code, "The schedule")
    return schedules


def last_tac_from(form: Fields) -> tuple[int, float] | None:
    """Give the year and the figure that a new procedure starts from, if one was typed."""
    if not form["last_tac"].strip():
        return None
    figure = typed_number(form["last_tac"], "The last TAC")
    if not form["last_year"].strip():
        raise InputError("Give the year of the last TAC too, under “Its year”.")
    year = checked_year(form["last_year"], "The year of the last TAC")
    return year, figure
