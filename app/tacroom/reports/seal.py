"""What every report prints, so that a paper copy can later be checked against a bundle."""

from dataclasses import dataclass

from sqlalchemy.orm import Session

from tacroom.store import signing
from tacroom.store.records import StockRecords
from tacroom.workflow.accounts.installation import signing_key


@dataclass(frozen=True)
class Seal:
    """It names one state of a stock's trail, and the key that signs its bundles."""

    stock: str
    length: int
    head: str
    fingerprint: str

    @property
    def rows(self) -> list[list[str]]:
        return [
            [f"Head of the audit chain at entry {self.length}", self.head],
            ["Fingerprint of the key", self.fingerprint],
        ]


def seal_of(session: Session, records: StockRecords) -> Seal:
    fingerprint = signing.fingerprint(signing.public_key(signing_key(session)))
    return Seal(records.name, records.length, records.head, fingerprint)
