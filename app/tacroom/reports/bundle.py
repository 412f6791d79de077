"""The audit bundle: one signed ZIP with all of a stock's record. docs/audit.md gives the format."""

import hashlib
import json
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from typing import IO, TypedDict

from tacroom import __version__
from tacroom.reports.bundle_files import FIRST_FORMAT, original_paths, record_files
from tacroom.reports.bundle_guide import guide
from tacroom.store import signing
from tacroom.store.records import StockRecords

FORMAT = 2
FORMATS_READ = (FIRST_FORMAT, FORMAT)
MANIFEST = "manifest.json"
SIGNATURE = "manifest.sig"
LOG = "audit.jsonl"
PAGE = "index.html"


class ListedFile(TypedDict):
    path: str
    sha256: str


class Manifest(TypedDict):
    """The signature is of this, and through its hashes of every other file."""

    format: int
    stock: str
    entries: int
    head: str
    exported_at: str
    software: str
    public_key: str
    files: list[ListedFile]  # in their order in the ZIP


def write_bundle(
    out: IO[bytes], records: StockRecords, original: Callable[[str], bytes], key: bytes
) -> None:
    """`original` gives a stored file by its hash. `key` is the installation's private key."""
    public_key = signing.public_key(key)
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        listed = []
        for path, pieces in _files(records, original, signing.fingerprint(public_key)):
            listed.append(_add_file(archive, path, pieces))
        manifest = Manifest(
            format=FORMAT,
            stock=records.name,
            entries=records.length,
            head=records.head,
            exported_at=datetime.now(UTC).isoformat(timespec="seconds"),
            software=__version__,
            public_key=public_key.hex(),
            files=listed,
        )
        content = json.dumps(manifest, indent=1).encode()
        archive.writestr(MANIFEST, content)
        archive.writestr(SIGNATURE, signing.sign(key, content).hex())


def _files(
    records: StockRecords, original: Callable[[str], bytes], fingerprint: str
) -> Iterator[tuple[str, Iterable[bytes]]]:
    """Each file is made only when its turn comes, so that they are never all in memory."""
    originals = original_paths(records, FORMAT)
    yield PAGE, guide(records, originals, fingerprint)
    yield LOG, (f"{record.entry.body}\n".encode() for record in records.recorded)
    for path, content in record_files(records, FORMAT):
        yield path, [content]
    for digest, path in originals.items():
        yield path, [original(digest)]


def _add_file(archive: zipfile.ZipFile, path: str, pieces: Iterable[bytes]) -> ListedFile:
    member = zipfile.ZipInfo(path, time.localtime()[:6])
    member.compress_type = zipfile.ZIP_DEFLATED
    digest = hashlib.sha256()
    with archive.open(member, "w") as file:
        for piece in pieces:
            file.write(piece)
            digest.update(piece)
    return ListedFile(path=path, sha256=digest.hexdigest())
