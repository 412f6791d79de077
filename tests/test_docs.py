import re
import shlex

import httpx
import pytest
from typer.main import get_command

from tacroom.cli import app
from tacroom.rules import parse_rule, schema
from tacroom.rules.examples import run_examples
from tacroom.rules.functions import FUNCTIONS
from tests.support import ROOT, tacroom

PAGES = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md")}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_is_in_the_language_reference(name):
    first_cells = re.findall(r"(?m)^\| (`.*?) \|", PAGES["rules.md"].partition("## Formulas")[2])
    assert re.search(rf"`{name}[`(]", " ".join(first_cells))


def test_every_key_of_a_rule_file_is_in_the_language_reference():
    tables = (schema.RuleFile, schema.SeriesSpec, schema.ParameterSpec, schema.StepSpec, schema.Example)
    keys = {key for table in tables for key in table.model_fields}
    assert keys - set(re.findall(r"`\[*(\w+)\]*`", PAGES["rules.md"])) == set()


def test_every_option_of_every_command_is_in_the_manual():
    options = {
        option.opts[-1]
        for command in get_command(app).commands.values()
        for option in command.params
        if not option.hidden
    }
    assert [own for own in options if own.startswith("-") and own not in " ".join(PAGES.values())] == []


def test_tutorials_rule_passes_its_own_example():
    assert [run.fault for run in run_examples(parse_rule(blocks("rules.md", "toml")[0]))] == [None]


@pytest.mark.parametrize("page", ["api.md", "stock-model.md", "simulation.md"])
def test_commands_shown_run(page):
    folder, *commands = blocks(page, "sh")[0].splitlines()
    assert {tacroom(*shlex.split(line)[1:], cwd=ROOT / folder[3:]).returncode for line in commands} == {0}


def test_python_shown_runs(client, desk, monkeypatch):
    chair = client("chair").use_token()
    monkeypatch.setattr(httpx, "Client", lambda base_url, headers: setattr(chair, "base_url", base_url) or chair)
    monkeypatch.chdir(ROOT)
    for code in blocks("api.md", "python"):
        exec(code, {"ADDRESS": "http://localhost", "TOKEN": ""})
    assert desk("member").records.procedure("midwater-tac").recommendation(2014).result == 38115
