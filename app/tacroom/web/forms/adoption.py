"""What the chair's form for adopting a review sent."""

from tacroom.errors import DoubtError, InputError
from tacroom.notation import checked_year, typed_number
from tacroom.rules.values import Cell
from tacroom.web.forms.posted import Fields
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.seen import Seen


def departing_figure(form: Fields) -> float | None:
    """Give the figure to adopt in place of the rule's. It counts only with its own button."""
    figure = None
    if form["figure"].strip():
        figure = typed_number(form["figure"], "The figure to adopt")
    is_departing = bool(form["departing"])
    if is_departing != (figure is not None):
        raise InputError(
            "To depart from the rule, give a figure and press “Depart from the rule”. "
            "Otherwise clear it."
        )
    return figure


def gap_reasons(form: Fields) -> dict[Cell, str]:
    reasons = {}
    for key, reason in form.prefixed("why.").items():
        series, _, year = key.partition(".")
        reasons[series, checked_year(year)] = reason
    return reasons


def check_ticked(answer: Answer, form: Fields, seen: Seen | None) -> None:
    """Refuse unless the chair has ticked each assumption and doubt that the page asks about."""
    # The adoption itself refuses a review that has changed, and that is to be told first.
    if seen and not seen.is_same_as(Seen.of_answer(answer)):
        return
    if seen and answer.assumptions and not form["assumed"]:
        remedy = "Have the manager record it first, or tick that assumption."
        raise InputError(" ".join([*answer.assumptions, remedy]))
    # In a departure the tick is for the figure, which no agreed value moves.
    if answer.doubts and not (form["confirmed"] or form["departing"]):
        raise DoubtError(" ".join([*answer.doubts, "Is it correct?"]))
