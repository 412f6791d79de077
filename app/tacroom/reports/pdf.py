"""A document as PDF, through Typst. The content goes in as data, so it stays text."""

import json
import shutil
import tempfile
from dataclasses import asdict
from pathlib import Path

import typst

from tacroom.bundled import TEMPLATES
from tacroom.reports.document import Document


def as_pdf(document: Document) -> bytes:
    content = {
        "title": document.title,
        "subtitle": document.subtitle,
        "mark": document.mark,
        "blocks": [asdict(block) for block in document.blocks],
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = shutil.copyfile(TEMPLATES / "reports" / "document.typ", folder / "document.typ")
        for number, picture in enumerate(document.pictures):
            (folder / f"{number}.png").write_bytes(picture)
        return typst.compile(source, root=folder, sys_inputs={"content": json.dumps(content)})
