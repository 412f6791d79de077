"""What the preview of a large file adds to reading it: python benchmarks/upload_preview.py

The file is a simulated long table of 1,000 series. The baseline is `read_series` on the same bytes.
"""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import process_time

from live_meeting import demo

from tacroom.intake import read_series
from tacroom.store.database import open_database, open_session
from tacroom.store.models import StagedUpload
from tacroom.web.forms.posted import Fields
from tacroom.web.forms.upload import read_corrections, read_gestures
from tacroom.web.rendering import templates
from tacroom.web.views.upload_preview import preview_page_of
from tacroom.workflow.demo import demo_user
from tacroom.workflow.series import uploads
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.stocks.stocks import create_stock

SERIES = 1000
ACTIONS = {
    "first preview": {},
    "a search": {"search": "stock 742"},
    "a click": {"tool": "skip", "point": "5"},
}


def simulated_table(years: int) -> bytes:
    rows = ["stock,year,index"]
    for stock in range(SERIES):
        for year in range(2024 - years, 2024):
            rows.append(f"stock {stock},{year},{1 + (stock * year) % 97 / 10}")
    return "\n".join(rows).encode()


def drawn(access: StockAccess, upload: StagedUpload, sent: dict[str, str]) -> str:
    form = Fields(list(sent.items()))
    view = preview_page_of(access, upload, read_corrections(form), read_gestures(form))
    if view.preview is None:
        raise SystemExit(f"The file was not read: {view.fault}")
    template = templates.get_template("series/preview_body.html")
    return template.render(records=view.records, view=view, csrf="")


def seconds(work: Callable[[], object]) -> float:
    """Each is timed once and in a user's order, since the last reading is kept."""
    start = process_time()
    work()
    return process_time() - start


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        demo(folder),
        open_database(Path(folder), None) as engine,
        open_session(engine) as session,
    ):
        access = create_stock(session, demo_user(session, "scientist"), 1, "Made up")
        drawn(access, uploads.stage(access, "warm-up.csv", simulated_table(2)), {})
        for years in (10, 100):
            content = simulated_table(years)
            upload = uploads.stage(access, "simulated.csv", content)
            baseline = seconds(partial(read_series, content))
            print(f"{SERIES * years:,} rows: read in {baseline:.2f} s")
            for action, sent in ACTIONS.items():
                ratio = seconds(partial(drawn, access, upload, sent)) / baseline
                print(f"  {action}: {ratio:.1f} times that")
            print(f"  the page is {len(drawn(access, upload, ACTIONS['a click'])) / 1000:.0f} kB")


if __name__ == "__main__":
    main()
