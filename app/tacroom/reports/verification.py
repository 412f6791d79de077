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
    original_paths,
    record_files,
)
from tacroom.rules.evaluator import EVALUATOR_VERSION
from tacroom.store import signing
from tacroom.store.chain import BrokenTrailError, checked, sha256
from tacroom.store.entries.reviews import Recommendation
from tacroom.store.records import StockRecords
from tacroom.workflow.reviews.recommendations import adopted_answer
from tacroom.workflow.reviews.reviews import open_review
from tacroom.workflow.stocks.sentences import sentence

MAX_UNPACKED = 1_000_000_000
SHORTEST_HASH = 16
_MALFORMED = (KeyError, TypeError, ValueError, AttributeError, IndexError, RecursionError)


@dataclass
class Verdict:
    """`altered` is what is not as it was written. `recomputed` is what another evaluator gives differently."""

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
        """One at a time, while the source is open."""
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


def _unpacked(source: IO[bytes]) -> Verdict:
    try:
        verdict = Verdict(archive := zipfile.ZipFile(source))
    except (zipfile.BadZipFile, OSError, NotImplementedError, ValueError):
        raise InputError(
            "This is not a bundle, or it is cut short: it does not open as a ZIP file."
        ) from None
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
        raise InputError("The bundle unpacks to more than 1 GB, the most that is read.")
    for member in archive.infolist():
        try:
            with archive.open(member) as file:
                digest = hashlib.sha256()
                while piece := file.read(2**18):
                    digest.update(piece)
            verdict.hashes[member.filename] = digest.hexdigest()
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError):
            verdict.hashes.pop(member.filename, None)
            verdict.altered.append(f"{member.filename} was altered or damaged: it does not unpack.")
    return verdict


def _check_files(names: list[str], manifest: dict[str, Any], verdict: Verdict) -> None:
    listed = {file["path"]: file["sha256"] for file in manifest["files"]}
    expected = [*listed, MANIFEST, SIGNATURE]
    added, removed = Counter(names) - Counter(expected), Counter(expected) - Counter(names)
    verdict.altered += [f"{name} was added." for name in added] + [
        f"{name} was removed." for name in removed
    ]
    if not (added or removed) and names != expected:
        verdict.altered.append("The files were reordered.")
    for path, digest in listed.items():
        if verdict.hashes.get(path, digest) != digest:
            verdict.altered.append(
                f"{path} was altered: it does not match its hash in the manifest."
            )


def _check_copies(manifest: dict[str, Any], verdict: Verdict) -> None:
    """Someone who signs a bundle anew could make its files disagree with its chain."""
    copies = record_files(verdict.records, verdict.format)
    originals = original_paths(verdict.records, verdict.format)
    expected = {path: sha256(content) for path, content in copies}
    expected |= {path: digest for digest, path in originals.items()}
    listed = {
        file["path"]: file["sha256"]
        for file in manifest["files"]
        if file["path"] not in (PAGE, LOG)
    }
    for path in sorted({*expected, *listed}):
        if expected.get(path) != listed.get(path) or not re.fullmatch(r"[\w/-]+\.\w+", path):
            verdict.altered.append(
                f"{path} was altered, added or removed: it does not agree with the audit log."
            )


def _agree(recorded: Any, computed: Any) -> bool:
    if isinstance(recorded, dict) and isinstance(computed, dict):
        return recorded.keys() == computed.keys() and all(
            _agree(recorded[key], computed[key]) for key in recorded
        )
    if isinstance(recorded, int | float) and isinstance(computed, float):
        return math.isclose(
            recorded, computed, rel_tol=1e-9, abs_tol=1e-12
        )  # other processors differ in the last bits
    return bool(recorded == computed)


def _is_declared(before: StockRecords, recommendation: Recommendation) -> bool:
    own = before.procedure(recommendation.details["procedure"]).verdict(recommendation.year)
    return bool(
        own and own.is_exceptional and own.entry.number == recommendation.details["declaration"]
    )


def _recompute(before: StockRecords, recommendation: Recommendation, verdict: Verdict) -> None:
    details = recommendation.details
    name = f"{details['name']}, {details['year']} (entry {recommendation.entry.number})"
    steps: Any = None
    try:
        answer = adopted_answer(before, recommendation)
        outcome = answer.outcome if recommendation.is_exceptional else answer.required()
        result, steps = answer.result, outcome and outcome.as_json()["steps"]
    except InputError:
        result = None
    pins = open_review(before, details["procedure"], details["year"]).pins()
    if recommendation.pins != pins:
        verdict.altered.append(
            f"{name} was altered: it does not pin the data, rule and previous TAC of its time."
        )
    elif recommendation.is_exceptional and not _is_declared(before, recommendation):
        verdict.altered.append(
            f"{name} was altered: it departs from the rule with no declaration before it."
        )
    elif result == recommendation.rule_result and _agree(details["steps"], steps):
        departs = f" Under exceptional circumstances the group adopted {answer.rule.amount(recommendation.result)}."
        verdict.confirmed.append(
            f"{name} recomputes to {answer.headline}.{departs * recommendation.is_exceptional}"
        )
    else:
        gives = (
            "another working"
            if result == recommendation.rule_result
            else exact(result)
            if result is not None
            else "no result"
        )
        difference = f"records {exact(recommendation.rule_result)}, but its inputs give {gives}"
        if details["evaluator"] == EVALUATOR_VERSION:
            verdict.altered.append(f"{name} was altered: it {difference}.")
        else:
            which = (
                "a later, corrected" if details["evaluator"] < EVALUATOR_VERSION else "an earlier"
            )
            versions = f"version {EVALUATOR_VERSION}, against {details['evaluator']} at adoption"
            verdict.recomputed.append(f"{name} {difference} under {which} evaluator ({versions}).")


