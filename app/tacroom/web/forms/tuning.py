"""Reading the tuning form into the keys of a goal, which the tuning then checks."""

from dataclasses import dataclass
from typing import Any

from tacroom.errors import InputError
from tacroom.notation import typed_number
from tacroom.simulation.goal import sweep_values
from tacroom.web.forms.posted import Fields
from tacroom.web.forms.rows import NamedRow, given, named_rows, number, span


@dataclass(frozen=True)
class RangeRow(NamedRow):
    """This is a parameter to vary, named as REMOVAL.PARAMETER."""

    low: str = ""
    high: str = ""


def goal_from(form: Fields) -> dict[str, Any]:
    ranges = {}
    for row in named_rows(form, "vary", RangeRow):
        what = f"The range of {row.name}"
        ranges[row.name] = [typed_number(row.low, what), typed_number(row.high, what)]
    if not ranges:
        raise InputError("Choose a parameter to tune.")
    if form["baseline"] and form["risk"].strip():
        raise InputError("Give the target as a number or as a candidate's risk, and not as both.")

    # The target alone settles one parameter, so catch counts only where there are several.
    catch_variants = []
    if len(ranges) > 1:
        catch_variants = form.all("catch_variants")
    return given(
        vary=ranges,
        risk=_risk(form["risk"].strip()),
        baseline=form["baseline"],
        candidate=form["candidate"],
        variant=form["variant"],
        sweep=form["sweep"],
        catch_years=span(form["catch_years"], "The years in which catch counts"),
        catch_variants=catch_variants,
        sweep_values=sweep_values(form["sweep_values"].replace(", ", " ").split()),
    )


def _risk(text: str) -> float | None:
    """Read a share, which may be written as 0.2 or as 20%."""
    risk = number(text.removesuffix("%"), "The target risk")
    if risk is not None and text.endswith("%"):
        return risk / 100
    return risk
