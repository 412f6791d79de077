"""LibreOffice and R reach the engine's figures from the workbook and the script alone."""

import io
import json
import re
import shlex
import subprocess
from types import SimpleNamespace

import openpyxl
import pytest
from typer.main import get_command

from tacroom.cli import app
from tacroom.cli.case_options import inputs_given
from tacroom.reports.r_script import r_script
from tacroom.reports.workbook import workbook
from tacroom.rules import Case, Decisions, compute
from tacroom.rules.functions import FUNCTIONS
from tests.rules.test_formulas import SERIES, SUMS
from tests.rules.test_owners_programs import RUNS, outcome_of
from tests.support import DATA, HOSTILE, program, published, reference, rule_of

OTHERS = [f"cases/{name}" for name in ("plaice-rfb", "spotted-ray", "swordfish", "cod-ismooth")]
OTHERS += ["targets/rules/alaska-tier5-cod", "targets/rules/alaska-shortraker"]
OTHERS += ["targets/rules/window-functions"]


def subject_of(outcome):
    review = SimpleNamespace(title=HOSTILE, label=lambda name: "{=1+1}")
    answer = SimpleNamespace(required=lambda: outcome, rule=outcome.rule, review=review)
    return SimpleNamespace(answer=answer, status="Adopted", facts=[["Reason", HOSTILE]])


def outcomes_in(folders, monkeypatch):
    for folder in folders:
        monkeypatch.chdir(folder)
        for run in json.loads((folder / "expected.json").read_text(encoding="utf-8"))["runs"]:
            name, *arguments = shlex.split(run["command"])
            if name == "compute" and "fails" not in run:
                yield compute(
                    *inputs_given(get_command(app).commands[name].make_context(name, arguments))[:2]
                )


@pytest.fixture(params=["own cases", "other people's cases", "sums worked by hand", "ready rules"])
def outcomes(request, monkeypatch):
    if request.param == "ready rules":
        broken = [run for run in RUNS if run["kind"] in ("gaps", "zeros") and run["gives"]]
        chosen = {(run["rule"], run["kind"]): run for run in broken}
        return [outcome_of(run) for run in chosen.values()]
    if request.param != "sums worked by hand":
        if request.param == "own cases":
            folders = sorted(path.parent for path in DATA.glob("*/expected.json"))
        else:
            folders = [reference(name) for name in OTHERS]
        computed = list(outcomes_in(folders, monkeypatch))
        assert len(computed) > 6
        return computed
    formulas = [formula for formula, _ in SUMS if len(formula) < 90]
    formulas.append("mean(loess(long[2000:2013], 0.7))")
    for function in FUNCTIONS.values():
        formulas.append(f"mean({function.example.formula.replace('survey', 'other')})")
    assert all(any(f"{name}(" in formula for formula in formulas) for name in FUNCTIONS)
    steps = "".join(f'f{at} = """{formula}"""\n' for at, formula in enumerate(formulas))
    rule = rule_of(
        steps + 'x = "TRUE + função"',
        "a = {}\nb = {}\nlong = {}\nother = {}",
        'TRUE = 2\n"função" = -3',
    )
    series = {**SERIES, "long": {year: year * 7 % 11 for year in range(2001, 2014) if year != 2005}}
    series["other"] = {year: 1 + year * 5 % 7 for year in range(2010, 2030)}
    cvs = {"other": {year: 0.1 + year % 3 / 10 for year in series["other"]}}
    return [compute(rule, Case(2014, series, 100, decisions=Decisions(1), cvs=cvs))]


def recalculated(books, folder):
    """openpyxl drops the stored values when it saves, so LibreOffice has only the formulas."""
    for number, book in enumerate(books):
        book.save(folder / f"{number}.xlsx")
    command = [
        program("soffice"),
        f"-env:UserInstallation={folder.as_uri()}/profile",
        "--headless",
        "--outdir",
        "out",
    ]
    names = [f"{number}.xlsx" for number in range(len(books))]
    subprocess.run(
        [*command[:3], "--convert-to", "xlsx", *command[3:], *names],
        cwd=folder,
        check=True,
        capture_output=True,
    )
    return [openpyxl.load_workbook(folder / "out" / name, data_only=True)["Rule"] for name in names]


