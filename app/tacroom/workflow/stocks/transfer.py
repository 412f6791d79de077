"""Taking a stock's whole trail out of this installation, and bringing one in."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from sqlalchemy import select
from sqlalchemy.orm import Session

from tacroom.errors import InputError, NotFoundError, suggestion
from tacroom.store import audit, proving, signing
from tacroom.store.models import AuditEntry, Stock, Trail, User
from tacroom.store.originals import is_kept, keep, original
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
    records: StockRecords
    original: Callable[[str], bytes]  # by hash
    key: bytes


def _check_withheld_files(session: Session, stock: Stock, records: StockRecords) -> None:
    """A bundle vouches for their hashes. Only an imported stock may be without one."""
    imported = last_import(records)
    for file in uploaded_files(records).values():
        was_uploaded_here = imported is None or file.entries[-1].number > imported.number
        if not file.is_shared and (was_uploaded_here or is_kept(session, stock, file.sha256)):
            original(session, stock, file.sha256)


def outgoing(session: Session, stock: Stock) -> Outgoing:
    """Read from the database itself and not the cache, so that nothing altered there gets signed."""
    records = StockRecords().extended(audit.entries(session, stock.trail))
    _check_withheld_files(session, stock, records)
    return Outgoing(records, partial(original, session, stock), signing_key(session))


def stock_named(session: Session, name: str) -> Stock:
    """For the command line, whose user holds the database."""
    if (stock := session.scalar(select(Stock).filter_by(slug=name))) is None:
        raise NotFoundError(
            f"There is no stock {name}. {suggestion(name, session.scalars(select(Stock.slug)))}"
        )
    return stock


def import_stock(
    session: Session,
    user: User,
    group_id: int,
    records: StockRecords,
    originals: Iterable[bytes],
    public_key: bytes,
    name: str = "",
) -> StockAccess:
    """Take in a verified trail unchanged. Its chain goes on here, with an entry that says where it came from."""
    roles = roles_in(session, user, group_id)
    require_role(roles, "scientist")
    proving.prove_complete(proving.proved(StockRecords(), records.entries))
    trail = Trail(uid=records.entries[0].trail, length=records.length, head=records.head)
    if session.scalar(select(Trail.id).filter_by(uid=trail.uid)) is not None:
        raise InputError(
            f"This installation already holds {records.name}, or an earlier import of it, and cannot hold its trail "
            "twice under any name. To let others see it, give them a role in its working group."
        )
    stock = add_stock_row(session, group_id, line(name or records.name, "the stock's name"), trail)
    session.add_all(
        AuditEntry(trail_id=trail.id, number=e.number, body=e.body, hash=e.hash)
        for e in records.entries
    )
    for content in originals:
        keep(session, stock, content)
    session.flush()
    access = StockAccess(session, user, stock, roles)
    with access.change("scientist"):
        details = {"slug": stock.slug, "name": stock.name, "group": stock.group.name}
        access.record("stock_imported", fingerprint=signing.fingerprint(public_key), **details)
    return access
