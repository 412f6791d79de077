"""Checking a bundle, with no server, database or network."""

import hashlib
import io
import json
import math
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO, Any

from tacroom.errors import InputError, RefusalError
from tacroom.notation import exact
from tacroom.reports.bundle import (
    FORMAT,
    FORMATS_READ,
    LOG,
    MANIFEST,
    PAGE,
    SIGNATURE,
    Manifest,
)
from tacroom.reports.bundle_files import original_paths, record_files
from tacroom.rules.evaluator import EVALUATOR_VERSION
from tacroom.rules.further_results import in_words, with_further
from tacroom.store import signing
from tacroom.store.chain import BrokenTrailError, Entry, checked, sha256
from tacroom.store.entries.reviews import Recommendation
from tacroom.store.records import StockRecords
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.recommendations import adopted_answer
from tacroom.workflow.reviews.reviews import open_review

MAX_UNPACKED = 1_000_000_000
SHORTEST_HASH = 16
# A bundle can hold anything, and reading what tacroom did not write raises one of these.
_MALFORMED = (KeyError, TypeError, ValueError, AttributeError, IndexError, RecursionError)


@dataclass
class Verification:
    """What was learnt of a bundle, in sentences.

    `altered` tells what is not as it was written, and `recomputed` what another evaluator gives
    differently.
    """

    archive: zipfile.ZipFile
    altered: list[str] = field(default_factory=list)
    recomputed: list[str] = field(default_factory=list)
    confirmed: list[str] = field(default_factory=list)
    records: StockRecords = field(default_factory=StockRecords)
    public_key: bytes = b""
    format: int = FORMAT
    hashes: dict[str, str] = field(default_factory=dict)  # of each file that unpacks

    def read(self, path: str) -> bytes:
        return self.archive.read(path)

    def originals(self) -> Iterator[bytes]:
        """Read the files that the bundle holds whole, one at a time, while its source is open."""
        return map(self.read, original_paths(self.records, self.format).values())

    def as_json(self) -> dict[str, Any]:
        return {
            "holds": not (self.altered or self.recomputed),
            "stock": self.records.name,
            "head": self.records.head,
            "fingerprint": signing.fingerprint(self.public_key),
            "altered": self.altered,
            "recomputed": self.recomputed,
            "confirmed": self.confirmed,
        }


def verify(
    source: IO[bytes], head: str | None = None, fingerprint: str | None = None
) -> Verification:
    """Check a bundle against itself, and against the head and fingerprint of a report if given."""
    if head is not None:
        head = _typed_hash(head, "head")
    if fingerprint is not None:
        fingerprint = _typed_hash(fingerprint, "fingerprint")
    verification = _unpacked(source)
    for name in (MANIFEST, SIGNATURE, LOG):
        if name not in verification.hashes:
            verification.altered.append(f"{name} was removed, or this is not a bundle.")
            return verification
    _check_contents(verification)
    if fingerprint:
        _check_fingerprint(fingerprint, verification)
    if head:
        _check_head(head, verification)
    if not verification.altered:
        count = len(verification.archive.namelist())
        verification.confirmed.insert(0, f"The signature and all {count} files hold.")
    return verification


def _typed_hash(text: str, option: str) -> str:
    digits = re.sub(r"[\s:-]", "", text).lower()
    if not re.fullmatch(rf"[0-9a-f]{{{SHORTEST_HASH},64}}", digits):
        raise InputError(
            f"Give at least the first {SHORTEST_HASH} characters of the {option}, "
            "as a report prints it."
        )
    return digits


def _unpacked(source: IO[bytes]) -> Verification:
    try:
        archive = zipfile.ZipFile(source)
    except (zipfile.BadZipFile, OSError, NotImplementedError, ValueError):
        raise InputError(
            "This is not a bundle, or it is cut short: it does not open as a ZIP file."
        ) from None
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
        raise InputError("The bundle unpacks to more than 1 GB, the most that is read.")
    verification = Verification(archive)
    for member in archive.infolist():
        name = member.filename
        try:
            verification.hashes[name] = _hash_of(archive, member)
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError):
            # A ZIP may hold an earlier file of the same name.
            verification.hashes.pop(name, None)
            verification.altered.append(f"{name} was altered or damaged: it does not unpack.")
    return verification


