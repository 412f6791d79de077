"""The demo's fit, trials and tunings, which are all of horse mackerel."""

from msgspec.structs import replace
from sqlalchemy.orm import Session

from tacroom.store.records import StockRecords
from tacroom.workflow.demo.people import acting_as, demo_user
from tacroom.workflow.reviews.envelopes import freeze_from_trial
from tacroom.workflow.stocks.access import StockAccess, stock_access
from tacroom.workflow.studies import fits, studies, trials
from tacroom.workflow.studies.inputs import TrialInputs, TuningInputs

_STOCK = "horse-mackerel"
_SIMULATIONS = 1000
_PROCEDURES_BY_RULE = {
    "ready:horse-mackerel-midwater": "midwater-tac",
    "ready:horse-mackerel-bycatch": "bycatch-allocation",
}
# These are the tunings of Furman and Butterworth, MARAM, 2012.
_MIDWATER_GOAL = {
    "vary": {"midwater.i_decr": [0.2, 1], "midwater.i_incr": [0.8, 2]},
    "baseline": "Constant 31\u00a0500 t",
    "catch_years": [2013, 2014],
}
_BYCATCH_GOAL = {
    "vary": {"bycatch.pucl3": [5000, 40000]},
    "baseline": "5000 t taken in full",
    "sweep": "bycatch.scale",
    "sweep_values": [1, 1.5, 2, 3, "unlimited"],
}


def example_trial(records: StockRecords, name: str, fit: int, simulations: int) -> TrialInputs:
    """Tie a bundled trial's ready rules to the demo's procedures that were made from them."""
    inputs = trials.example(name, fit, simulations)
    versions = {}
    for rule, procedure in _PROCEDURES_BY_RULE.items():
        version = records.procedure(procedure).version(1)
        # A demo that was filled by another release may hold another text.
        if inputs.rules.get(rule) == version.text:
            versions[rule] = version
    return replace(inputs, rule_sources=trials.sources_of(inputs.rules, versions))


def add_studies(session: Session) -> None:
    """Run the studies, unless the demo has them already."""
    access = stock_access(session, demo_user(session, "scientist"), _STOCK)
    if access.records.fits:
        return
    fit = studies.run_now(access, fits.example("2007"))
    midwater_inputs = example_trial(access.records, "midwater", fit.number, _SIMULATIONS)
    midwater = studies.run_now(access, midwater_inputs)
    bycatch_inputs = example_trial(access.records, "bycatch", fit.number, _SIMULATIONS)
    bycatch = studies.run_now(access, bycatch_inputs)
    studies.run_now(access, TuningInputs(trial=bycatch.number, goal=_BYCATCH_GOAL))
    chair = acting_as("chair", access)
    freeze_from_trial(chair, midwater.number, 0, "From the demo's midwater trial.")


def start_midwater_tuning(access: StockAccess) -> None:
    """Start the long tuning once, when the trials are first looked at.

    Run with the other studies, it would double the time that the demo takes to start.
    """
    is_due = access.stock.slug == _STOCK and len(access.records.tunings) == 1
    if is_due and not studies.unfinished(access):
        studies.start(acting_as("scientist", access), TuningInputs(trial=1, goal=_MIDWATER_GOAL))
