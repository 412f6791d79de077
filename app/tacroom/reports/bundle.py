"""The audit bundle: one signed ZIP with all of a stock's record. docs/audit.md gives the format."""

import hashlib
import json
import re
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from typing import IO

from jinja2 import Environment, FileSystemLoader

from tacroom import __version__
from tacroom.bundled import TEMPLATES
from tacroom.rules.mathematics import equation_markup
from tacroom.store import signing
from tacroom.store.records import STUDIES, StockRecords
from tacroom.workflow.stocks.entry_files import content_of, path_of
from tacroom.workflow.stocks.sentences import sentence
from tacroom.workflow.stocks.sources import WITH_SOURCE, uploaded_files, values_used

FORMAT = 2
# Format 1 holds every upload whole, and no extracts.
FORMATS_READ = (1, FORMAT)
MANIFEST, SIGNATURE, LOG, PAGE = "manifest.json", "manifest.sig", "audit.jsonl", "index.html"


def _record_paths(records: StockRecords) -> dict[int, str]:
    paths = {entry.number: path_of(entry) for entry in records.entries}
    return {number: path for number, path in paths.items() if path}


def _extract_paths(records: StockRecords) -> dict[int, str]:
    paths = {}
    for entry in records.entries:
        if entry.kind in WITH_SOURCE and entry.details.get("source"):
            paths[entry.number] = f"extracts/entry-{entry.number}.csv"
    return paths


def record_files(records: StockRecords, bundle_format: int = FORMAT) -> Iterator[tuple[str, bytes]]:
    """Each record again as a file of its own. Verification compares these byte for byte."""
    for number, path in _record_paths(records).items():
        yield path, content_of(records.entries[number - 1])
    if bundle_format > 1:
        for number, path in _extract_paths(records).items():
            yield path, values_used([records.entries[number - 1]])


def original_paths(records: StockRecords, bundle_format: int = FORMAT) -> dict[str, str]:
    """By hash. The name keeps only its ending, so that the file opens in the right program."""
    paths: dict[str, str] = {}
    for entry in records.entries:
        if entry.kind in STUDIES:
            paths.setdefault(entry.details["results"], f"results/{entry.details['results']}.json")
    for digest, file in uploaded_files(records).items():
        if file.is_shared or bundle_format == 1:
            ending = re.search(r"\.(csv|tsv|txt|dat|ss|xlsx|xls|ods)$", file.filename.lower())
            paths.setdefault(digest, f"originals/{digest}{ending[0] if ending else '.txt'}")
    return paths


def _page(records: StockRecords, fingerprint: str) -> Iterator[bytes]:
    templates = Environment(
        loader=FileSystemLoader(TEMPLATES), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    stream = templates.get_template("reports/bundle.html").stream(
        records=records,
        fingerprint=fingerprint,
        sentence=sentence,
        paths=_record_paths(records),
        extracts=_extract_paths(records),
        originals=original_paths(records),
        mathematics=equation_markup,
    )
    stream.enable_buffering(1000)
    return (piece.encode() for piece in stream)


def write_bundle(
    out: IO[bytes], records: StockRecords, original: Callable[[str], bytes], key: bytes
) -> None:
    public = signing.public_key(key)

    def files() -> Iterator[tuple[str, Iterable[bytes]]]:
        yield PAGE, _page(records, signing.fingerprint(public))
        yield LOG, (f"{entry.body}\n".encode() for entry in records.entries)
        yield from ((path, [content]) for path, content in record_files(records))
        yield from ((path, [original(digest)]) for digest, path in original_paths(records).items())

    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        listed = []
        for path, pieces in files():
            member, digest = zipfile.ZipInfo(path, time.localtime()[:6]), hashlib.sha256()
            member.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(member, "w") as file:
                for piece in pieces:
                    file.write(piece)
                    digest.update(piece)
            listed.append({"path": path, "sha256": digest.hexdigest()})
        fields = {
            "format": FORMAT,
            "stock": records.name,
            "entries": records.length,
            "head": records.head,
            "exported_at": datetime.now(UTC).isoformat(timespec="seconds"),
            "software": __version__,
            "public_key": public.hex(),
            "files": listed,
        }
        manifest = json.dumps(fields, indent=1).encode()
        archive.writestr(MANIFEST, manifest)
        archive.writestr(SIGNATURE, signing.sign(key, manifest).hex())
