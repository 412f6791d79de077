import json
import sys

import pytest

from tacroom.cli import main
from tests.support import rule_of


@pytest.mark.parametrize(
    ("command", "key", "expected"),
    [
        (["read"], "series", {"survey": {"2019": 10, "2020": 30}}),
        (["compute", "--year", "2021", "rule.toml"], "result", (10 + 30) / 2),
    ],
)
def test_commands_read_what_is_pointed_at(command, key, expected, tmp_path, monkeypatch, capsys):
    rule = rule_of("mean(survey[year-2:year-1])", "survey = {}")
    (tmp_path / "rule.toml").write_text(rule.text)
    (tmp_path / "data.csv").write_text("trip,tows,survey\n19,50,10\npilot,5,99\n20,60,30\n")
    monkeypatch.chdir(tmp_path)
    pointing = ["--years-in", "A", "--values-in", "C", "--skip", "3"]
    monkeypatch.setattr(sys, "argv", ["tacroom", *command, "data.csv", "--json", *pointing])
    with pytest.raises(SystemExit):
        main()
    assert json.loads(capsys.readouterr().out)[key] == expected
