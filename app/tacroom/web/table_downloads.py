"""A table as a download. Its route has two addresses, which end in .csv and .xlsx."""

from collections.abc import Iterable, Mapping, Sequence

from fastapi import Request, Response

from tacroom.intake.formats.tacroom_csv import TableRow, csv_file, csv_pieces
from tacroom.web.rendering import download

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def workbook_of(tables: Mapping[str, Iterable[TableRow]]) -> bytes:
    # XlsxWriter is slow to import, so it loads when the first workbook is asked for.
    from tacroom.reports.table_workbook import table_workbook

    return table_workbook(tables)


def download_table(request: Request, rows: Iterable[TableRow], name: str) -> Response:
    """Send the rows, header first, in the format that the address ends in.

    Rows that are made one by one are sent as CSV in pieces, so that a long file is never whole.
    """
    if request.scope["path"].endswith(".xlsx"):
        return download(workbook_of({"Table": rows}), f"{name}.xlsx", _XLSX)
    if isinstance(rows, Sequence):
        return download(csv_file(rows), f"{name}.csv", "text/csv")
    return download(csv_pieces(rows), f"{name}.csv", "text/csv")
