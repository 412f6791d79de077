import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
from typer.main import get_command

from tacroom.assessment import schema as model_schema
from tacroom.cli import app, main
from tacroom.cpue.simulated import simulated_hauls
from tacroom.rules import parse_rule, schema
from tacroom.rules.examples import run_examples
from tacroom.rules.functions import FUNCTIONS
from tacroom.settings import Settings
from tacroom.simulation import schema as trial_schema
from tacroom.toml_files import Table
from tests.support import ROOT, Server, program, visitor

PAGES = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md")}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_is_in_the_language_reference(name):
    first_cells = re.findall(r"(?m)^\| (`.*?) \|", PAGES["rules.md"].partition("## Formulas")[2])
    assert re.search(rf"`{name}[`(]", " ".join(first_cells))


def test_every_key_of_a_rule_file_is_in_the_language_reference():
    tables = (
        schema.RuleFile,
        schema.SeriesSpec,
        schema.ParameterSpec,
        schema.StepSpec,
        schema.Example,
    )
    keys = {key for table in tables for key in table.model_fields}
    assert keys - set(re.findall(r"`\[*(\w+)\]*`", PAGES["rules.md"])) == set()


def test_every_option_of_every_command_is_in_the_manual():
    options = {
        option.opts[-1]
        for group in get_command(app).commands.values()
        for command in getattr(group, "commands", {"": group}).values()
        for option in command.params
        if not option.hidden
    }
    assert [
        option
        for option in options
        if option.startswith("-") and option not in " ".join(PAGES.values())
    ] == []


def test_tutorials_rule_passes_its_own_example():
    assert [run.fault for run in run_examples(parse_rule(blocks("rules.md", "toml")[0]))] == [None]


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if "\ntacroom " in text])
def test_commands_shown_run(page, demo_folder, monkeypatch, capsys):
    monkeypatch.chdir(demo_folder.parent)
    demo_folder.rename("data")
    Path("hauls.csv").write_bytes(simulated_hauls())
    shutil.copy(ROOT / "app/tacroom/cpue/presets/horse-mackerel-2013.toml", "spec.toml")
    printed = ""
    for line in "".join(
        block for block in blocks(page, "sh") if "docker" not in block
    ).splitlines():
        if line.startswith("cd "):
            monkeypatch.chdir(ROOT / line[3:])
            continue
        hashes = dict(
            zip(("HEAD", "FINGERPRINT"), re.findall("[0-9a-f]{64}", printed), strict=False)
        )
        monkeypatch.setattr(sys, "argv", [hashes.get(word, word) for word in shlex.split(line)])
        with pytest.raises(SystemExit) as exit_:
            main()
        printed, faults = capsys.readouterr()
        assert exit_.value.code == 0 and printed, (line, faults)
    assert printed


def test_r_shown_runs(demo_folder):
    with Server(demo_folder, "--demo") as server:
        token = visitor(server, "member").headers["Authorization"].removeprefix("Bearer ")
        environment = os.environ | {"ADDRESS": server.url, "TOKEN": token}
        script = blocks("api.md", "r")[0].encode()
        assert (
            subprocess.check_output([program("Rscript"), "-"], input=script, env=environment)
            == b"36121 t"
        )


def test_every_setting_and_every_key_of_models_and_trials_is_in_the_manual():
    assert [
        name
        for name in Settings.model_fields
        if f"TACROOM_{name.upper()}" not in PAGES["operation.md"]
    ] == []
    for page, module in (("stock-model.md", model_schema), ("simulation.md", trial_schema)):
        tables = [
            member
            for member in vars(module).values()
            if isinstance(member, type) and issubclass(member, Table)
        ]
        keys = {field.alias or key for table in tables for key, field in table.model_fields.items()}
        assert keys - set(re.findall(r"\w+", " ".join(re.findall("`(.*?)`", PAGES[page])))) == set()


def test_links_between_pages_lead_somewhere():
    for text in (
        *PAGES.values(),
        (ROOT / "README.md").read_text(encoding="utf-8").replace("(docs/", "("),
    ):
        for path, _, anchor in (
            link.partition("#") for link in re.findall(r"\]\((?!http)([^)]+)\)", text)
        ):
            assert (ROOT / "docs" / path).exists(), path
            headings = re.findall(r"(?m)^#+ (.*)", PAGES.get(path, text))
            assert not anchor or anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_python_shown_runs(client, access, monkeypatch):
    chair = client("chair").use_token()
    monkeypatch.setattr(
        httpx, "Client", lambda base_url, headers: setattr(chair, "base_url", base_url) or chair
    )
    monkeypatch.chdir(ROOT)
    for code in blocks("api.md", "python"):
        exec(code, {"ADDRESS": "http://localhost", "TOKEN": ""})
    assert access("member").records.procedure("midwater-tac").recommendation(2014).result == 38115


def test_files_that_the_architecture_names_exist():
    paths = re.findall(r"`([\w/]+\.(?:py|html))`", PAGES["architecture.md"])
    folders = (ROOT, ROOT / "app" / "tacroom", ROOT / "templates")
    assert len(paths) > 20
    assert [path for path in paths if not any((top / path).exists() for top in folders)] == []
