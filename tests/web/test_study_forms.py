"""The forms that set up a model, a trial and a tuning."""

from functools import partial

import pytest

from tacroom.assessment.stock import Stock
from tacroom.bundled import example_file
from tacroom.errors import InputError
from tacroom.web.forms.model import PeriodRow, selectivity_period
from tacroom.web.forms.posted import Fields
from tacroom.web.forms.tuning import goal_from
from tacroom.web.views.first_trial import first_trial
from tacroom.workflow.reviews import procedures
from tacroom.workflow.studies import fits
from tests.support import (
    rule_of,
    save,
)


def test_forms_take_a_rising_selectivity_and_a_target_in_percent():
    def rising(ages):
        return selectivity_period(PeriodRow("trawl", "1950", "rising", ages), 4)["at_age"]

    assert rising("2") == [0, 0, 1, 1, 1]
    assert rising("2 4")[::2] == [0.05, 0.5, 0.95]
    with pytest.raises(InputError, match="50% and then 95%"):
        rising("4 2")
    fields = [("vary_name", "trawl.gain"), ("vary_low", "0"), ("vary_high", "1"), ("risk", "20 %")]
    assert goal_from(Fields(fields))["risk"] == 0.2


def test_first_trial_feeds_a_rule_the_catch_and_the_index_that_it_is_matched_to(access):
    access = partial(access, stock="toothfish")
    save(access("scientist"), example_file("data.csv").decode())
    text = rule_of(
        "taken[year-1] * autumn[2003] / autumn[2001]", "autumn = {}\ntaken = { abundance = false }"
    ).text
    number = procedures.draft_version(
        access("scientist"), "tac", text, {"taken": "trawl", "autumn": "spring"}, "New"
    )
    procedures.approve_version(access("chair"), "tac", number, 2021, "Agreed")
    model = fits.model_of(fits.example("2007"))
    stock = Stock(model.variant("model3").model_copy(deep=True), model.columns)
    stock.spec.indices["spring"] = stock.spec.indices["spring"].model_copy(
        update={"fleet": "pelagic"}
    )
    fields = first_trial(access("member").records, stock)
    assert fields["removals"]["taken"]["fleet"] == "trawl" and "trawl" not in fields["removals"]
    assert fields["observations"] == {"autumn": {"fleet": "pelagic"}}
