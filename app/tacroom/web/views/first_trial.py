"""The trial that the form suggests to someone who starts from no earlier one."""

from tacroom.assessment.model import column_name
from tacroom.assessment.stock import Stock
from tacroom.simulation.observation import index_behind
from tacroom.store.entries.procedures import RuleVersion
from tacroom.store.procedure import Procedure
from tacroom.store.records import StockRecords
from tacroom.web.forms.trial import Toml
from tacroom.workflow.reviews.reviews import due_review
from tacroom.workflow.studies.rule_sources import name_in_trials
from tacroom.workflow.studies.stored_series import stored_columns

_SIMULATIONS = 2000
_YEARS_WITHOUT_A_RULE = 30
_YEARS_UNDER_A_RULE = 25
_RECRUITMENT_SD = 0.3  # where the model has none


def first_trial(records: StockRecords, stock: Stock) -> Toml:
    """Put the stock's rule on the main fleet, and leave the others at their latest catches."""
    latest_catches = dict(zip(stock.fleets, stock.evidence.catches[-1].tolist(), strict=True))
    removals = {}
    for fleet, catch in latest_catches.items():
        if catch:
            removals[fleet] = {"fleet": fleet, "constant": catch}
    recruitment = stock.spec.recruitment
    fields: Toml = {
        "last_year": stock.years[-1] + _YEARS_WITHOUT_A_RULE,
        "simulations": _SIMULATIONS,
        "seed": 1,
        "removals": removals,
        "recruitment": {"sd": recruitment.sd if recruitment else _RECRUITMENT_SD},
    }
    procedure = _main_procedure(records)
    if procedure is None:
        return fields

    review = due_review(records, procedure)
    main_fleet = stock.msy_fleet
    previous_tac = latest_catches[main_fleet]
    if review.previous:
        previous_tac = review.previous.value
    first_year = max(review.year, stock.years[-1] + 1)
    removals[main_fleet] = {
        "fleet": main_fleet,
        "rule": name_in_trials(review.version),
        "previous_tac": previous_tac,
        "first_rule_year": first_year,
    }
    names = _removal_names(records, stock, review.version)
    constant_catch = {"fleet": main_fleet, "constant": previous_tac}
    return fields | {
        "name": "A harvest rule against a constant catch",
        "label": "The rule",
        "last_year": first_year + _YEARS_UNDER_A_RULE - 1,
        "removals": {names[fleet]: removal for fleet, removal in removals.items()},
        "observations": _observations(records, stock, review.version),
        "candidates": {"Constant catch": {f"removals.{names[main_fleet]}": constant_catch}},
    }


def _main_procedure(records: StockRecords) -> Procedure | None:
    """Take the first procedure that has an approved rule, or else the first of all."""
    procedures = list(records.procedures.values())
    for procedure in procedures:
        if procedure.approvals:
            return procedure
    if procedures:
        return procedures[0]
    return None


def _removal_names(records: StockRecords, stock: Stock, version: RuleVersion) -> dict[str, str]:
    """Name each fleet's removal. A rule reads a catch only under its own name for that catch."""
    names_in_rule: dict[str | None, str] = {}
    for name, series in version.series.items():
        if not version.rule.file.series[name].abundance:
            names_in_rule[series] = name

    columns = stored_columns(records)
    names = {}
    for fleet in stock.fleets:
        catch_series = column_name(columns, stock.spec.fleets[fleet].column or fleet)
        names[fleet] = names_in_rule.get(catch_series, fleet)
    return names


def _observations(records: StockRecords, stock: Stock, version: RuleVersion) -> dict[str, Toml]:
    """Each index in the rule follows the fleet that it does in the model, or else the main one."""
    columns = stored_columns(records)
    observations = {}
    for name, declared in version.rule.file.series.items():
        if not declared.is_index:
            continue
        history = columns.get(version.series[name], {})
        index = stock.spec.indices.get(index_behind(stock, name, history) or "")
        observations[name] = {"fleet": index.fleet if index else stock.msy_fleet}
    return observations
