"""Reading, previewing and saving a long table: python benchmarks/long_table.py

The tables are simulated, with a row for each year of each series. Each step's baseline is the same
step on a tenth of the rows, so a ratio of 10 is linear and one of 100 is quadratic. Times are
processor time, which other work on the machine changes least.
"""

import json
import random
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from html import unescape
from pathlib import Path

import psutil
from live_meeting import Chair, demo

# By the number of rows. The larger two reach the limit of 1,000 series.
YEARS = {10_000: 100, 40_000: 40, 100_000: 100}
# The least that any reader must do, in a process of its own as the command is.
PLAIN_READER = """
import csv, json, sys
series = {}
for row in csv.DictReader(open(sys.argv[1])):
    series.setdefault(row["stock"], {})[int(row["year"])] = float(row["index"]), float(row["cv"])
print(json.dumps(series))
"""

Times = dict[str, dict[int, float]]  # by step, and then by the number of rows


def table(rows: int, name: str, seed: int) -> str:
    draw = random.Random(seed)
    lines = ["stock,year,index,cv"]
    for stock in range(rows // YEARS[rows]):
        for year in range(2025 - YEARS[rows], 2025):
            index = draw.lognormvariate(7, 0.3)
            lines.append(f"{name} {stock},{year},{index:.1f},{draw.uniform(0.1, 0.4):.2f}")
    return "\n".join(lines)


def processor_time() -> float:
    """Add up the seconds used by the server and by the commands that have ended."""
    here = psutil.Process()
    used = here.cpu_times()
    seconds: float = used.children_user + used.children_system
    for child in here.children():
        used = child.cpu_times()
        seconds += used.user + used.system
    return seconds


@contextmanager
def timing(times: Times, step: str, rows: int) -> Iterator[None]:
    start = processor_time()
    yield
    times[step][rows] = processor_time() - start


def read(rows: int, times: Times) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.csv")
        path.write_text(table(rows, "Cod", seed=1), encoding="utf-8")
        with timing(times, "Python's csv module", rows):
            plain = subprocess.check_output([sys.executable, "-c", PLAIN_READER, path])
        command = [sys.executable, "-m", "tacroom", "read", str(path), "--json"]
        with timing(times, "tacroom read", rows):
            printed = subprocess.check_output(command)
    series = json.loads(printed)["series"]
    for name, years in json.loads(plain).items():
        if series[name] != {year: index for year, (index, _) in years.items()}:
            raise SystemExit(f"{name} was read wrongly.")


def redirect(scientist: Chair, address: str, **form: str) -> str:
    """Submit a form, and return the address that it leads to."""
    scientist.submit(address, **form)
    return scientist.sent_to


def field(page: str, name: str) -> str:
    return unescape(re.findall(rf'name="{name}" value="([^"]*)"', page)[0])


def upload(scientist: Chair, stock: str, text: str, rows: int, step: str, times: Times) -> None:
    scientist.connection.close()  # the server lets an idle one go
    address = redirect(scientist, f"{stock}/uploads", text=text)
    with timing(times, f"Preview, {step}", rows):
        page = scientist.submit(f"{address}/preview", add_all="yes", matched_under="{}")
    form = {name: field(page, name) for name in ("basis", "matched_under")}
    with timing(times, f"Save, {step}", rows):
        scientist.submit(address, reason="Simulated", add_all="yes", **form)
    if scientist.sent_to != stock:
        raise SystemExit("The table was not saved.")


def main() -> None:
    times: Times = defaultdict(dict)
    with demo() as port:
        scientist = Chair(port, "scientist")
        scientist.connection.timeout = 900
        # The first preview imports what it draws with, so it is not counted.
        stock = redirect(scientist, "/groups/1/stocks", name="First")
        upload(scientist, stock, "year,index\n2020,1\n2021,2", 2, "", defaultdict(dict))
        for rows in YEARS:
            read(rows, times)
            scientist.connection.close()  # the server has let it go meanwhile
            stock = redirect(scientist, "/groups/1/stocks", name=f"Long {rows}")
            upload(scientist, stock, table(rows, "Cod", 1), rows, "an empty stock", times)
            upload(scientist, stock, table(rows, "Cod", 2), rows, "every value revised", times)
            upload(scientist, stock, table(rows, "Ling", 3), rows, "as many new series", times)

    print("Rows".ljust(32), *(f"{rows:9,}" for rows in YEARS), " Last over first")
    for step, by_size in times.items():
        seconds = list(by_size.values())
        ratio = seconds[-1] / seconds[0]
        print(step.ljust(32), *(f"{taken:7.2f} s" for taken in seconds), f"{ratio:6.1f}")


if __name__ == "__main__":
    main()
