"""Reading the model form into the keys of a model file, which the model then checks as any other.

The form refuses a blank itself where the model's message would name a key of the file.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tacroom.assessment.model import length_rows, read_table
from tacroom.errors import InputError
from tacroom.notation import checked_year
from tacroom.web.forms.posted import Fields
from tacroom.web.forms.rows import (
    NamedRow,
    Row,
    changes,
    given,
    named_rows,
    number,
    numbers,
    rows,
    span,
    whole,
)

Toml = dict[str, Any]  # a table of a file, before it is checked
NO_CATCH = "+none"  # chosen as the catch of a fleet that is only a survey's gear
_OLDEST_AGE = 500  # the model refuses an absurd plus group later, and no table is made for it


@dataclass(frozen=True)
class FleetRow(NamedRow):
    column: str = ""


@dataclass(frozen=True)
class PeriodRow(Row):
    """This is a fleet's selectivity from one year on."""

    fleet: str = ""
    from_: str = ""
    kind: str = "at_age"  # or rising, bell or mean_of
    values: str = ""


@dataclass(frozen=True)
class IndexRow(NamedRow):
    column: str = ""
    fleet: str = ""
    cv: str = ""  # the column of its CVs
    extra: str = ""  # "yes" to estimate extra variance
    q: str = ""


@dataclass(frozen=True)
class LengthsRow(NamedRow):
    fleet: str = ""
    edges: str = ""
    cv: str = ""
    weight: str = ""
    table: str = ""


def model_from(form: Fields) -> Toml:
    biology = _biology(form)
    fleets = _fleets(form, biology["plus_group"])
    index_rows = named_rows(form, "index", IndexRow)
    if not index_rows:
        raise InputError(
            "Name at least one index: without one, nothing shows how large the stock is."
        )
    lengths_rows = named_rows(form, "lengths", LengthsRow)
    residual_years = span(form["residual_years"], "The years of the recruitment residuals")
    if bool(residual_years) != bool(form["residual_sd"].strip()):
        raise InputError("Recruitment residuals need both their years and their sd.")
    return given(
        format=1,
        name=form["name"].strip(),
        source=form["source"].strip(),
        msy_fleet=form["msy_fleet"].strip(),
        biology=biology,
        fleets=fleets,
        indices={row.name: _index(row) for row in index_rows},
        recruitment=given(
            years=residual_years, sd=number(form["residual_sd"], "The residuals' sd")
        ),
        lengths={row.name: _lengths(row) for row in lengths_rows},
        variants=changes(form, "variant"),
    )


def _require(text: str, what: str) -> None:
    if not text.strip():
        raise InputError(f"Give {what}.")


def _biology(form: Fields) -> Toml:
    _require(form["plus_group"], "the plus group")
    _require(form["maturity_age"], "the age at maturity")
    _require(form["steepness"], "steepness")
    _require(form["natural_mortality"], "natural mortality")
    mortality = numbers(form["natural_mortality"], "Natural mortality")
    is_same_at_all_ages = len(mortality) == 1
    return given(
        plus_group=whole(form["plus_group"], "The plus group"),
        natural_mortality=mortality[0] if is_same_at_all_ages else mortality,
        maturity_age=whole(form["maturity_age"], "The age at maturity"),
        steepness=number(form["steepness"], "Steepness"),
        growth=_curve_or_table(form, "growth", ("linf", "k", "t0"), "L∞, k and t₀"),
        weight=_curve_or_table(form, "weight", ("a", "b"), "the mass's a and b"),
    )


def _curve_or_table(form: Fields, name: str, keys: tuple[str, ...], keys_in_words: str) -> Toml:
    """Read growth or weight: either all the `keys` of its curve, or a table by age."""
    at_age = numbers(form[f"{name}_at_age"], f"The table of {name}")
    mid_year = numbers(form[f"{name}_mid_year"], f"The table of {name}")
    curve = {}
    for key in keys:
        parameter = number(form[f"{name}_{key}"], key)
        if parameter is not None:
            curve[key] = parameter

    is_curve = len(curve) == len(keys) and not at_age
    # With a table of mass, the model can do without lengths.
    has_table = bool(at_age or form["weight_at_age"].strip())
    is_table = has_table and not curve
    if not (is_curve or is_table):
        raise InputError(f"Give either {keys_in_words}, or a table of {name} by age.")
    return given(at_age=at_age, mid_year=mid_year, **curve)


