"""Reading the form that specifies a standardisation."""

from typing import Any

from tacroom.cpue.spec import Spec, spec_from
from tacroom.errors import InputError
from tacroom.intake.reading import QuestionError
from tacroom.notation import typed_number
from tacroom.web.forms.posted import Fields
from tacroom.web.forms.rows import filled_rows

Toml = dict[str, Any]  # a table of a file, before it is checked
_TRAWL_TIME = ("start_date", "start_time", "end_date", "end_time")


def spec_of(form: Fields) -> Spec:
    derived = _derived(form)
    bands = {}
    for name, column, edges in _complete_rows(form, "band_name", "band_column", "band_edges"):
        bands[name] = {"column": column, "edges": _edges(name, edges)}
    if not (form["cpue"].strip() and form["year"]):
        raise InputError("Give the CPUE formula, and choose the column with the year.")
    interactions = filled_rows(form, "interaction_one", "interaction_other")
    exclusions = {}
    for reason, condition in _complete_rows(form, "exclude_reason", "exclude_condition"):
        exclusions[reason] = condition
    fields = {
        "format": 1,
        "model": form["model"].strip(),
        "year": form["year"].strip(),
        "cpue": form["cpue"].strip(),
        **_terms(form),
        "interactions": [list(pair) for pair in interactions],
        "bias_correction": bool(form["bias_correction"]),
        "derived": derived,
        "bands": bands,
        "exclude": exclusions,
    }
    if form["season"]:
        fields["season"] = form["season"]
    if form["delta"].strip() and form["model"] == "lognormal":
        key = "delta" if form["delta_kind"] == "delta" else "delta_share"
        fields[key] = typed_number(form["delta"], "Delta")
    return spec_from(fields)


def question_in_form(question: QuestionError) -> str:
    """Point to the form's field, where the question itself names a flag of the command line."""
    if question.option == "season":
        return f"{question.question} Choose under “A season counts as”."
    if question.option == "decimal":
        return f"{question.question} Choose under “Decimal marks”."
    return question.question


def new_columns(form: Fields) -> list[str]:
    """Name the columns that the form makes, even while the rest of it is unfinished."""
    names = []
    if _has_trawl_time(form):
        names.append("trawl_hours")
    for field in ("derived_name", "band_name"):
        for (name,) in filled_rows(form, field):
            names.append(name)
    return names


def _complete_rows(form: Fields, *fields: str) -> list[tuple[str, ...]]:
    """Give the rows of a list in which every field is needed, and the first is a name."""
    rows = filled_rows(form, *fields)
    names = set()
    for row in rows:
        name = row[0]
        if not all(row) or name in names:
            first_typed = name or row[1] or row[-1]
            raise InputError(
                f"The row “{first_typed}” needs each of its fields, and a name of its own."
            )
        names.add(name)
    return rows


def _has_trawl_time(form: Fields) -> bool:
    return any(form[field] for field in _TRAWL_TIME)


def _derived(form: Fields) -> dict[str, str]:
    """Give each new column's formula. Trawl time comes first, so that the others can use it."""
    rows = _complete_rows(form, "derived_name", "derived_formula")
    formulas = {}
    if _has_trawl_time(form):
        if not all(form[field] for field in _TRAWL_TIME):
            raise InputError("Trawl time needs all four of its columns.")
        start = f"datetime(`{form['start_date']}`, `{form['start_time']}`)"
        end = f"datetime(`{form['end_date']}`, `{form['end_time']}`)"
        formulas["trawl_hours"] = f"hours_between({start}, {end})"
    for name, formula in rows:
        formulas[name] = formula
    return formulas


def _terms(form: Fields) -> Toml:
    factors = []
    covariates = []
    averaged = []
    standards = {}
    for name, role, standard in filled_rows(form, "term_name", "term_role", "term_standard"):
        if not name:
            continue
        if role == "covariate":
            covariates.append(name)
        else:
            factors.append(name)
        if role == "averaged":
            averaged.append(name)
        if standard:
            standards[name] = standard
    return {
        "factors": factors,
        "covariates": covariates,
        "average_over": averaged,
        "standard": standards,
    }


def _edges(band: str, text: str) -> list[float]:
    words = [word.strip(",") for word in text.replace(";", " ").split()]
    # A comma with digits on both sides could be a decimal comma, or could part two edges.
    if len(words) == 1 and "," in words[0]:
        raise InputError(
            f"The edges of {band}, “{text[:40]}”, need spaces between them, "
            "and a point for a decimal mark."
        )
    return [typed_number(word, f"An edge of {band}") for word in words]
