import os
import runpy
import sys

import pytest

from tacroom.command_lines import command_line
from tests.support import ROOT


@pytest.mark.parametrize(
    ("system", "folder", "typed"),
    [
        ("win32", r"C:\tac", r"C:\tac"),
        ("win32", r"C:\OneDrive - R&D\tac", r'"C:\OneDrive - R&D\tac"'),
        ("linux", "/home/a/$5 fish", "'/home/a/$5 fish'"),
    ],
)
def test_folder_is_quoted_for_the_systems_terminal(monkeypatch, system, folder, typed):
    monkeypatch.setattr(sys, "platform", system)
    assert command_line("serve", "--data-dir", folder) == f"tacroom serve --data-dir {typed}"


def test_after_a_start_file_commands_name_that_file(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    start = runpy.run_path(str(ROOT / "start.py"))
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(os, "execv", lambda *_: sys.exit())
    with pytest.raises(SystemExit):
        start["run_tacroom"]("python", ["serve"])
    assert command_line("doctor") == "sh start-macos.command doctor"