def _check_chain(manifest: dict[str, Any], verdict: Verdict) -> None:
    with io.TextIOWrapper(verdict.archive.open(LOG), "utf-8", newline="\n") as lines:
        bodies = (line.removesuffix("\n") for line in lines)
        entries = list(checked(((body, sha256(body)) for body in bodies), manifest["head"]))
    if len(entries) != manifest["entries"] or len({entry.trail for entry in entries}) != 1:
        raise BrokenTrailError(
            "The audit log was altered: its entries are not those that the manifest counts."
        )
    records = StockRecords()
    for entry in entries:
        if entry.kind == "recommendation_adopted":
            records = records.extended(entries[records.length : entry.number - 1])
            _recompute(records, Recommendation.read(entry), verdict)
    verdict.records = records.extended(entries[records.length :])
    for entry in entries:
        sentence(entry)  # an entry that cannot be told is not one that tacroom wrote
    verdict.confirmed.insert(0, f"The chain of {len(entries)} entries holds.")


def _typed_hash(text: str, option: str) -> str:
    digits = re.sub(r"[\s:-]", "", text).lower()
    if not re.fullmatch(rf"[0-9a-f]{{{SHORTEST_HASH},64}}", digits):
        raise InputError(
            f"Give at least the first {SHORTEST_HASH} characters of the {option}, as a report prints it."
        )
    return digits


def _check_against_report(head: str | None, fingerprint: str | None, verdict: Verdict) -> None:
    if fingerprint and signing.fingerprint(verdict.public_key).startswith(fingerprint):
        verdict.confirmed.append("It was signed by the key with the fingerprint given.")
    elif fingerprint:
        verdict.altered.append(
            "The bundle was signed by another key than the one with the fingerprint given."
        )
    if head and (
        entry := next((e for e in verdict.records.entries if e.hash.startswith(head)), None)
    ):
        count = verdict.records.length
        verdict.confirmed.append(
            f"The head given is entry {entry.number} of {count}: all up to it is as it was then."
        )
    elif head:
        verdict.altered.append(
            "The head given is not in this chain: it was altered, or the bundle is older than the report."
        )


def verify(source: IO[bytes], head: str | None = None, fingerprint: str | None = None) -> Verdict:
    head = None if head is None else _typed_hash(head, "head")
    fingerprint = None if fingerprint is None else _typed_hash(fingerprint, "fingerprint")
    verdict = _unpacked(source)
    names = verdict.archive.namelist()
    if absent := [name for name in (MANIFEST, SIGNATURE, LOG) if name not in verdict.hashes]:
        verdict.altered.append(f"{absent[0]} was removed, or this is not a bundle.")
        return verdict
    part = MANIFEST
    try:
        manifest = json.loads(verdict.read(MANIFEST))
        verdict.public_key = bytes.fromhex(manifest["public_key"])
        written = verdict.read(SIGNATURE).decode(errors="replace")
        signature = bytes.fromhex(written) if re.fullmatch("[0-9a-f]{128}", written) else b""
        if not signing.is_signed(verdict.public_key, verdict.read(MANIFEST), signature):
            verdict.altered.append(
                f"{MANIFEST} or {SIGNATURE} was altered: the signature does not match."
            )
        elif manifest["format"] not in FORMATS_READ:
            raise InputError(
                f"This bundle is of format {manifest['format']}. Upgrade tacroom to check it."
            )
        if manifest["format"] in FORMATS_READ:
            verdict.format = manifest["format"]
        _check_files(names, manifest, verdict)
        part = LOG
        _check_chain(manifest, verdict)
        _check_copies(manifest, verdict)
    except BrokenTrailError as error:
        verdict.altered.append(str(error))
    except (*_MALFORMED, RefusalError) as error:
        if part == MANIFEST and isinstance(error, InputError):
            raise
        verdict.altered.append(
            f"{part} was altered: it does not have the form that tacroom writes."
        )
    _check_against_report(head, fingerprint, verdict)
    if not verdict.altered:
        verdict.confirmed.insert(0, f"The signature and all {len(names)} files hold.")
    return verdict
