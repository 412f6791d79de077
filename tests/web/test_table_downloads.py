"""Every CSV download has an Excel twin, with the same cells and for the same people."""

import csv
import io
import re
import zipfile

import openpyxl
import pytest
from fastapi.routing import iter_route_contexts

from tacroom.cpue.spec import preset
from tacroom.workflow.reviews.tacs import record_tac
from tacroom.workflow.studies import hauls, standardisations
from tests.support import HOSTILE, ROOT

STOCK = "/stocks/horse-mackerel"


def csv_routes(app):
    return [route for route in iter_route_contexts(app.routes) if route.path.endswith(".csv")]


def twin_of(address):
    return address.removesuffix(".csv") + ".xlsx"


def assert_same_cells(csv_content, sheet):
    lines = list(csv.reader(io.StringIO(csv_content.decode("utf-8-sig"))))
    for line, cells in zip(lines, sheet.rows, strict=True):
        for field, cell in zip(line, cells, strict=True):
            # A trail's first previous hash is 64 zeros, and must stay text.
            if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?(e[+-]\d+)?", field):
                assert cell.data_type == "n" and cell.value == float(field), cell
            else:
                assert (cell.value or "") == field.removeprefix("'"), cell
                assert cell.data_type != "f"


def test_every_csv_route_has_a_twin_served_by_the_same_function(client):
    app = client().app
    endpoints = {route.path: route.endpoint for route in iter_route_contexts(app.routes)}
    assert len(csv_routes(app)) >= 9
    for route in csv_routes(app):
        assert endpoints.get(twin_of(route.path)) is route.endpoint, route.path


def test_only_the_helper_sends_csv_and_only_the_macro_links_to_it():
    senders = []
    for path in (ROOT / "app").rglob("*.py"):
        if "text/csv" in path.read_text(encoding="utf-8"):
            senders.append(path.name)
    assert senders == ["table_downloads.py"]
    linkers = []
    for path in (ROOT / "templates").rglob("*.html"):
        if re.search(r"href=[^>]*\.csv", path.read_text(encoding="utf-8")):
            linkers.append(path.name)
    assert linkers == ["bundle.html"]  # it links to the files inside a bundle


def test_every_linked_table_has_the_same_cells_and_readers_in_both_formats(client, access, engine):
    files = [file.sha256 for file in hauls.haul_files(access("scientist"))]
    run = standardisations.start(access("scientist"), preset("horse-mackerel-2013"), files)
    standardisations.perform(engine, run.id)
    record_tac(access("manager"), "midwater-tac", 2013, 34650, HOSTILE)
    scientist = client("scientist")
    others = [client(), client("member"), client("administrator")]
    pages = ["", "/audit", "/series/cpue", "/procedures/midwater-tac", "/fits/1", "/trials/1"]
    pages += ["/tunings/1", f"/cpue/{run.id}"]
    html = "".join(scientist.get(STOCK + page).text for page in pages)
    html += scientist.get(re.search(r'href="([^"]*/about)"', html)[1]).text
    links = set(re.findall(r'href="([^"]*\.csv)"', html))
    for route in csv_routes(scientist.app):
        pattern = re.sub(r"\{\w+\}", "[^/]+", route.path)
        assert any(re.fullmatch(pattern, link) for link in links), f"Visit a page for {route.path}"

    for link in links:
        twin = twin_of(link)
        assert f'href="{twin}"' in html
        as_csv, as_xlsx = scientist.get(link), scientist.get(twin)
        (sheet,) = openpyxl.load_workbook(io.BytesIO(as_xlsx.content))
        assert_same_cells(as_csv.content, sheet)
        name = as_csv.headers["content-disposition"].replace(".csv", ".xlsx")
        assert as_xlsx.headers["content-disposition"] == name
        for other in others:
            assert other.get(twin).status_code == other.get(link).status_code, link


@pytest.mark.parametrize("study", ["fits", "trials"])
def test_zip_of_a_study_has_a_sheet_for_each_table_of_results(client, study):
    content = client("member").get(f"{STOCK}/{study}/1/all.zip").content
    archive = zipfile.ZipFile(io.BytesIO(content))
    book = openpyxl.load_workbook(io.BytesIO(archive.read("tables.xlsx")))
    tables = [name for name in archive.namelist() if re.fullmatch(r"\w+\.csv", name)]
    assert [f"{sheet.title}.csv" for sheet in book] == tables
    for sheet in book:
        assert_same_cells(archive.read(f"{sheet.title}.csv"), sheet)


def test_tacs_download_with_what_was_recommended_and_what_was_set(client, access):
    record_tac(access("scientist"), "midwater-tac", 2001, 34000.5, "Old paper", "recommended", True)
    record_tac(access("manager"), "midwater-tac", 2001, 33000, "=Gazette 12", "set", True)
    download = client("member").get(f"{STOCK}/procedures/midwater-tac/tacs.xlsx")
    header, earliest, *_ = openpyxl.load_workbook(io.BytesIO(download.content)).active.values
    assert header[:4] == ("year", "recommended", "set", "unit")
    assert earliest == (2001, 34000.5, 33000, "t", None, "=Gazette 12")
