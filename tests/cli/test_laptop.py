"""Starting on a laptop that is on no network, or keeps its data in OneDrive."""

import html
import re
import shlex
import sys

import httpx
from sqlalchemy import select

from tacroom.store.database import open_database, open_session
from tacroom.store.models import User
from tacroom.workflow.meetings.meetings import open_meeting
from tests.processes import tacroom
from tests.support import Server

WITH_NO_NETWORK = "import psutil, tacroom.cli; psutil.net_if_addrs = dict; tacroom.cli.main()"


def home_page(server, role):
    with httpx.Client(base_url=server.url) as browser:
        csrf = re.search(r'name="csrf" value="(\w+)"', browser.get("/sign-in").text)[1]
        browser.post(f"/sign-in/demo/{role}", data={"csrf": csrf})
        return browser.get("/").raise_for_status().text


def test_room_starts_on_no_network_and_says_so(demo_folder):
    command = [sys.executable, "-c", WITH_NO_NETWORK]
    with Server(demo_folder, "--demo", "--room", command=command) as server:
        assert "Horse mackerel" in home_page(server, "chair")
        assert "on no network that phones can reach" in server.output


def commands_for_the_chair(server):
    with httpx.Client(base_url=server.url) as browser:
        csrf = re.search(r'name="csrf" value="(\w+)"', browser.get("/sign-in").text)[1]
        browser.post("/sign-in/demo/chair", data={"csrf": csrf})
        page = browser.get("/meetings/1").raise_for_status().text
    return [shlex.split(html.unescape(line)) for line in re.findall('"command">(.*?)<', page)]


def test_commands_for_the_chair_name_this_servers_folder_and_port(demo_folder):
    with open_database(demo_folder, None) as engine, open_session(engine) as session:
        chair = session.scalars(select(User).filter(User.email.startswith("chair"))).one()
        open_meeting(session, chair, 1, "Review", [("horse-mackerel", "midwater-tac", 2014)])
        session.commit()
    for options, command, ending in [([], "serve", ["--room"]), (["--room"], "doctor", [])]:
        with Server(demo_folder, "--demo", *options) as server:
            same = ["--demo", "--data-dir", str(demo_folder.resolve()), "--port", str(server.port)]
            assert commands_for_the_chair(server) == [["tacroom", command, *same, *ending]]


def test_folder_in_onedrive_is_warned_of_and_the_advice_works(demo_folder, tmp_path):
    onedrive = tmp_path / "OneDrive - Fisheries"
    onedrive.mkdir()
    folder = demo_folder.rename(onedrive / "tac")
    own_disk = {"HOME": str(tmp_path), "XDG_DATA_HOME": str(tmp_path / "own disk")}
    with Server(folder, "--demo", environment=own_disk) as server:
        assert "The data folder is in OneDrive" in server.output
        assert "The data folder is in OneDrive" in home_page(server, "administrator")
        assert "OneDrive" not in home_page(server, "member")
    backup, restore, serve = map(shlex.split, re.findall(r"  tacroom (.*)", server.output))
    # They are pasted as they stand, in a terminal that is itself in OneDrive.
    assert tacroom(*backup, cwd=onedrive).returncode == 0
    restored = tacroom(*restore, cwd=onedrive)
    assert (restored.returncode, restored.stderr) == (0, "")
    assert serve[:-1] == ["serve", "--demo", "--data-dir"]
    with Server(onedrive / serve[-1], "--demo") as moved:
        assert "Horse mackerel" in home_page(moved, "member")
        assert "The data folder is" not in moved.output + home_page(moved, "administrator")

    back_inside = tacroom("restore", "backup.zip", "--data-dir", "again", cwd=onedrive)
    assert "The data folder is in OneDrive" in back_inside.stderr
