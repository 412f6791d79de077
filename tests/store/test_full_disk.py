"""Run with --long, as root: it mounts a small disk."""

import os
import subprocess
from contextlib import suppress

import httpx
import pytest

from tests.store.test_faults import STOCK, upload
from tests.support import Server, answers, until, visitor


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=200m", "tmpfs", disk]).returncode:
        pytest.skip("a disk cannot be mounted here")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_full_disk_is_named_and_work_goes_on_once_there_is_room(demo_folder, small_disk, tmp_path):
    subprocess.run(["cp", "-a", demo_folder, small_disk], check=True)
    (tmp_path / "link").symlink_to(
        small_disk / "demo"
    )  # so that the server's own log is on another disk
    with Server(tmp_path / "link", "--demo") as server:
        scientist, saved = visitor(server, "scientist"), []
        with suppress(OSError), (small_disk / "filler").open("wb", buffering=0) as filler:
            while True:
                filler.write(bytes(4096))
        with pytest.raises(httpx.HTTPStatusError) as refusal:
            saved += (upload(scientist, number) for number in range(1, 500))
        assert "disk is full" in refusal.value.response.json()["detail"]
        hauls = "year,note\n" + "".join(f"2001,{os.urandom(500).hex()}\n" for _ in range(60_000))
        large = scientist.post(
            f"{STOCK}/cpue/hauls", data={"csrf": scientist.csrf}, files={"file": ("h.csv", hauls)}
        )
        assert (large.status_code, "disk is full" in large.text) == (507, True)
        assert "disk is full" in scientist.get("/readyz").text
        (small_disk / "filler").unlink()
        until(lambda: answers(f"{server.url}/readyz"))
        saved.append(upload(scientist, 999))
        trail = scientist.get(f"{STOCK}/audit.json").text
        assert all(trail.count(f'"{reason}"') == 2 for reason in saved)