def opened(outcome):
    return openpyxl.load_workbook(io.BytesIO(workbook(subject_of(outcome))))


def test_libreoffice_recalculates_the_workbook_to_the_same_figures(outcomes, tmp_path):
    for outcome, sheet in zip(
        outcomes, recalculated(list(map(opened, outcomes)), tmp_path), strict=True
    ):
        cells = {row[2]: row[1] for row in sheet.values}
        numbers = {
            name: value for name, value in outcome.steps.items() if not isinstance(value, dict)
        }
        assert {name: cells[name] for name in numbers} == pytest.approx(numbers, rel=1e-9)
        assert (sheet["B3"].value, sheet["A1"].value) == (outcome.result, HOSTILE)


def test_changing_a_cell_moves_the_tac_as_the_engine_would(tmp_path):
    rule, case = published("horse-mackerel", 2014, 34650, 3)
    book = opened(compute(rule, case))
    next(row for row in book["Rule"].rows if row[2].value == "i_incr")[1].value = 1.5
    next(row for row in book["Data"].rows if row[0].value == 2011)[1].value = 1.2
    assert book["Data"]["B1"].data_type == "s"
    rule, case = published("horse-mackerel", 2014, 34650, 3, i_incr=1.5)
    expected = compute(rule, case.with_values({("cpue", 2011): 1.2})).result
    assert recalculated([book], tmp_path)[0]["B3"].value == expected != 38115


def printed_by_r(outcomes, folder):
    """One R process runs all the scripts, since R is slow to start."""
    between = b'cat("<next>")\nrm(list = ls())\n'
    scripts = b"".join(r_script(subject_of(outcome)) + between for outcome in outcomes)
    (folder / "all.R").write_bytes(scripts)
    command = ["env", "LC_ALL=C.UTF-8", program("Rscript"), "--vanilla", folder / "all.R"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout.split("<next>")[:-1]


def printed_steps(printout):
    lines = re.findall(r"(?m)^(\S+) = (\S+)$", printout)
    return {name: None if text == "NA" else float(text) for name, text in lines}


def test_r_runs_the_script_to_the_same_steps_and_result(outcomes, tmp_path):
    for outcome, printout in zip(outcomes, printed_by_r(outcomes, tmp_path), strict=True):
        expected = {}
        for name, value in outcome.steps.items():
            if isinstance(value, dict):
                expected |= {f"{name}[{year}]": in_year for year, in_year in value.items()}
            else:
                expected[name] = value
        for name, value in expected.items():
            if value is not None:
                expected[name] = pytest.approx(value, rel=1e-8, abs=1e-12)
        assert printed_steps(printout) == expected
        assert float(re.search(r"Result: (\S+)", printout)[1]) == outcome.result
        assert HOSTILE in printout


@pytest.mark.parametrize("window", ["tacs[year-2:year-1]", "latest(tacs[:year-1], 2)"])
def test_previous_tac_changed_by_a_reader_moves_the_series_of_tacs_too(window, tmp_path):
    rule = rule_of(f"mean({window})", 'tacs = { tacs = "set" }')
    outcome = compute(rule, Case(2014, {"tacs": {2012: 100, 2013: 300}}))
    book = opened(outcome)
    (previous,) = [row[1] for row in book["Rule"].rows if row[2].value == "previous_tac"]
    previous.value = 1454
    (sheet,) = recalculated([book], tmp_path)
    assert {row[2]: row[1] for row in sheet.values}["x"] == 777

    script = r_script(subject_of(outcome)).replace(b"previous_tac <- 300", b"previous_tac <- 1454")
    run = subprocess.run([program("Rscript"), "-"], input=script, capture_output=True, check=True)
    assert b"777" in run.stdout
