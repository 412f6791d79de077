"""A trial's fields from its form, and the form's first contents."""

from typing import Any

from tacroom.assessment.model import column_name
from tacroom.assessment.stock import Stock
from tacroom.errors import InputError
from tacroom.notation import typed_number
from tacroom.simulation.goal import sweep_values
from tacroom.simulation.observation import index_behind
from tacroom.store.records import StockRecords
from tacroom.web.forms.posted import Fields
from tacroom.web.forms.rows import changes, given, named_rows, number, rows, span, whole
from tacroom.workflow.reviews.reviews import due_review
from tacroom.workflow.studies.stored_series import stored_columns

Json = dict[str, Any]
_REMOVAL = (
    "fleet",
    "kind",
    "demand",
    "scale",
    "rule",
    "previous",
    "first",
    "missing",
    "parameters",
)


def _parameters(text: str) -> dict[str, float]:
    pairs = [
        pair.strip(",;").partition("=")
        for pair in text.replace(" =", "=").replace("= ", "=").split()
    ]
    if any(not equals for _, equals, _ in pairs):
        raise InputError("Write other parameters as NAME=VALUE, with spaces between them.")
    return {name: typed_number(value, name) for name, _, value in pairs}


def _removal(name: str, row: dict[str, str]) -> Json:
    what, demand = f"The demand of {name}", row["demand"]
    if (row["kind"] == "unlimited") == bool(demand):
        raise InputError(
            f"{what}: give tonnes if it is constant, two years if it is resampled, and nothing otherwise."
        )
    return given(
        fleet=row["fleet"],
        constant=number(demand, what) if row["kind"] == "constant" else None,
        resample=span(demand, what) if row["kind"] == "resample" else None,
        scale=number(row["scale"], f"The scale of {name}"),
        rule=row["rule"],
        previous_tac=number(row["previous"], f"The previous TAC of {name}"),
        first_rule_year=whole(row["first"], f"The first year of the rule of {name}"),
        missing=whole(row["missing"], "The missing-data rule"),
        parameters=_parameters(row["parameters"]),
    )


def _observation(name: str, row: dict[str, str]) -> Json:
    return given(
        fleet=row["fleet"],
        sd=number(row["sd"], f"The sd of {name}"),
        resample_cv=row["cv"],
        missed=number(row["missed"], f"The chance that {name} is missed"),
        missing=whole(row["missing"], "The missing-data rule"),
    )


def _candidates(form: Fields, removals: Json, order: list[str]) -> Json:
    found: Json = {}
    for row in rows(form, "rival", "name", "removal", "rule", "catch"):
        name, own = row["name"], found.setdefault(row["name"], {})
        if row["removal"] not in removals or bool(row["rule"]) == bool(row["catch"]):
            raise InputError(
                f"{name}: name one of the removals, and give it either another rule or a constant catch."
            )
        if row["rule"]:
            own[f"removals.{row['removal']}.rule"] = row["rule"]
        else:
            constant = {
                "fleet": removals[row["removal"]].get("fleet"),
                "constant": typed_number(row["catch"], name),
            }
            own[f"removals.{row['removal']}"] = constant
    for name, own in changes(form, "change").items():
        found[name] = found.get(name, {}) | own
    return {name: found[name] for name in order if name in found} | found


def trial_from(form: Fields, order: list[str]) -> Json:
    """Candidates keep their earlier `order`, which the form's two lists do not show."""
    removals = {
        name: _removal(name, row) for name, row in named_rows(form, "removal", *_REMOVAL).items()
    }
    observations = named_rows(form, "observation", "fleet", "sd", "cv", "missed", "missing")
    if not form.all("variants"):
        raise InputError("Tick at least one variant of the model.")
    return given(
        format=1,
        **{key: form[key].strip() for key in ("name", "description", "label")},
        variants=form.all("variants"),
        **{
            key: whole(form[key], key.replace("_", " ").capitalize())
            for key in ("last_year", "simulations", "seed")
        },
        noise=None if form["noise"] else False,
        uncertain_fit=True if form["uncertain_fit"] else None,
        depletion_limit=number(form["depletion_limit"], "The depletion limit"),
        recruitment=given(
            **{key: number(form[key], f"Recruitment's {key}") for key in ("sd", "autocorrelation")}
        ),
        removals=removals,
        observations={name: _observation(name, row) for name, row in observations.items()},
        candidates=_candidates(form, removals, order),
    )


