"""TRANSITION: to be deleted."""

from typing import Any

import msgspec

from tacroom.store.chain import Entry
from tacroom.store.entries import read
from tacroom.store.entries.base import KINDS as _KINDS
from tacroom.store.entries.meetings import Dissent
from tacroom.store.entries.reviews import GapDecision, Verdict
from tacroom.store.entries.series import Revision

KINDS = {name: (kind.TITLE,) for name, kind in _KINDS.items()}


def sentence(entry: Entry) -> str:
    return read(entry).sentence


def changes_of(details: Any) -> Any:
    return msgspec.json.decode(msgspec.json.encode(details), type=Revision).changes


def recorded_gap(gap: Any) -> Any:
    return msgspec.convert(gap, GapDecision).gap


def verdict_grounds(details: Any) -> list[str]:
    return msgspec.convert(details, Verdict).grounds


def dissent_subject(dissent: Any) -> str:
    return msgspec.convert({"author": "", **dissent}, Dissent).subject
