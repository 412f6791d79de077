"""The commands that need no server stay light."""

import subprocess
import sys
import tracemalloc

import pytest

from tacroom.cli.input_files import file_bytes
from tests.support import DATA

FOLDER = DATA / "horse-mackerel"
COMPUTE = ["compute", "rule.toml", "data.csv", "--year", "2013", "--previous-tac", "31500"]
UNNEEDED = {
    "web": ["authlib", "fastapi", "httpx2", "jinja2", "starlette", "uvicorn"],
    "database": ["alembic", "procrastinate", "psutil", "psycopg", "sqlalchemy"],
    "plots": ["matplotlib", "PIL"],
    "reports": ["cryptography", "docx", "lxml", "typst"],
    "statistics": ["scipy", "sklearn"],
    "workbooks": ["openpyxl", "xlrd", "xlsxwriter"],
    "writing TOML": ["tomlkit"],
}


def packages_loaded_by(arguments):
    """Run a command in a new interpreter, which lists each module as it loads it."""
    command = [sys.executable, "-X", "importtime", "-m", "tacroom", *arguments]
    done = subprocess.run(command, cwd=FOLDER, capture_output=True, text=True, check=True)
    modules = [line.rpartition("|")[2].strip() for line in done.stderr.splitlines()]
    return {module.partition(".")[0] for module in modules}


@pytest.mark.parametrize("arguments", [["read", "data.csv"], COMPUTE], ids=["read", "compute"])
def test_command_loads_no_library_that_a_csv_does_not_need(arguments):
    loaded = packages_loaded_by(arguments)
    assert "typer" in loaded
    assert ("numpy" in loaded) == (arguments[0] == "compute")
    for purpose, packages in UNNEEDED.items():
        assert loaded.intersection(packages) == set(), purpose


def test_small_file_takes_little_memory_whatever_the_limit():
    tracemalloc.start()
    try:
        content = file_bytes(FOLDER / "data.csv", 20_000_000)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert content == (FOLDER / "data.csv").read_bytes()
    assert peak < 1_000_000


def test_large_file_is_read_to_one_byte_past_the_limit(tmp_path):
    content = bytes(range(256)) * 1000
    (tmp_path / "large.csv").write_bytes(content)
    assert file_bytes(tmp_path / "large.csv", 200_000) == content[:200_001]


def test_importing_the_simulations_allocates_no_large_block():
    script = (
        "import tracemalloc, numpy; tracemalloc.start(); import tacroom.simulation.futures; "
        "held, peak = tracemalloc.get_traced_memory(); print(peak - held)"
    )
    passing = int(subprocess.check_output([sys.executable, "-c", script]))
    assert passing < 8_000_000