def candidate_rows(fields: Json) -> tuple[list[Json], list[tuple[str, str, Any]]]:
    """Those that give a removal another rule or a constant catch, and all other changes."""
    rivals, others = [], []
    for name, own in fields.get("candidates", {}).items():
        for key, value in own.items() or [("", "")]:
            removal = key.removeprefix("removals.").removesuffix(".rule")
            fleet = fields["removals"].get(removal, {}).get("fleet")
            if fleet and key == f"removals.{removal}.rule":
                rivals.append({"name": name, "removal": removal, "rule": value})
            elif (
                fleet
                and isinstance(value, dict)
                and value == {"fleet": fleet, "constant": value.get("constant", -1)}
            ):
                rivals.append({"name": name, "removal": removal, "catch": value["constant"]})
            else:
                others.append((name, key, value))
    return rivals, others


def first_trial(records: StockRecords, stock: Stock) -> Json:
    """The first approved procedure's rule on the main fleet, with the other fleets at their latest catches."""
    latest = dict(zip(stock.fleets, stock.evidence.catches[-1].tolist(), strict=True))
    removals: Json = {
        name: {"fleet": name, "constant": catch} for name, catch in latest.items() if catch
    }
    fields: Json = {
        "last_year": stock.years[-1] + 30,
        "simulations": 2000,
        "seed": 1,
        "removals": removals,
    }
    fields["recruitment"] = {"sd": stock.spec.recruitment.sd if stock.spec.recruitment else 0.3}
    if procedure := min(
        records.procedures.values(), key=lambda own: not own.approvals, default=None
    ):
        review, fleet = due_review(records, procedure), stock.msy_fleet
        previous = review.previous.value if review.previous else latest[fleet]
        first_year = max(review.year, stock.years.stop)
        rule = f"{procedure.slug}/{review.version.number}"
        removals[fleet] = {
            "fleet": fleet,
            "rule": rule,
            "previous_tac": previous,
            "first_rule_year": first_year,
        }
        columns, matched = stored_columns(records), review.version.series
        # A rule can read a catch only from a removal that goes by the rule's own name for it.
        read = {
            series: name
            for name, series in matched.items()
            if not review.rule.file.series[name].abundance
        }
        names = {
            own: read.get(column_name(columns, stock.spec.fleets[own].column or own) or "", own)
            for own in removals
        }
        indices = {
            name: stock.spec.indices.get(
                index_behind(stock, name, columns.get(matched[name], {})) or ""
            )
            for name, own in review.rule.file.series.items()
            if own.abundance
        }
        fields |= {
            "name": "A harvest rule against a constant catch",
            "label": "The rule",
            "last_year": first_year + 24,
            "removals": {names[name]: own for name, own in removals.items()},
            "observations": {
                n: {"fleet": own.fleet} if own else {"fleet": fleet} for n, own in indices.items()
            },
            "candidates": {
                "Constant catch": {
                    f"removals.{names[fleet]}": {"fleet": fleet, "constant": previous}
                }
            },
        }
    return fields


def goal_from(form: Fields) -> Json:
    vary = {
        name: [typed_number(row[end], f"The range of {name}") for end in ("low", "high")]
        for name, row in named_rows(form, "vary", "low", "high").items()
    }
    if not vary:
        raise InputError("Choose a parameter to tune.")
    if form["baseline"] and form["risk"].strip():
        raise InputError("Give the target as a number or as a candidate's risk, and not as both.")
    risk = number(form["risk"].strip().removesuffix("%"), "The target risk")
    return given(
        vary=vary,
        risk=risk / 100 if risk and form["risk"].strip().endswith("%") else risk,
        **{key: form[key] for key in ("baseline", "candidate", "variant", "sweep")},
        catch_years=span(form["catch_years"], "The years in which catch counts"),
        catch_variants=form.all("catch_variants") if len(vary) > 1 else [],
        sweep_values=sweep_values(form["sweep_values"].replace(", ", " ").split()),
    )
