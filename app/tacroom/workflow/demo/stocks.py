"""The demo's stocks, with their published rules and data."""

import io
from pathlib import Path

from sqlalchemy.orm import Session

from tacroom.cpue.simulated import simulated_hauls
from tacroom.intake import ReadOptions
from tacroom.rules.library import ready_rules
from tacroom.store.models import WorkingGroup
from tacroom.workflow.demo.people import acting_as, demo_user
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.procedures import add_procedure, approve_version
from tacroom.workflow.reviews.recommendations import adopt
from tacroom.workflow.reviews.reviews import open_review
from tacroom.workflow.reviews.tacs import record_tac
from tacroom.workflow.series import uploads
from tacroom.workflow.series.matching import NEW_SERIES
from tacroom.workflow.series.revisions import describe_series
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.stocks.stocks import create_stock
from tacroom.workflow.studies.hauls import add_hauls


def add_stocks(session: Session, group: WorkingGroup) -> None:
    scientist = demo_user(session, "scientist")

    horse_mackerel = create_stock(session, scientist, group.id, "Horse mackerel")
    _add_midwater_tac(horse_mackerel)
    _add_bycatch_allocation(horse_mackerel)
    add_hauls(horse_mackerel, "simulated-hauls.csv", io.BytesIO(simulated_hauls()), ReadOptions())

    _add_toothfish_tac(create_stock(session, scientist, group.id, "Toothfish"))
    _add_hake_tac(create_stock(session, scientist, group.id, "Hake"))


def _add_midwater_tac(access: StockAccess) -> None:
    credit = "Published in Furman, MARAM, 2013."
    slug = _add_procedure(
        access, "Midwater TAC", "horse-mackerel-midwater", "horse-mackerel.csv", credit, 2013
    )
    record_tac(access, slug, 2012, 31500, credit)
    reason = "No value was missing, and the rule was applied as agreed."
    _adopt_and_set(access, slug, 2013, Choices(), reason)
    for name in ("cpue", "survey"):
        describe_series(access, name, access.records.series[name].label, "", due_lag=2)


def _add_bycatch_allocation(access: StockAccess) -> None:
    credit = "Made-up values, for the demo."
    slug = _add_procedure(
        access, "Bycatch allocation", "horse-mackerel-bycatch", "bycatch-made-up.csv", credit, 2013
    )
    describe_series(access, "bycatch", "Pelagic bycatch (made-up values)", "t", due_lag=1)
    reason = (
        "The unusual 2011 bycatch is replaced by the 2000-2010 mean. "
        "The bycatches in this demo are made up."
    )
    _adopt_and_set(access, slug, 2013, Choices(replaced={("bycatch", 2011): 3400}), reason)


def _add_toothfish_tac(access: StockAccess) -> None:
    credit = "Published in Brandão and Butterworth, MARAM, 2020."
    slug = _add_procedure(access, "TAC", "toothfish", "toothfish.csv", credit, 2021)
    record_tac(access, slug, 2020, 502.3, credit)


def _add_hake_tac(access: StockAccess) -> None:
    credit = "Published in Rademeyer, MARAM, 2015."
    slug = _add_procedure(access, "TAC", "hake-omp-2014", "hake.csv", credit, 2015)
    record_tac(access, slug, 2015, 147500, credit)


def _add_procedure(
    access: StockAccess, name: str, ready_rule: str, data_file: str, credit: str, from_year: int
) -> str:
    """Add a procedure with its data, have the chair approve it, and give its slug."""
    rule = ready_rules()[ready_rule]
    slug = add_procedure(access, name, rule.text, dict.fromkeys(rule.file.series, NEW_SERIES))
    _upload(access, data_file, credit)
    reason = f"The rule of {rule.file.source}"
    approve_version(acting_as("chair", access), slug, 1, from_year, reason)
    return slug


def _upload(access: StockAccess, data_file: str, credit: str) -> None:
    content = (Path(__file__).parent / data_file).read_bytes()
    upload = uploads.stage(access, data_file, content)
    as_read = uploads.Corrections()
    preview = uploads.preview_upload(access, upload, as_read)
    uploads.save_upload(access, upload, as_read, preview.basis, credit)


def _adopt_and_set(
    access: StockAccess, slug: str, year: int, choices: Choices, reason: str
) -> None:
    basis = open_review(access.records, slug, year).basis
    recommendation = adopt(acting_as("chair", access), slug, year, choices, basis, reason)
    manager = acting_as("manager", access)
    record_tac(manager, slug, year, recommendation.result, "Set as recommended.")
