"""Run with --installs. They need the package index."""

import re
import shlex
import shutil
import subprocess
import sys

import httpx

from tests.support import REVIEW, ROOT, Server


def test_demo_runs_from_a_wheel_built_from_what_the_dockerfile_copies(tmp_path):
    source = tmp_path / "source"
    source.mkdir()
    for line in re.findall(r"^COPY (?!--)(.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE):
        for name in shlex.split(line)[:-1]:
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, source], check=True, capture_output=True)
    shutil.rmtree(source)
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    programs = tmp_path / "env" / "bin"
    install = [
        programs / "pip",
        "install",
        "-q",
        "--no-compile",
        "-c",
        ROOT / "constraints.txt",
        *tmp_path.glob("*.whl"),
    ]
    subprocess.run(install, check=True, capture_output=True)

    with Server(tmp_path / "data", "--demo", command=[programs / "tacroom"], cwd=tmp_path) as server:
        browser = httpx.Client(base_url=server.url)
        csrf = re.search(r'name="csrf" value="(\w+)"', browser.get("/sign-in").text)[1]
        browser.post("/sign-in/demo/member", data={"csrf": csrf})
        assert "38\u00a0115" in browser.get(REVIEW).text
        assert browser.get("/static/vendor/plotly/plotly-basic.min.js").status_code == 200
