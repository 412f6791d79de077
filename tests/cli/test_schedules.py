"""The command line offers a survey's schedule, and takes it as an option."""

import json
import sys

import pytest

from tacroom.cli import main
from tests.support import rule_of


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    (tmp_path / "rule.toml").write_text(rule_of("mean(survey[year-4:year-1])", "survey = {}").text)
    (tmp_path / "data.csv").write_text("year,survey\n2015,10\n2017,20\n2019,30\n2021,50\n")
    monkeypatch.chdir(tmp_path)

    def run_command(command, *options):
        arguments = [command, "rule.toml", "data.csv", "--year", "2022", *options]
        monkeypatch.setattr(sys, "argv", ["tacroom", *arguments])
        with pytest.raises(SystemExit):
            main()
        return capsys.readouterr()

    return run_command


def test_refusal_of_undecided_gaps_names_the_option_that_removes_them(run):
    assert "--schedule survey=2:2021" in run("compute").err
    assert "--schedule survey=2:2021" in run("compare").out
    printed = json.loads(run("compute", "--schedule", "survey=2:2021", "--json").out)
    assert (printed["result"], printed["gaps"]) == ((30 + 50) / 2, [])
    assert "No value is missing" in run("compare", "--schedule", "survey=2:2021").out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["survey"], "write SERIES=EVERY:YEAR"),
        (["suvrey=2:2021"], "Did you mean survey?"),
        (["survey=2:2021", "--schedule", "survey=3:2021"], "contradicts"),
    ],
)
def test_wrong_schedule_is_refused(run, options, message):
    assert message in run("compute", "--schedule", *options).err
