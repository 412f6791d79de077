"""A model's fields from its form."""

from typing import Any

import numpy as np

from tacroom.assessment.model import length_rows, read_table
from tacroom.errors import InputError
from tacroom.notation import checked_year
from tacroom.web.forms.posted import Fields
from tacroom.web.forms.rows import changes, given, named_rows, number, numbers, rows, span, whole

Json = dict[str, Any]
NO_CATCH = "+none"


_CURVES = {"growth": "L∞, k and t₀", "weight": "the mass's a and b"}


def _needed(text: str, what: str) -> str:
    """In the form's words, where the model's own check would name a key of the file."""
    if not text.strip():
        raise InputError(f"Give {what}.")
    return text


def _curve_or_table(form: Fields, name: str, keys: tuple[str, ...]) -> Json:
    tables = {
        key: numbers(form[f"{name}_{key}"], f"The table of {name}")
        for key in ("at_age", "mid_year")
    }
    curve = given(**{key: number(form[f"{name}_{key}"], key) for key in keys})
    is_needed = curve or not form["weight_at_age"].strip()
    if is_needed and len(curve) != (0 if tables["at_age"] else len(keys)):
        raise InputError(f"Give either {_CURVES[name]}, or a table of {name} by age.")
    return given(**tables, **curve)


def _biology(form: Fields) -> Json:
    labels = {"plus_group": "the plus group", "maturity_age": "the age at maturity"}
    for key in (*labels, "steepness", "natural_mortality"):
        _needed(form[key], labels.get(key, key.replace("_", " ")))
    mortality = numbers(form["natural_mortality"], "Natural mortality")
    return given(
        plus_group=whole(form["plus_group"], "The plus group"),
        natural_mortality=mortality[0] if len(mortality) == 1 else mortality,
        maturity_age=whole(form["maturity_age"], "The age at maturity"),
        steepness=number(form["steepness"], "Steepness"),
        growth=_curve_or_table(form, "growth", ("linf", "k", "t0")),
        weight=_curve_or_table(form, "weight", ("a", "b")),
    )


def _rising(ages: list[float], plus_group: int, what: str) -> list[float]:
    """A knife edge at one age, or a logistic curve through 50% and 95% at two."""
    if not (len(ages) == 1 or (len(ages) == 2 and ages[0] < ages[1])):
        raise InputError(
            f"{what}: give the first age that is caught, or the ages at 50% and then 95%, such as 3 5."
        )
    every = np.arange(min(plus_group, 500) + 1)
    if len(ages) == 1:
        return [float(age >= ages[0]) for age in every]
    half_logits = np.log(19) / 2 * (every - ages[0]) / (ages[1] - ages[0])
    return [round(float(1 + np.tanh(own)) / 2, 4) for own in half_logits]


def _period(row: dict[str, str], plus_group: int) -> Json:
    what = f"The selectivity of {row['fleet']}"
    start = _needed(row["from"], f"the year from which the selectivity of {row['fleet']} holds")
    period = {"from": checked_year(start, f"The first year of the selectivity of {row['fleet']}")}
    _needed(row["values"], f"the values of the selectivity of {row['fleet']}")
    if row["kind"] == "mean_of":
        return period | {"mean_of": span(row["values"], what)}
    values = numbers(row["values"], what)
    values = _rising(values, plus_group, what) if row["kind"] == "rising" else values
    if row["kind"] == "bell" and len(values) != 2:
        raise InputError(
            f"{what}: a bell curve takes two starting values, its centre and its width, such as 4 2."
        )
    return period | (
        {"centre": values[0], "width": values[1]} if row["kind"] == "bell" else {"at_age": values}
    )


def _fleets(form: Fields, plus_group: int) -> Json:
    fleets: Json = {}
    for name, row in named_rows(form, "fleet", "column").items():
        is_gear = row["column"] == NO_CATCH
        fleets[name] = (
            {"catch": False}
            if is_gear
            else given(column=row["column"] if row["column"] != name else None)
        )
    for row in rows(form, "period", "fleet", "from", "kind", "values"):
        if row["fleet"] not in fleets:
            raise InputError(
                f"A period of selectivity names the fleet {row['fleet']}, which is not among the fleets."
            )
        fleets[row["fleet"]].setdefault("selectivity", []).append(_period(row, plus_group))
    if not fleets:
        raise InputError("Name at least one fleet.")
    for name, fleet in fleets.items():
        if "selectivity" not in fleet:
            raise InputError(f"The fleet {name} needs a row under Selectivity.")
        fleet["selectivity"].sort(key=lambda period: period["from"])
    return fleets


def _index(name: str, row: dict[str, str]) -> Json:
    _needed(row["fleet"], f"the fleet that {name} follows")
    own = given(
        fleet=row["fleet"], column=row["column"] if row["column"] != name else None, cv=row["cv"]
    )
    return own | given(
        q=number(row["q"], f"The q of {name}"), extra_variance=True if row["extra"] else None
    )


def _lengths(name: str, row: dict[str, str]) -> Json:
    what = f"The length frequencies of {name}"
    return given(
        fleet=row["fleet"],
        edges=numbers(row["edges"], f"The edges of {name}"),
        cv=number(row["cv"], f"The CV of length at age in {name}"),
        weight=number(row["weight"], f"The weight of {name}"),
        observed=length_rows(read_table(lambda _: row["table"].encode(), what), what),
    )


def model_from(form: Fields) -> Json:
    biology = _biology(form)
    fleets = _fleets(form, biology["plus_group"])
    if not (indices := named_rows(form, "index", "column", "fleet", "cv", "extra", "q")):
        raise InputError(
            "Name at least one index: without one, nothing shows how large the stock is."
        )
    lengths = named_rows(form, "lengths", "fleet", "edges", "cv", "weight", "table")
    years = span(form["residual_years"], "The years of the recruitment residuals")
    if bool(years) != bool(form["residual_sd"].strip()):
        raise InputError("Recruitment residuals need both their years and their sd.")
    return given(
        format=1,
        name=form["name"].strip(),
        source=form["source"].strip(),
        msy_fleet=form["msy_fleet"].strip(),
        biology=biology,
        fleets=fleets,
        indices={name: _index(name, row) for name, row in indices.items()},
        recruitment=years
        and given(years=years, sd=number(form["residual_sd"], "The residuals' sd")),
        lengths={name: _lengths(name, row) for name, row in lengths.items()},
        variants=changes(form, "variant"),
    )
