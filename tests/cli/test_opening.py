"""tacroom serve --open, with a browser that only notes the addresses that it is given."""

import os
import socket
import subprocess
import sys
import time

import httpx
import pytest

from tacroom.cli.opening import RunningServer, open_running
from tacroom.errors import InputError
from tests.support import Server


class NotingBrowser:
    def __init__(self, folder):
        self.notes = folder / "opened"
        self.notes.touch()
        script = folder / "browser"
        script.write_text(f'#!/bin/sh\necho "$1" >> "{self.notes}"\n')
        script.chmod(0o755)
        self.environment = {"BROWSER": str(script)}

    def opened(self, count):
        deadline = time.monotonic() + 60
        while len(self.notes.read_text().split()) < count and time.monotonic() < deadline:
            time.sleep(0.05)
        return self.notes.read_text().split()

    def double_click(self, folder, *options):
        command = [sys.executable, "-m", "tacroom", "serve", "--open", "--port", "0"]
        return subprocess.Popen(
            [*command, "--data-dir", folder, *options],
            env=os.environ | self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )


@pytest.fixture
def browser(tmp_path):
    return NotingBrowser(tmp_path)


def test_each_start_opens_a_working_link_for_the_administrator_at_one_server(tmp_path, browser):
    folder = tmp_path / "data"
    with Server(folder, "--open", environment=browser.environment) as server:
        (first,) = browser.opened(1)
        assert first.startswith(f"{server.url}/invitations/")
        assert httpx.get(first).status_code == 200

        again = browser.double_click(folder)
        assert f"already running at {server.url}" in again.communicate(timeout=90)[0]
        assert again.returncode == 0
        second = browser.opened(2)[1]
        assert second.startswith(f"{server.url}/invitations/")
        assert httpx.get(second).status_code == 200


def test_server_that_was_started_without_the_flag_is_opened_too(demo_folder, browser):
    with Server(demo_folder, "--demo", environment=browser.environment) as server:
        browser.double_click(demo_folder, "--demo").communicate(timeout=90)
        assert browser.opened(1) == [server.url]


def test_asking_for_the_room_of_a_server_without_one_says_to_stop_it(tmp_path):
    running = RunningServer("http://127.0.0.1:8000", has_room=False)
    with pytest.raises(InputError, match=r"without the room\. Stop it"):
        open_running(running, tmp_path, None, wants_room=True)


def test_note_of_a_killed_server_is_not_believed(demo_folder, browser):
    killed = Server(demo_folder, "--demo").start()
    killed.process.kill()
    killed.process.wait()
    with Server(demo_folder, "--demo", "--open", environment=browser.environment) as server:
        assert browser.opened(1) == [server.url]


def test_port_that_another_program_has_is_passed_over(demo_folder, browser):
    with socket.create_server(("127.0.0.1", 0)) as other:
        taken = other.getsockname()[1]
        # The last --port counts, and Server then reads the real one from what is printed.
        options = ("--demo", "--open", "--port", str(taken))
        with Server(demo_folder, *options, environment=browser.environment) as server:
            assert server.port != taken
            assert f"Another program has port {taken}" in server.output
            assert browser.opened(1) == [server.url]
