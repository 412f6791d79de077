"""A tacroom command in a console of its own, and the ways in which people end it."""

import ctypes
import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from ctypes import wintypes
from pathlib import Path

import psutil

TACROOM = Path(sys.executable).with_name("tacroom.exe")
_CLOSE_EVENT = 2
_ALL_ACCESS = 0x1FFFFF
_PRESS_CTRL_C = """
import ctypes, sys
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(0, 0)
"""


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"Nothing happened in {seconds} seconds."
        time.sleep(0.25)
    return outcome


def _send_close_event(pid):
    """Windows tells a process of a closing window by a new thread in it, which runs CtrlRoutine."""
    kernel = ctypes.WinDLL("kernel32")
    routine = ctypes.WinDLL("kernelbase").CtrlRoutine
    process = wintypes.HANDLE(kernel.OpenProcess(_ALL_ACCESS, False, pid))
    event = wintypes.LPVOID(_CLOSE_EVENT)
    thread = kernel.CreateRemoteThread(process, None, None, routine, event, 0, None)
    kernel.WaitForSingleObject(wintypes.HANDLE(thread), 5000)  # all the time that Windows gives


class Console:
    def __init__(self, log, *arguments):
        self.log = log
        with log.open("wb") as file:
            self.process = subprocess.Popen(
                [TACROOM, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                cwd=log.parent,
                env={name: text for name, text in os.environ.items() if "PYTHON" not in name},
                creationflags=subprocess.CREATE_NO_WINDOW,
            )

    def printed(self, pattern):
        """Wait until the command has printed this, and give the pattern's group."""

        def search():
            has_ended = self.process.poll() is not None
            output = self.log.read_text("utf-8")
            match = re.search(pattern, output)
            assert match or not has_ended, output
            return match

        return until(search)[1]

    def pythons(self):
        pythons = []
        for child in psutil.Process(self.process.pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):  # the database's processes come and go
                if child.name().startswith("python"):
                    pythons.append(child)
        return pythons

    def main_python(self):
        """tacroom.exe and the environment's python.exe are only launchers."""
        by_age = sorted(self.pythons(), key=psutil.Process.create_time)
        return by_age[1]

    def press_ctrl_c(self):
        pythons = self.pythons()
        command = [sys.executable, "-c", _PRESS_CTRL_C, str(self.process.pid)]
        subprocess.run(command, check=True)
        assert self.process.wait(60) == 0, self.log.read_text("utf-8")[-2000:]
        until(lambda: not any(python.is_running() for python in pythons), 20)
        output = self.log.read_text("utf-8")
        assert "Traceback" not in output, output[-2000:]

    def close_window(self):
        python = self.main_python()
        _send_close_event(python.pid)
        with suppress(psutil.NoSuchProcess):
            python.kill()
        self.process.wait(20)

    def kill(self):
        """Kill the command's own Python. Its launchers and workers must end by themselves."""
        if self.process.poll() is None:
            pythons = self.pythons()
            self.main_python().kill()
            until(lambda: not any(python.is_running() for python in pythons), 20)
        self.process.wait(20)