def _fleets(form: Fields, plus_group: int) -> Toml:
    fleets = {row.name: _fleet(row) for row in named_rows(form, "fleet", FleetRow)}
    for row in rows(form, "period", PeriodRow):
        if row.fleet not in fleets:
            raise InputError(
                f"A period of selectivity names the fleet {row.fleet}, "
                "which is not among the fleets."
            )
        periods = fleets[row.fleet].setdefault("selectivity", [])
        periods.append(selectivity_period(row, plus_group))
    if not fleets:
        raise InputError("Name at least one fleet.")
    for name, fleet in fleets.items():
        if "selectivity" not in fleet:
            raise InputError(f"The fleet {name} needs a row under Selectivity.")
        fleet["selectivity"].sort(key=lambda period: period["from"])
    return fleets


def _fleet(row: FleetRow) -> Toml:
    if row.column == NO_CATCH:
        return {"catch": False}
    return given(column=_column_if_other(row))


def _column_if_other(row: FleetRow | IndexRow) -> str:
    """A fleet or an index reads the column of its own name, unless the file names another."""
    if row.column == row.name:
        return ""
    return row.column


def selectivity_period(row: PeriodRow, plus_group: int) -> Toml:
    what = f"The selectivity of {row.fleet}"
    _require(row.from_, f"the year from which the selectivity of {row.fleet} holds")
    first_year = checked_year(row.from_, f"The first year of the selectivity of {row.fleet}")
    _require(row.values, f"the values of the selectivity of {row.fleet}")
    if row.kind == "mean_of":
        return {"from": first_year, "mean_of": span(row.values, what)}

    values = numbers(row.values, what)
    if row.kind == "rising":
        return {"from": first_year, "at_age": _rising(values, plus_group, what)}
    if row.kind == "bell":
        if len(values) != 2:
            raise InputError(
                f"{what}: a bell curve takes two starting values, its centre and its width, "
                "such as 4 2."
            )
        centre, width = values
        return {"from": first_year, "centre": centre, "width": width}
    return {"from": first_year, "at_age": values}


def _rising(given_ages: list[float], plus_group: int, what: str) -> list[float]:
    """Tabulate a knife edge at one age, or a logistic curve through 50% and 95% at two."""
    ages = np.arange(min(plus_group, _OLDEST_AGE) + 1)
    if len(given_ages) == 1:
        return [float(age >= given_ages[0]) for age in ages]
    if len(given_ages) != 2 or given_ages[0] >= given_ages[1]:
        raise InputError(
            f"{what}: give the first age that is caught, or the ages at 50% and then 95%, "
            "such as 3 5."
        )
    age_50, age_95 = given_ages
    # The logit of 95% is log(19). Written with tanh, a steep curve cannot overflow.
    half_logits = np.log(19) / 2 * (ages - age_50) / (age_95 - age_50)
    return [round(float(1 + np.tanh(half_logit)) / 2, 4) for half_logit in half_logits]


def _index(row: IndexRow) -> Toml:
    _require(row.fleet, f"the fleet that {row.name} follows")
    index = given(
        fleet=row.fleet,
        column=_column_if_other(row),
        cv=row.cv,
        q=number(row.q, f"The q of {row.name}"),
    )
    if row.extra:
        index["extra_variance"] = True
    return index


def _lengths(row: LengthsRow) -> Toml:
    what = f"The length frequencies of {row.name}"

    def pasted_file(name: str) -> bytes:
        return row.table.encode()

    return given(
        fleet=row.fleet,
        edges=numbers(row.edges, f"The edges of {row.name}"),
        cv=number(row.cv, f"The CV of length at age in {row.name}"),
        weight=number(row.weight, f"The weight of {row.name}"),
        observed=length_rows(read_table(pasted_file, what), what),
    )
