"""Reading the trial form into the keys of a trial file, which the trial then checks."""

from dataclasses import dataclass
from typing import Any

from tacroom.errors import InputError
from tacroom.notation import typed_number
from tacroom.web.forms.posted import Fields
from tacroom.web.forms.rows import NamedRow, changes, given, named_rows, number, rows, span, whole

Toml = dict[str, Any]  # a table of a file, before it is checked


@dataclass(frozen=True)
class RemovalRow(NamedRow):
    fleet: str = ""
    kind: str = "unlimited"  # of demand; or constant, or resample
    demand: str = ""  # tonnes, or the years to draw from
    scale: str = ""
    rule: str = ""
    previous: str = ""  # the previous TAC
    first: str = ""  # the rule's first year
    missing: str = ""  # the missing-data rule
    parameters: str = ""


@dataclass(frozen=True)
class ObservationRow(NamedRow):
    fleet: str = ""
    sd: str = ""
    cv: str = ""  # the column that CVs are drawn from
    missed: str = ""  # the chance, each year
    missing: str = ""  # the missing-data rule


@dataclass(frozen=True)
class RivalRow(NamedRow):
    """This candidate gives one removal either another rule or a constant catch."""

    removal: str = ""
    rule: str = ""
    catch: str = ""
    parameters: str = ""  # of its rule, in place of the removal's


def trial_from(form: Fields, order: list[str]) -> Toml:
    """Candidates keep their earlier `order`, which the form's two lists do not show."""
    removals = {row.name: _removal(row) for row in named_rows(form, "removal", RemovalRow)}
    observation_rows = named_rows(form, "observation", ObservationRow)
    if not form.all("variants"):
        raise InputError("Tick at least one variant of the model.")
    return given(
        format=1,
        name=form["name"].strip(),
        description=form["description"].strip(),
        label=form["label"].strip(),
        variants=form.all("variants"),
        last_year=whole(form["last_year"], "Last year"),
        simulations=whole(form["simulations"], "Simulations"),
        seed=whole(form["seed"], "Seed"),
        # These two are written in the file only where they differ from their defaults.
        noise=None if form["noise"] else False,
        uncertain_fit=True if form["uncertain_fit"] else None,
        depletion_limit=number(form["depletion_limit"], "The depletion limit"),
        recruitment=given(
            sd=number(form["sd"], "Recruitment's sd"),
            autocorrelation=number(form["autocorrelation"], "Recruitment's autocorrelation"),
        ),
        removals=removals,
        observations={row.name: _observation(row) for row in observation_rows},
        candidates=_in_order(_candidates(form, removals), order),
    )


def _removal(row: RemovalRow) -> Toml:
    what = f"The demand of {row.name}"
    needs_demand = row.kind != "unlimited"
    if needs_demand != bool(row.demand):
        raise InputError(
            f"{what}: give tonnes if it is constant, two years if it is resampled, "
            "and nothing otherwise."
        )
    demand: Toml = {}
    if row.kind == "constant":
        demand["constant"] = number(row.demand, what)
    elif row.kind == "resample":
        demand["resample"] = span(row.demand, what)
    return given(
        fleet=row.fleet,
        **demand,
        scale=number(row.scale, f"The scale of {row.name}"),
        rule=row.rule,
        previous_tac=number(row.previous, f"The previous TAC of {row.name}"),
        first_rule_year=whole(row.first, f"The first year of the rule of {row.name}"),
        missing=whole(row.missing, "The missing-data rule"),
        parameters=_parameters(row.parameters),
    )


def _parameters(text: str) -> dict[str, float]:
    """Read pairs such as "w=0.5, x_incr = 0.1"."""
    pairs = text.replace(" =", "=").replace("= ", "=").split()
    if not all("=" in pair for pair in pairs):
        raise InputError("Write parameters as NAME=VALUE, with spaces between them.")
    parameters = {}
    for pair in pairs:
        name, _, typed = pair.strip(",;").partition("=")
        parameters[name] = typed_number(typed, name)
    return parameters


def _observation(row: ObservationRow) -> Toml:
    return given(
        fleet=row.fleet,
        sd=number(row.sd, f"The sd of {row.name}"),
        resample_cv=row.cv,
        missed=number(row.missed, f"The chance that {row.name} is missed"),
        missing=whole(row.missing, "The missing-data rule"),
    )


def _candidates(form: Fields, removals: dict[str, Toml]) -> dict[str, Toml]:
    """Gather each candidate's changes from both of the form's lists."""
    candidates: dict[str, Toml] = {}
    for row in rows(form, "rival", RivalRow):
        if row.removal not in removals or bool(row.rule) == bool(row.catch):
            raise InputError(
                f"{row.name}: name one of the removals, "
                "and give it either another rule or a constant catch."
            )
        candidate = candidates.setdefault(row.name, {})
        if row.rule:
            candidate[f"removals.{row.removal}.rule"] = row.rule
            if row.parameters:
                candidate[f"removals.{row.removal}.parameters"] = _parameters(row.parameters)
        elif row.parameters:
            raise InputError(f"{row.name}: a constant catch has no parameters. Clear them.")
        else:
            fleet = removals[row.removal].get("fleet")
            catch = typed_number(row.catch, row.name)
            candidate[f"removals.{row.removal}"] = {"fleet": fleet, "constant": catch}
    for name, changed in changes(form, "change").items():
        candidates.setdefault(name, {}).update(changed)
    return candidates


def _in_order(candidates: dict[str, Toml], order: list[str]) -> dict[str, Toml]:
    """Candidates that are not in `order` come last."""
    known = {name: candidates[name] for name in order if name in candidates}
    return known | candidates
