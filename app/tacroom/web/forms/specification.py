"""A specification from its form."""

from typing import Any

from tacroom.cpue.spec import Spec, spec_from
from tacroom.errors import InputError
from tacroom.notation import typed_number
from tacroom.web.forms.posted import Fields
from tacroom.web.forms.rows import filled_rows

TRAWL_TIME = ("start_date", "start_time", "end_date", "end_time")


def _named(form: Fields, *names: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, *rest in filled_rows(form, *names):
        if not (name and all(rest)) or name in found:
            raise InputError(
                f"The row “{name or rest[0] or rest[-1]}” needs each of its fields, and a name of its own."
            )
        found[name] = rest if len(rest) > 1 else rest[0]
    return found


def new_columns(form: Fields) -> list[str]:
    own = [row[0] for row in filled_rows(form, "derived_name") + filled_rows(form, "band_name")]
    return ["trawl_hours"] * any(form[name] for name in TRAWL_TIME) + own


def _terms(form: Fields) -> dict[str, Any]:
    terms: dict[str, Any] = {"factors": [], "covariates": [], "average_over": [], "standard": {}}
    for name, role, standard in filled_rows(form, "term_name", "term_role", "term_standard"):
        if name:
            terms["covariates" if role == "covariate" else "factors"].append(name)
            terms["average_over"] += [name] * (role == "averaged")
            terms["standard"] |= {name: standard} if standard else {}
    return terms


def _edges(name: str, text: str) -> list[float]:
    """A comma with digits on both sides could be a decimal comma or part two edges."""
    edges = [edge.strip(",") for edge in text.replace(";", " ").split()]
    if len(edges) == 1 and "," in edges[0]:
        raise InputError(
            f"The edges of {name}, “{text[:40]}”, need spaces between them, and a point for a decimal mark."
        )
    return [typed_number(edge, f"An edge of {name}") for edge in edges]


def spec_of(form: Fields) -> Spec:
    derived = _named(form, "derived_name", "derived_formula")
    if any(form[name] for name in TRAWL_TIME):
        if not all(form[name] for name in TRAWL_TIME):
            raise InputError("Trawl time needs all four of its columns.")
        formula = "hours_between(datetime(`{}`, `{}`), datetime(`{}`, `{}`))".format(
            *(form[n] for n in TRAWL_TIME)
        )
        derived = {"trawl_hours": formula, **derived}
    bands = {
        name: {
            "column": column,
            "edges": _edges(name, edges),
        }
        for name, (column, edges) in _named(form, "band_name", "band_column", "band_edges").items()
    }
    if not (form["cpue"].strip() and form["year"]):
        raise InputError("Give the CPUE formula, and choose the column with the year.")
    fields = {
        "format": 1,
        **{name: form[name].strip() for name in ("model", "year", "cpue")},
        **_terms(form),
        "interactions": [
            [a, b] for a, b in filled_rows(form, "interaction_one", "interaction_other")
        ],
        "bias_correction": bool(form["bias_correction"]),
        "derived": derived,
        "bands": bands,
        "exclude": _named(form, "exclude_reason", "exclude_condition"),
    }
    if form["delta"].strip() and form["model"] == "lognormal":
        fields["delta" if form["delta_kind"] == "delta" else "delta_share"] = typed_number(
            form["delta"], "Delta"
        )
    return spec_from(fields)
