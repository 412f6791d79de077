"""Taking a stock's whole trail out of this installation, and bringing one in."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from sqlalchemy import select
from sqlalchemy.orm import Session

from tacroom.errors import InputError, NotFoundError, suggestion
from tacroom.store import audit, originals, proving, signing
from tacroom.store.entries.stocks import StockImported
from tacroom.store.models import AuditEntry, Stock, Trail, User
from tacroom.store.records import StockRecords
from tacroom.workflow.accounts.installation import signing_key
from tacroom.workflow.accounts.roles import require_role, roles_in
from tacroom.workflow.fields import line
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.stocks.sources import uploaded_files
from tacroom.workflow.stocks.stocks import add_stock_row
from tacroom.workflow.stocks.uploaded_files import last_import


@dataclass(frozen=True)
class Outgoing:
    """A stock's bundle is written from these."""

    records: StockRecords
    original: Callable[[str], bytes]  # gives a stored file by its hash
    key: bytes  # the installation's private key


def outgoing(session: Session, stock: Stock) -> Outgoing:
    """Read from the database and not the cache, so that nothing altered there gets signed."""
    records = StockRecords().extended(audit.entries(session, stock.trail))
    _check_withheld_files(session, stock, records)
    return Outgoing(records, partial(originals.original, session, stock), signing_key(session))


def _check_withheld_files(session: Session, stock: Stock, records: StockRecords) -> None:
    """A bundle vouches for their hashes. Only an imported stock may be without one of them."""
    imported = last_import(records)
    for file in uploaded_files(records).values():
        # A shared file is checked as it goes into the bundle.
        if file.is_shared:
            continue
        was_uploaded_here = imported is None or file.used_by[-1].entry.number > imported.number
        if was_uploaded_here or originals.is_kept(session, stock, file.sha256):
            originals.original(session, stock, file.sha256)  # raises if altered or removed


def stock_named(session: Session, name: str) -> Stock:
    """No role is asked for: this serves the command line, whose user holds the database."""
    stock = session.scalar(select(Stock).filter_by(slug=name))
    if stock is None:
        known = session.scalars(select(Stock.slug))
        raise NotFoundError(f"There is no stock {name}. {suggestion(name, known)}")
    return stock


def import_stock(
    session: Session,
    user: User,
    group_id: int,
    records: StockRecords,
    files: Iterable[bytes],
    public_key: bytes,
    name: str = "",
) -> StockAccess:
    """Take in a verified trail unchanged, with the files that its bundle holds whole.

    Its chain goes on here, with an entry that says where it came from.
    """
    roles = roles_in(session, user, group_id)
    require_role(roles, "scientist")
    entries = [record.entry for record in records.recorded]
    proving.prove_complete(proving.proved(StockRecords(), entries))
    trail = Trail(uid=entries[0].trail, length=records.length, head=records.head)
    if session.scalar(select(Trail.id).filter_by(uid=trail.uid)) is not None:
        raise InputError(
            f"This installation already holds {records.name}, or an earlier import of it, "
            "and cannot hold its trail twice under any name. "
            "To let others see it, give them a role in its working group."
        )

    name = line(name or records.name, "the stock's name")
    stock = add_stock_row(session, group_id, name, trail)
    for entry in entries:
        row = AuditEntry(trail_id=trail.id, number=entry.number, body=entry.body, hash=entry.hash)
        session.add(row)
    for content in files:
        originals.keep(session, stock, content)
    session.flush()

    access = StockAccess(session, user, stock, roles)
    with access.change("scientist"):
        imported = StockImported(
            slug=stock.slug,
            name=stock.name,
            group=stock.group.name,
            fingerprint=signing.fingerprint(public_key),
        )
        access.append(imported)
    return access
