"""Run with --installs. They need the package index."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib.metadata import packages_distributions, requires

import httpx
from packaging.requirements import Requirement

from tests.support import REVIEW, ROOT, Server, field_of


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*.*") if path.suffix != ".pyc"}


def run(*command, **more):
    done = subprocess.run(command, capture_output=True, text=True, **more)
    assert done.returncode == 0, done.stdout + done.stderr


def copy_what_the_dockerfile_copies(source):
    source.mkdir()
    for line in re.findall(r"^COPY (?!--)(.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE):
        for name in shlex.split(line)[:-1]:
            if (ROOT / name).is_dir():
                shutil.copytree(ROOT / name, source / name)
            else:
                shutil.copy(ROOT / name, source / name)


def test_demo_runs_from_a_wheel_built_from_what_the_dockerfile_copies(tmp_path):
    source = tmp_path / "source"
    copy_what_the_dockerfile_copies(source)
    run(sys.executable, "-m", "build", "--outdir", tmp_path, source)  # by way of the source archive
    shutil.rmtree(source)
    (wheel,) = tmp_path.glob("*.whl")

    # A new environment holds only what the wheel declares, and must not see this checkout.
    apart = {"PYTHONPATH": ""}
    programs = tmp_path / "env" / "bin"
    run(sys.executable, "-m", "venv", tmp_path / "env", env=os.environ | apart)
    constraints = ROOT / "constraints.txt"
    run(
        programs / "pip",
        "install",
        "--no-compile",
        "-c",
        constraints,
        wheel,
        env=os.environ | apart,
    )

    (package,) = tmp_path.glob("env/lib/*/site-packages/tacroom")
    assert files_in(ROOT / "app" / "tacroom") <= files_in(package)
    for folder in ("migrations", "static", "templates"):
        assert files_in(ROOT / folder) == files_in(package / "bundled" / folder)
    where = [programs / "python", "-c", "from tacroom.bundled import STATIC; print(STATIC)"]
    assert str(package) in subprocess.check_output(where, env=apart, text=True)

    # The data folder is new, so it is the wheel that fills the demo.
    options = {"command": [programs / "tacroom"], "environment": apart, "cwd": tmp_path}
    with Server(tmp_path / "data", "--demo", **options) as server:
        browser = httpx.Client(base_url=server.url, timeout=60)
        csrf = field_of(browser.get("/sign-in"), "csrf")
        browser.post("/sign-in/demo/member", data={"csrf": csrf})
        assert "38\u00a0115" in browser.get(REVIEW).text
        assert browser.get("/static/vendor/plotly/plotly-basic.min.js").status_code == 200


def test_every_library_that_the_source_imports_is_declared():
    needed = [line for line in requires("tacroom") if "extra ==" not in line]
    declared = {Requirement(line).name.lower() for line in needed}
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "app").rglob("*.py"))
    imported = set(re.findall(r"(?m)^ *(?:from (?=\S+ import )|import )(\w+)", source))
    distributions = packages_distributions()
    undeclared = set()
    for module in imported - sys.stdlib_module_names - {"tacroom"}:
        owners = {name.lower().replace("_", "-") for name in distributions[module]}
        if declared.isdisjoint(owners):
            undeclared.add(module)
    assert undeclared == {"starlette"}, "FastAPI's"
