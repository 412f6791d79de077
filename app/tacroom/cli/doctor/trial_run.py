"""Run as a process of its own, since a broken library can end the process that loads it.

Each argument is a module to import, or PDF. For each it prints a line that holds any error.
"""

import importlib
import json
import sys

from tacroom.cli.doctor.findings import described

PDF = "PDF"
MARK = "tried: "  # libraries may print lines of their own


def _make_pdf() -> None:
    from tacroom.reports.document import Document
    from tacroom.reports.pdf import as_pdf

    if not as_pdf(Document("tacroom doctor", "A trial page")).startswith(b"%PDF"):
        raise ValueError("what Typst made is not a PDF")


def _try(step: str) -> str:
    try:
        if step == PDF:
            _make_pdf()
        else:
            importlib.import_module(step)
    except Exception as error:
        return described(error)
    return ""


if __name__ == "__main__":
    for step in sys.argv[1:]:
        print(f"\n{MARK}{json.dumps(_try(step))}", flush=True)
