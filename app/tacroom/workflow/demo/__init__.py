"""The demo: three stocks, entered through the same calls as anyone's."""

import io
from pathlib import Path

import msgspec
from sqlalchemy import select
from sqlalchemy.orm import Session

from tacroom.cpue.simulated import simulated_hauls
from tacroom.errors import NotFoundError
from tacroom.intake import ReadOptions
from tacroom.rules.library import ready_rules
from tacroom.store.entries.accounts import GroupCreated
from tacroom.store.models import Membership, User, WorkingGroup
from tacroom.store.records import FIT, TUNING, StockRecords
from tacroom.workflow.accounts.installation import account_change, installation
from tacroom.workflow.accounts.roles import ROLES
from tacroom.workflow.reviews import procedures, tacs
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.envelopes import freeze_from_trial
from tacroom.workflow.reviews.recommendations import adopt
from tacroom.workflow.reviews.reviews import open_review
from tacroom.workflow.series import uploads
from tacroom.workflow.series.matching import NEW_SERIES
from tacroom.workflow.series.revisions import describe_series
from tacroom.workflow.stocks.access import StockAccess, stock_access
from tacroom.workflow.stocks.stocks import create_stock
from tacroom.workflow.studies import fits, studies, trials
from tacroom.workflow.studies.hauls import add_hauls
from tacroom.workflow.studies.inputs import TrialInputs, TuningInputs

PEOPLE = [*ROLES, "administrator"]
_PROCEDURES = {
    "ready:horse-mackerel-midwater": "midwater-tac",
    "ready:horse-mackerel-bycatch": "bycatch-allocation",
}
# The tunings of Furman and Butterworth, MARAM, 2012.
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


def demo_user(session: Session, role: str) -> User:
    if not installation(session).is_demo or role not in PEOPLE:
        raise NotFoundError("There is no such page.")
    return session.scalars(select(User).filter_by(email=f"{role}@demo.invalid")).one()


def _add_people(session: Session) -> WorkingGroup:
    with account_change(session) as record:
        group = WorkingGroup(name="Demo working group")
        for role in PEOPLE:
            user = User(
                name=f"Demo {role}", email=f"{role}@demo.invalid", is_admin=role == "administrator"
            )
            session.add(
                Membership(user=user, group=group, roles=[role if role in ROLES else "member"])
            )
        record(user, GroupCreated(group=group.name))
    return group


def _as(access: StockAccess, role: str) -> StockAccess:
    return stock_access(access.session, demo_user(access.session, role), access.stock.slug)


def _add_limit(
    access: StockAccess, name: str, rule_key: str, data: str, credit: str, from_year: int
) -> str:
    rule = ready_rules()[rule_key]
    slug = procedures.add_procedure(
        access, name, rule.text, dict.fromkeys(rule.file.series, NEW_SERIES)
    )
    upload = uploads.stage(access, data, (Path(__file__).parent / data).read_bytes())
    as_read = uploads.Corrections()
    uploads.save_upload(
        access, upload, as_read, uploads.preview_upload(access, upload, as_read).basis, credit
    )
    procedures.approve_version(
        _as(access, "chair"), slug, 1, from_year, f"The rule of {rule.file.source}"
    )
    return slug


def _adopt(access: StockAccess, slug: str, year: int, choices: Choices, reason: str) -> None:
    basis = open_review(access.records, slug, year).basis
    recommendation = adopt(_as(access, "chair"), slug, year, choices, basis, reason)
    tacs.record_tac(
        _as(access, "manager"), slug, year, recommendation.result, "Set as recommended."
    )


def _add_stocks(session: Session) -> None:
    group, scientist = _add_people(session), demo_user(session, "scientist")

    access = create_stock(session, scientist, group.id, "Horse mackerel")
    credit = "Published in Furman, MARAM, 2013."
    slug = _add_limit(
        access, "Midwater TAC", "horse-mackerel-midwater", "horse-mackerel.csv", credit, 2013
    )
    tacs.record_tac(access, slug, 2012, 31500, credit)
    _adopt(
        access, slug, 2013, Choices(), "No value was missing, and the rule was applied as agreed."
    )
    for name in ("cpue", "survey"):
        describe_series(access, name, access.records.series[name].label, "", due_lag=2)
    made_up = "Made-up values, for the demo."
    slug = _add_limit(
        access, "Bycatch allocation", "horse-mackerel-bycatch", "bycatch-made-up.csv", made_up, 2013
    )
    describe_series(access, "bycatch", "Pelagic bycatch (made-up values)", "t", due_lag=1)
    reason = "The unusual 2011 bycatch is replaced by the 2000-2010 mean. The bycatches in this demo are made up."
    _adopt(access, slug, 2013, Choices(replaced={("bycatch", 2011): 3400}), reason)

    add_hauls(access, "simulated-hauls.csv", io.BytesIO(simulated_hauls()), ReadOptions())

    access = create_stock(session, scientist, group.id, "Toothfish")
    credit = "Published in Brandão and Butterworth, MARAM, 2020."
    tacs.record_tac(
        access,
        _add_limit(access, "TAC", "toothfish", "toothfish.csv", credit, 2021),
        2020,
        502.3,
        credit,
    )

    access = create_stock(session, scientist, group.id, "Hake")
    credit = "Published in Rademeyer, MARAM, 2015."
    tacs.record_tac(
        access,
        _add_limit(access, "TAC", "hake-omp-2014", "hake.csv", credit, 2015),
        2015,
        147500,
        credit,
    )


def example_trial(records: StockRecords, name: str, fit: int, simulations: int) -> TrialInputs:
    """The example files name ready rules. Here those stand for the procedures that were made from them."""
    inputs = trials.example(name, fit, simulations)
    versions = {}
    for rule, procedure in _PROCEDURES.items():
        version = records.procedure(procedure).version(1)
        # A demo that was filled by another release may hold another text.
        if inputs.rules.get(rule) == version.details["text"]:
            versions[rule] = version
    return msgspec.structs.replace(inputs, rule_sources=trials.sources_of(inputs.rules, versions))


def _add_studies(session: Session) -> None:
    access = stock_access(session, demo_user(session, "scientist"), "horse-mackerel")
    if not access.records.studies(FIT):
        fit = studies.run_now(access, fits.example("2007"))
        midwater, bycatch = (
            studies.run_now(access, example_trial(access.records, name, fit.number, 1000))
            for name in ("midwater", "bycatch")
        )
        studies.run_now(access, TuningInputs(trial=bycatch.number, goal=_BYCATCH_GOAL))
        freeze_from_trial(
            _as(access, "chair"), midwater.number, 0, "From the demo's midwater trial."
        )


def start_midwater_tuning(access: StockAccess) -> None:
    """Once, when the trials are first looked at. It would otherwise double the time that the demo takes to start."""
    is_due = access.stock.slug == "horse-mackerel" and len(access.records.studies(TUNING)) == 1
    if is_due and not studies.unfinished(access):
        studies.start(_as(access, "scientist"), TuningInputs(trial=1, goal=_MIDWATER_GOAL))


def fill_demo(session: Session) -> None:
    """Once, and all or nothing: the steps' own commits are savepoints within this transaction."""
    with account_change(session):
        inner = Session(
            session.connection(), join_transaction_mode="create_savepoint", expire_on_commit=False
        )
        with inner:
            if inner.scalar(select(User.id).limit(1)) is None:
                _add_stocks(inner)
            _add_studies(inner)
