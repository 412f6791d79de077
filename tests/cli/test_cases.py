"""Every run of every expected.json, through the command line."""

import json
import shlex
import sys

import pytest

from tacroom.cli import main
from tests.processes import tacroom
from tests.support import DATA, reference

OTHERS = [
    "cases/plaice-rfb",
    "cases/spotted-ray",
    "cases/swordfish",
    "cases/cod-ismooth",
    "decisions",
    "hauls",
    "files/published",
    "models/horse-mackerel",
    "targets/rules/alaska-shortraker",
    "targets/rules/alaska-tier5-cod",
    "targets/rules/ismooth-missing-year",
    "targets/rules/ismooth-negative-smooth",
    "targets/rules/ismooth-short-series",
    "targets/rules/newer-data",
    "targets/rules/window-functions",
]


def check_run(run, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["tacroom", *shlex.split(run["command"]), "--json"])
    with pytest.raises(SystemExit) as exit_:
        main()
    out, err = capsys.readouterr()
    assert exit_.value.code == (2 if "fails" in run else 0), err
    assert all(word.lower() in err.lower() for word in run.get("fails", [])), err
    for path, wanted in run.get("expect", {}).items():
        printed = json.loads(out)
        for key in path.split(" > "):
            printed = printed[int(key) if isinstance(printed, list) else key]
        assert printed == (
            pytest.approx(wanted[0], abs=wanted[1]) if isinstance(wanted, list) else wanted
        ), path
    for word in run.get("says", []):
        assert word.lower() in json.dumps(json.loads(out), ensure_ascii=False).lower()
    for words, year, value in run.get("finds", []):
        series = json.loads(out)["series"].items()
        assert value in [
            values.get(str(year))
            for name, values in series
            if all(w.lower() in name.lower() for w in words)
        ]


@pytest.mark.parametrize(
    "folder", [path.parent.name for path in sorted(DATA.glob("*/expected.json"))] + OTHERS
)
def test_commands_give_the_expected_answers(folder, monkeypatch, capsys):
    path = reference(folder) if folder in OTHERS else DATA / folder
    monkeypatch.chdir(path)
    runs = [
        run for file in path.glob("expected*.json") for run in json.loads(file.read_bytes())["runs"]
    ]
    assert runs
    for run in runs:
        check_run(run, monkeypatch, capsys)


def compute(*options, command="compute"):
    return tacroom(
        command, "rule.toml", "data.csv", "--year", 2014, *options, cwd=DATA / "horse-mackerel"
    )


def test_compute_prints_the_result_and_its_working_for_people():
    printed = compute("--previous-tac", 34650, "--missing", "survey:2012=3").stdout
    assert "2014: 38 115 t" in printed
    assert "survey, 2012: rule 3 (proportional), giving 0.5685 from 2011." in printed
    assert "= max(34 650 × 1.1, 25 000)" in printed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            "--previous-tac 34650",
            "survey has no value for 2012. "
            "Choose --missing 1, 2 or 3, or give --substitute survey:2012=VALUE.",
        ),
        ("--previous-tac 34,650 --missing 1", "can be read in two ways"),
        ("--previous-tac nan --missing 1", "not a number"),
        ("--previous-tac 1 --missing 1 --missing 2", "contradicts"),
        ("--previous-tac 1 --missing suvrey=1", "Did you mean survey?"),
        ("--previous-tac 1 --missing 1 --decimal dot", "--decimal"),
    ],
)
def test_bad_option_gives_status_2_and_the_way_out(options, message):
    done = compute(*options.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_rule_in_a_code_page_computes_and_warns_of_its_names(tmp_path):
    folder = DATA / "horse-mackerel"
    text = (folder / "rule.toml").read_text(encoding="utf-8")
    (tmp_path / "rule.toml").write_bytes(f"# Ставрида\n{text}".encode("cp1251", "replace"))
    options = ("--year", 2014, "--previous-tac", 34650, "--missing", 3, "--json")
    done = tacroom("compute", tmp_path / "rule.toml", folder / "data.csv", *options)
    assert json.loads(done.stdout)["result"] == 38115 and "save it as UTF-8" in done.stderr


def test_ready_rule_is_refused_with_all_that_it_asks_for_and_the_options_to_give():
    options = ("data.csv", "--year", 2026, "--previous-tac", 1400, "--set", "linf=600")
    done = tacroom("compare", "ready:ices-rfb", *options, cwd=DATA / "ices-trigger")
    assert (done.returncode, done.stdout) == (2, "")
    assert "0.90 if it is from 0.2" in done.stderr
    assert "Give --set first_applied=VALUE --set first_capture=VALUE --set multi" in done.stderr


def test_listed_rule_can_be_printed_and_run_as_a_file(tmp_path):
    listed = {rule["key"]: rule for rule in json.loads(tacroom("rules", "--json").stdout)["rules"]}
    assert listed["ices-chr"]["asks_for"] == ["first_applied", "harvest_rate"]
    assert "Asks for harvest_rate" in tacroom("rules").stdout
    (tmp_path / "rb.toml").write_text(tacroom("rules", "ices-rb").stdout, encoding="utf-8")
    options = ("--year", 2026, "--previous-tac", 1400, "--set", "first_applied=2022", "--json")
    done = tacroom("compute", tmp_path / "rb.toml", DATA / "ices-trigger/data.csv", *options)
    assert json.loads(done.stdout)["result"] == 100


def test_ready_rule_reads_a_column_of_another_name_with_its_cvs(tmp_path):
    data = tmp_path / "data.csv"
    data.write_text("year,trawl,trawl_cv\n2019,1000,0.1\n2021,1000,0.2\n2023,1000,0.1\n")
    command = ("compute", "ready:alaska-tier-5", data, "--year", 2024, "--json")
    command += ("--set", "natural_mortality=0.2")
    assert "--series survey=COLUMN" in tacroom(*command).stderr
    done = tacroom(*command, "--series", "survey=trawl")
    assert json.loads(done.stdout)["result"] == 150  # 0.75 × 0.2 × 1000
    swapped = tacroom(*command, "--series", "trawl=survey")
    assert "the rule reads no series trawl" in swapped.stderr


def test_part_of_a_ready_rules_key_leads_to_the_whole():
    assert "ices-rfb" in tacroom("rules", "rfb").stderr
