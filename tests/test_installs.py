"""Run with --installs. They need the package index."""

import re
import shlex
import shutil
import subprocess
import sys
from importlib.metadata import packages_distributions, requires

import httpx
from packaging.requirements import Requirement

from tests.support import REVIEW, ROOT, Server


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*.*") if path.suffix != ".pyc"}


def test_demo_runs_from_a_wheel_built_from_what_the_dockerfile_copies(tmp_path, demo_folder):
    source = tmp_path / "source"
    source.mkdir()
    for line in re.findall(r"^COPY (?!--)(.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE):
        for name in shlex.split(line)[:-1]:
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-compile",
        "--target",
        tmp_path / "env",
        source,
    ]
    subprocess.run(install, check=True, capture_output=True)
    shutil.rmtree(source)
    package = tmp_path / "env" / "tacroom"
    assert files_in(ROOT / "app" / "tacroom") <= files_in(package)
    assert all(
        files_in(ROOT / own) == files_in(package / "bundled" / own)
        for own in ("migrations", "static", "templates")
    )
    installed = {"PYTHONPATH": str(tmp_path / "env")}  # which comes before the checkout
    where = [sys.executable, "-c", "from tacroom.bundled import STATIC; print(STATIC)"]
    assert str(tmp_path) in subprocess.check_output(where, env=installed, text=True)

    command = [tmp_path / "env" / "bin" / "tacroom"]
    with Server(
        demo_folder, "--demo", command=command, environment=installed, cwd=tmp_path
    ) as server:
        browser = httpx.Client(base_url=server.url)
        csrf = re.search(r'name="csrf" value="(\w+)"', browser.get("/sign-in").text)[1]
        browser.post("/sign-in/demo/member", data={"csrf": csrf})
        assert "38\u00a0115" in browser.get(REVIEW).text
        assert browser.get("/static/vendor/plotly/plotly-basic.min.js").status_code == 200


def test_every_library_that_the_source_imports_is_declared():
    declared = {
        Requirement(own).name.lower() for own in requires("tacroom") if "extra ==" not in own
    }
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "app").rglob("*.py"))
    imported = (
        set(re.findall(r"(?m)^ *(?:from (?=\S+ import )|import )(\w+)", source))
        - sys.stdlib_module_names
    )
    owners = {
        name: {own.lower().replace("_", "-") for own in found}
        for name, found in packages_distributions().items()
    }
    assert {name for name in imported - {"tacroom"} if declared.isdisjoint(owners[name])} == {
        "starlette"
    }, "FastAPI's"
