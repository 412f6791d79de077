"""Run with --installs. They need the package index."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib.metadata import packages_distributions, requires

import httpx
import pytest
from packaging.requirements import Requirement
from uv import find_uv_bin

from installer import systems
from tests.smoke import smoke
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


# uv's name for each system that is served, and the oldest macOS where it is one.
TARGETS = [
    ("x86_64-pc-windows-msvc", ""),
    ("aarch64-apple-darwin", systems.OLDEST_MACOS["arm64"]),
    ("x86_64-apple-darwin", systems.OLDEST_MACOS["x86_64"]),
]
for processor in systems.LINUX_PROCESSORS:
    TARGETS.append((f"{processor}-manylinux_{systems.OLDEST_GLIBC.replace('.', '_')}", ""))


def resolve_to_wheels(target, python, macos=""):
    command = [find_uv_bin(), "pip", "compile", "pyproject.toml", "--constraint", "constraints.txt"]
    command += ["--python", sys.executable, "--python-platform", target, "--python-version", python]
    command += ["--only-binary", ":all:", "--no-header", "--no-annotate"]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": macos}
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("python", systems.PYTHONS)
@pytest.mark.parametrize(("target", "macos"), TARGETS)
def test_every_library_is_pinned_and_has_a_wheel(target, macos, python):
    resolved = resolve_to_wheels(target, python, macos)
    assert resolved.returncode == 0, resolved.stderr
    pins = re.findall(r"(?m)^[\w-]+==[^;\s]+", (ROOT / "constraints.txt").read_text())
    chosen = set(resolved.stdout.split())
    assert len(chosen) > 50
    assert chosen - set(pins) == set()


@pytest.mark.parametrize("target", ["aarch64-pc-windows-msvc", "x86_64-unknown-linux-musl"])
def test_systems_that_are_sent_another_way_still_lack_wheels(target):
    assert "No solution found" in resolve_to_wheels(target, "3.13").stderr


def test_launcher_installs_a_download_which_then_starts_with_no_index_though_moved(tmp_path):
    download = tmp_path / "Téléchargements" / "tacroom (1)"
    download.parent.mkdir()
    copy_what_the_dockerfile_copies(download)
    shutil.copytree(ROOT / "installer", download / "installer")
    for name in ("start.py", "start-linux.sh", "start-macos.command"):
        shutil.copy(ROOT / name, download)
    # This user has Python and no uv.
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "python3").symlink_to(os.path.realpath(sys.executable))
    user = {"PATH": f"{tmp_path / 'bin'}:/usr/bin:/bin", "XDG_DATA_HOME": str(tmp_path / "share")}
    user = os.environ | user | {"PYTHONPATH": "", "UV": ""}

    command = [download / "start-macos.command", "--version"]
    first = subprocess.run(command, env=user, capture_output=True, text=True)
    assert first.returncode == 0, first.stderr
    assert "Installing" in first.stderr and "Trying with pip" not in first.stderr
    assert not (download / ".venv").exists()
    (site_packages,) = tmp_path.glob("share/tacroom/environment/lib/*/site-packages")
    assert (site_packages / "scipy").is_dir() and not list(site_packages.glob("scipy/*/tests"))

    moved = download.rename(tmp_path / "Área de trabalho")
    offline = user | {"UV_OFFLINE": "1", "PIP_NO_INDEX": "1"}
    assert "Installing" not in smoke([moved / "start-linux.sh"], tmp_path, offline)
    run(tmp_path / "share/tacroom/environment/bin/tacroom", "--version", env=offline)