def _hash_of(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> str:
    digest = hashlib.sha256()
    with archive.open(member) as file:
        while piece := file.read(2**18):
            digest.update(piece)
    return digest.hexdigest()


def _check_contents(verification: Verification) -> None:
    malformed = "was altered: it does not have the form that tacroom writes."
    try:
        manifest = _checked_manifest(verification)
        _check_files(manifest, verification)
    except _MALFORMED:
        verification.altered.append(f"{MANIFEST} {malformed}")
        return
    try:
        _check_chain(manifest, verification)
        _check_copies(manifest, verification)
    except BrokenTrailError as error:
        verification.altered.append(str(error))
    except (*_MALFORMED, RefusalError):
        verification.altered.append(f"{LOG} {malformed}")


def _checked_manifest(verification: Verification) -> Manifest:
    content = verification.read(MANIFEST)
    manifest: Manifest = json.loads(content)
    verification.public_key = bytes.fromhex(manifest["public_key"])
    written = verification.read(SIGNATURE).decode(errors="replace")
    signature = bytes.fromhex(written) if re.fullmatch("[0-9a-f]{128}", written) else b""
    is_signed = signing.is_signed(verification.public_key, content, signature)
    if not is_signed:
        verification.altered.append(
            f"{MANIFEST} or {SIGNATURE} was altered: the signature does not match."
        )
    if manifest["format"] in FORMATS_READ:
        verification.format = manifest["format"]
    elif is_signed:
        raise InputError(
            f"This bundle is of format {manifest['format']}. Upgrade tacroom to check it."
        )
    return manifest


def _listed_hashes(manifest: Manifest) -> dict[str, str]:
    return {file["path"]: file["sha256"] for file in manifest["files"]}


def _check_files(manifest: Manifest, verification: Verification) -> None:
    names = verification.archive.namelist()
    listed = _listed_hashes(manifest)
    expected = [*listed, MANIFEST, SIGNATURE]
    # They are counted, since a ZIP can hold two files of the same name.
    added = Counter(names) - Counter(expected)
    removed = Counter(expected) - Counter(names)
    verification.altered += [f"{name} was added." for name in added]
    verification.altered += [f"{name} was removed." for name in removed]
    if not (added or removed) and names != expected:
        verification.altered.append("The files were reordered.")
    for path, digest in listed.items():
        if path in verification.hashes and verification.hashes[path] != digest:
            verification.altered.append(
                f"{path} was altered: it does not match its hash in the manifest."
            )


def _check_chain(manifest: Manifest, verification: Verification) -> None:
    entries = _chained_entries(manifest, verification.archive)
    records = StockRecords()
    for entry in entries:
        if entry.kind == Recommendation.KIND:
            # It is worked out again from the stock as it stood just before.
            records = records.extended(entries[records.length : entry.number - 1])
            _check_recommendation(records, Recommendation.read(entry), verification)
    verification.records = records.extended(entries[records.length :])
    for record in verification.records.recorded:
        _ = record.sentence  # an entry that cannot be told is not one that tacroom wrote
    verification.confirmed.insert(0, f"The chain of {len(entries)} entries holds.")


def _chained_entries(manifest: Manifest, archive: zipfile.ZipFile) -> list[Entry]:
    with io.TextIOWrapper(archive.open(LOG), "utf-8", newline="\n") as lines:
        bodies = (line.removesuffix("\n") for line in lines)
        rows = ((body, sha256(body)) for body in bodies)
        entries = list(checked(rows, manifest["head"]))
    trails = {entry.trail for entry in entries}
    if len(entries) != manifest["entries"] or len(trails) != 1:
        raise BrokenTrailError(
            "The audit log was altered: its entries are not those that the manifest counts."
        )
    return entries


def _check_recommendation(
    before: StockRecords, adopted: Recommendation, verification: Verification
) -> None:
    name = f"{adopted.procedure_name}, {adopted.year} (entry {adopted.entry.number})"
    result = None
    steps = None
    further_fault = None
    # Inputs that give no result are a difference like any other.
    with suppress(InputError):
        answer = adopted_answer(before, adopted)
        outcome = answer.outcome if adopted.is_exceptional else answer.required()
        steps = outcome.as_json()["steps"] if outcome else None
        result = answer.result
        further_fault = _further_difference(adopted, answer)
    if adopted.pins != open_review(before, adopted.procedure, adopted.year).pins():
        verification.altered.append(
            f"{name} was altered: it does not pin the data, rule and previous TAC of its time."
        )
    elif adopted.is_exceptional and not _is_declared(before, adopted):
        verification.altered.append(
            f"{name} was altered: it departs from the rule with no declaration before it."
        )
    elif result != adopted.rule_result or not _agree(adopted.steps, steps):
        _tell_difference(name, adopted, _result_difference(adopted, result), verification)
    elif further_fault:
        _tell_difference(name, adopted, further_fault, verification)
    else:
        text = f"{name} recomputes to {with_further(answer.headline, adopted.further_adopted)}."
        if adopted.is_exceptional:
            figure = answer.rule.amount(adopted.result)
            text += f" Under exceptional circumstances the group adopted {figure}."
        verification.confirmed.append(text)


def _is_declared(before: StockRecords, adopted: Recommendation) -> bool:
    verdict = before.procedure(adopted.procedure).verdict(adopted.year)
    if verdict is None or not verdict.is_exceptional:
        return False
    return verdict.entry.number == adopted.declaration


def _agree(recorded: object, computed: object) -> bool:
    if isinstance(recorded, dict) and isinstance(computed, dict):
        if recorded.keys() != computed.keys():
            return False
        return all(_agree(recorded[key], computed[key]) for key in recorded)
    if isinstance(recorded, int | float) and isinstance(computed, float):
        # Other processors differ in the last bits.
        return math.isclose(recorded, computed, rel_tol=1e-9, abs_tol=1e-12)
    return recorded == computed


def _further_difference(adopted: Recommendation, answer: Answer) -> str | None:
    due = [] if adopted.is_exceptional else answer.further_results
    without_departure = adopted.further_without_departure or []
    pairs = [(adopted.further_adopted, due), (without_departure, answer.further_without_departure)]
    for recorded, computed in pairs:
        if recorded != computed:
            records = f"records the further results {in_words(recorded) or 'none'}"
            return f"{records}, but its inputs give {in_words(computed) or 'none'}"
    return None


def _result_difference(adopted: Recommendation, result: float | None) -> str:
    if result == adopted.rule_result:
        gives = "another working"
    elif result is None:
        gives = "no result"
    else:
        gives = exact(result)
    return f"records {exact(adopted.rule_result)}, but its inputs give {gives}"


def _tell_difference(
    name: str, adopted: Recommendation, difference: str, verification: Verification
) -> None:
    """A difference is an alteration only if the same evaluator made both figures."""
    if adopted.evaluator == EVALUATOR_VERSION:
        verification.altered.append(f"{name} was altered: it {difference}.")
        return
    which = "a later, corrected" if adopted.evaluator < EVALUATOR_VERSION else "an earlier"
    versions = f"version {EVALUATOR_VERSION}, against {adopted.evaluator} at adoption"
    verification.recomputed.append(f"{name} {difference} under {which} evaluator ({versions}).")


def _check_copies(manifest: Manifest, verification: Verification) -> None:
    """Someone who signs a bundle anew could make its files disagree with its chain."""
    expected = {}
    for path, content in record_files(verification.records, verification.format):
        expected[path] = sha256(content)
    for digest, path in original_paths(verification.records, verification.format).items():
        expected[path] = digest
    listed = _listed_hashes(manifest)
    for path in sorted({*expected, *listed} - {PAGE, LOG}):
        stays_in_folder = re.fullmatch(r"[\w/-]+\.\w+", path)
        if expected.get(path) != listed.get(path) or not stays_in_folder:
            verification.altered.append(
                f"{path} was altered, added or removed: it does not agree with the audit log."
            )


def _check_fingerprint(fingerprint: str, verification: Verification) -> None:
    if signing.fingerprint(verification.public_key).startswith(fingerprint):
        verification.confirmed.append("It was signed by the key with the fingerprint given.")
    else:
        verification.altered.append(
            "The bundle was signed by another key than the one with the fingerprint given."
        )


def _check_head(head: str, verification: Verification) -> None:
    records = verification.records
    for record in records.recorded:
        if record.entry.hash.startswith(head):
            verification.confirmed.append(
                f"The head given is entry {record.entry.number} of {records.length}: "
                "all up to it is as it was then."
            )
            return
    verification.altered.append(
        "The head given is not in this chain: it was altered, "
        "or the bundle is older than the report."
    )
