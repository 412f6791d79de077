"""How fast a meeting answers: python benchmarks/live_meeting.py

Starts the demo on this machine, and compares each figure with a baseline from the same run.
"""

import asyncio
import http.client
import os
import re
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from statistics import median, quantiles
from urllib.parse import urlencode

HAKE = "/stocks/hake/procedures/tac/reviews/2016"
REQUESTS = 400
CHANGES = 100


class Chair:
    def __init__(self, port: int, role: str = "chair") -> None:
        self.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
        self.cookie = ""
        self.sent_to = ""  # the address to which the last answer led
        self.submit(f"/sign-in/demo/{role}")
        self.csrf = self._token()

    def ask(
        self, address: str, form: dict[str, str] | None = None, part: str = "", whole: bool = False
    ) -> str:
        """`part` names what htmx would ask to have redrawn, unless the page is wanted `whole`."""
        headers = {"Cookie": self.cookie}
        if not whole:
            headers["HX-Request"] = "true"
            headers["Content-Type"] = "application/x-www-form-urlencoded"
            headers["Tacroom-Part"] = part
        if form:
            self.connection.request("POST", address, urlencode(form), headers)
        else:
            self.connection.request("GET", address, None, headers)
        response = self.connection.getresponse()
        cookie = response.getheader("set-cookie", "")
        if cookie and "notice" not in cookie.partition("=")[0]:
            self.cookie = cookie.partition(";")[0]
        self.sent_to = response.getheader("hx-redirect", "")
        body = response.read().decode()
        if response.status >= 400:
            raise SystemExit(f"{address}: {response.status} {body}")
        return body

    def _token(self) -> str:
        return str(re.findall(r'name="csrf" value="(\w+)"', self.ask("/sign-in"))[0])

    def submit(self, address: str, **form: str) -> str:
        return self.ask(address, {"csrf": self._token(), **form})


def announced_port(output: Iterable[str]) -> int:
    for line in output:
        announcement = re.search(r"is at \S+:(\d+)", line)
        if announcement:
            return int(announcement[1])
    raise SystemExit("The server did not start.")


@contextmanager
def demo(folder: str = "") -> Iterator[int]:
    """Serve the demo from this folder or from a temporary one, and give its port."""
    with tempfile.TemporaryDirectory() as temporary:
        command = [sys.executable, "-m", "tacroom", "serve", "--demo", "--port", "0"]
        command += ["--data-dir", folder or temporary]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                yield announced_port(server.stdout or ())
            finally:
                server.terminate()


def report(name: str, seconds: list[float], baseline: list[float] | None = None) -> None:
    typical = 1000 * median(seconds)
    slow = 1000 * quantiles(seconds, n=20)[-1]
    line = f"{name:44} median {typical:6.1f} ms  95th {slow:6.1f} ms"
    if baseline:
        line += f"  {median(seconds) / median(baseline):.1f} times the baseline"
    print(line)


def recomputation(chair: Chair) -> None:
    """Every request has a new value, so none can be answered from a cache."""
    addresses = {
        "Bare route with one query": ("/healthz?{}", ""),
        "Hake recomputed, as a slider moves": (HAKE + "?set.b_para={}", "result"),
        "Hake recomputed with the whole page redrawn": (HAKE + "?set.b_para={}", ""),
    }
    times: dict[str, list[float]] = {name: [] for name in addresses}
    # The kinds take turns, so that a change in the machine's load falls on all alike.
    for block in range(0, REQUESTS, 50):
        for name, (address, part) in addresses.items():
            for count in range(block, block + 50):
                start = time.perf_counter()
                chair.ask(address.format(80000 + count), part=part)
                times[name].append(time.perf_counter() - start)
    baseline = next(iter(times.values()))
    for name, seconds in times.items():
        report(name, seconds, None if seconds is baseline else baseline)


async def follow(port: int, address: str, arrivals: asyncio.Queue[tuple[int, float]]) -> None:
    """Follow as a guest, and note each version of the screen with the time that it came."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    try:
        writer.write(
            f"GET {address} HTTP/1.0\r\nHost: 127.0.0.1\r\nAccept-Encoding: gzip\r\n\r\n".encode()
        )
        await reader.readuntil(b"\r\n\r\n")
        unpack = zlib.decompressobj(31)  # 31 asks for gzip's framing
        rest = b""
        while chunk := await reader.read(1 << 20):
            *events, rest = (rest + unpack.decompress(chunk)).split(b"\n\n")
            for event in events:
                version = re.search(rb'"version": (\d+)', event[-1000:])
                if version:
                    arrivals.put_nowait((int(version[1]), time.perf_counter()))
    finally:
        writer.close()


async def broadcast(chair: Chair, port: int, meeting: int, followers: int) -> list[float]:
    """Give the seconds from the chair sending a change until the last follower has all of it."""
    chair.submit(
        "/groups/1/meetings", title="Benchmark", review="hake/tac", **{"year.hake/tac": "2016"}
    )
    link = re.findall(r"/join/\w+", chair.ask(f"/meetings/{meeting}"))[0]
    arrivals: asyncio.Queue[tuple[int, float]] = asyncio.Queue()
    tasks = [
        asyncio.create_task(follow(port, f"{link}/events?name=guest{n}", arrivals))
        for n in range(followers)
    ]

    async def everyone(version: int) -> float:
        heard = [await asyncio.wait_for(arrivals.get(), 20) for _ in range(followers)]
        if any(arrived != version for arrived, _ in heard):
            raise SystemExit(f"Change {version} was lost or repeated.")
        return heard[-1][1]

    await everyone(1)
    seconds = []
    for count in range(CHANGES):
        await asyncio.sleep(0.05)
        form = {"csrf": chair.csrf, "publish": "yes", "set.b_para": str(80000 + count)}
        start = time.perf_counter()
        sending = asyncio.create_task(
            asyncio.to_thread(chair.ask, f"/meetings/{meeting}/items/1/screen", form, "result")
        )
        seconds.append(await everyone(count + 2) - start)
        await sending
    for task in tasks:
        task.cancel()
    return seconds


def main() -> None:
    with demo() as port:
        chair = Chair(port)
        print(f"{os.cpu_count()} cores, shared by the server, PostgreSQL and this client")
        recomputation(chair)
        to_single = asyncio.run(broadcast(chair, port, meeting=1, followers=1))
        report("A hake change reaches 1 follower", to_single)
        to_many = asyncio.run(broadcast(chair, port, meeting=2, followers=200))
        report("A hake change reaches the last of 200", to_many, to_single)
        print(f"Every follower had each of the {CHANGES} changes.")


if __name__ == "__main__":
    main()
