"""The audit bundle: one signed ZIP with all of a stock's record. docs/audit.md gives the format."""

import json
import re
import zipfile
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from typing import IO

from jinja2 import Environment, FileSystemLoader

from tacroom import __version__
from tacroom.bundled import TEMPLATES
from tacroom.intake.formats import own
from tacroom.rules.mathematics import equation_markup
from tacroom.store import signing
from tacroom.store.chain import canonical, sha256
from tacroom.store.records import STUDIES, Revision, StockRecords
from tacroom.workflow.sentences import sentence

FORMAT = 1
MANIFEST, SIGNATURE, LOG, PAGE = "manifest.json", "manifest.sig", "audit.jsonl", "index.html"
File = tuple[str, bytes]


def record_files(records: StockRecords) -> Iterator[tuple[int, File]]:
    """Each record again as a file of its own, with its entry's number. Verification compares these byte for byte."""
    for entry in records.entries:
        details, content = entry.details, canonical(entry.details).encode()
        if entry.kind == "series_revised":
            path = f"series/{details['series']}/{details['revision']}.csv"
            content = own.write({details["series"]: Revision(entry).observations})
        elif entry.kind == "rule_drafted":
            path, content = f"rules/{details['procedure']}/{details['version']}.toml", details["text"].encode()
        elif entry.kind == "recommendation_adopted":
            path = f"recommendations/{details['procedure']}/{details['year']}-{details['number']}.json"
        elif entry.kind == "tac_recorded":
            path = f"tacs/{details['procedure']}/{details['year']}-entry-{entry.number}.json"
        elif entry.kind == "meeting_closed":
            path = f"minutes/entry-{entry.number}.json"
        else:
            continue
        yield entry.number, (path, content)


def original_paths(records: StockRecords) -> dict[str, str]:
    """By hash. The name keeps only its ending, so that the file opens in the right program."""
    paths: dict[str, str] = {}
    for entry in records.entries:
        if entry.kind in STUDIES:
            paths.setdefault(entry.details["results"], f"results/{entry.details['results']}.json")
        source = entry.details.get("source") or {}
        for digest in filter(None, (source.get("sha256"), source.get("errors_sha256"))):
            ending = re.search(r"\.(csv|tsv|txt|dat|ss|xlsx|xls|ods)$", source["filename"].lower())
            paths.setdefault(digest, f"originals/{digest}{ending[0] if ending else '.txt'}")
    return paths


def _page(records: StockRecords, fingerprint: str) -> bytes:
    templates = Environment(loader=FileSystemLoader(TEMPLATES), autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return (
        templates.get_template("reports/bundle.html")
        .render(
            records=records,
            fingerprint=fingerprint,
            sentence=sentence,
            paths={number: path for number, (path, _) in record_files(records)},
            originals=original_paths(records),
            mathematics=equation_markup,
        )
        .encode()
    )


def write_bundle(out: IO[bytes], records: StockRecords, original: Callable[[str], bytes], key: bytes) -> None:
    public = signing.public_key(key)

    def files() -> Iterator[File]:
        yield PAGE, _page(records, signing.fingerprint(public))
        yield LOG, "".join(f"{entry.body}\n" for entry in records.entries).encode()
        yield from (file for _, file in record_files(records))
        yield from ((path, original(digest)) for digest, path in original_paths(records).items())

    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        listed = []
        for path, content in files():
            archive.writestr(path, content)
            listed.append({"path": path, "sha256": sha256(content)})
        fields = {
            "format": FORMAT,
            "stock": records.name,
            "entries": len(records.entries),
            "head": records.head,
            "exported_at": datetime.now(UTC).isoformat(timespec="seconds"),
            "software": __version__,
            "public_key": public.hex(),
            "files": listed,
        }
        manifest = json.dumps(fields, indent=1).encode()
        archive.writestr(MANIFEST, manifest)
        archive.writestr(SIGNATURE, signing.sign(key, manifest).hex())
