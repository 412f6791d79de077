"""Who may do what to a stock, and the transaction in which they do it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from types import SimpleNamespace
from typing import Any, TypeVar, cast

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from tacroom.errors import NotFoundError
from tacroom.store import audit, originals, proving
from tacroom.store.chain import Entry
from tacroom.store.entries.base import StockRecord
from tacroom.store.models import Membership, Stock, User
from tacroom.store.records import StockRecords
from tacroom.workflow.accounts.roles import require_role
from tacroom.workflow.fields import line
from tacroom.workflow.stocks.records_cache import records_of

Kind = TypeVar("Kind", bound=StockRecord)

_STOCKS = select(Stock, Membership.roles).join(Membership, Membership.group_id == Stock.group_id)
_ONE_STOCK = _STOCKS.where(Membership.user_id == bindparam("user"), Stock.slug == bindparam("slug"))


def append_to_stock(
    session: Session, stock: Stock, records: StockRecords, actor: User, record: StockRecord
) -> StockRecords:
    """Every new entry of a stock is proved here, and ends the records that are given back.

    The caller's transaction must hold the trail's lock, and `records` must be those at its head.
    """
    with proving.refusing_unfit("this change"):
        entry = audit.next_entry(stock.trail, actor, record.KIND, record.as_json())
    extended = proving.proved(records, [entry])
    proving.prove_files_kept(extended.recorded[-1], partial(originals.is_kept, session, stock))
    audit.append(session, stock.trail, entry)
    return extended


def untyped(kind: str, details: dict[str, Any]) -> Any:  # TRANSITION
    return SimpleNamespace(KIND=kind, as_json=lambda: details)


@dataclass
class StockAccess:
    """One person's access to one stock."""

    session: Session
    user: User
    stock: Stock
    roles: frozenset[str]
    _uncommitted: StockRecords | None = None  # the records so far, during a change

    @property
    def records(self) -> StockRecords:
        return self._uncommitted or records_of(self.session, self.stock.trail)

    def require(self, *roles: str) -> None:
        require_role(self.roles, *roles)

    @contextmanager
    def change(self, *roles: str) -> Iterator[StockRecords]:
        """All or nothing, after any other change to the stock. Gives the records as they then stand."""
        self.require(*roles)
        if self._uncommitted:
            raise RuntimeError("A change within another would commit half of it.")
        try:
            audit.lock(self.session, self.stock.trail)
            self._uncommitted = self.records
            yield self._uncommitted
            proving.prove_complete(self.records)
            self.session.commit()
        except BaseException:
            self.session.rollback()
            raise
        finally:
            self._uncommitted = None

    def append(self, record: Kind) -> Kind:
        """Add an entry to the trail, and give it back as it will be read from there."""
        if self._uncommitted is None:
            raise RuntimeError("Entries are written inside StockAccess.change.")
        self._uncommitted = append_to_stock(
            self.session, self.stock, self._uncommitted, self.user, record
        )
        return cast(Kind, self._uncommitted.recorded[-1])

    def record(self, kind: str, /, **details: Any) -> Entry:  # TRANSITION
        return cast(Entry, self.append(untyped(kind, details)).entry)


def stock_access(session: Session, user: User, slug: str) -> StockAccess:
    """Another group's stock is not found, so that its existence is not given away."""
    found = (
        None
        if "\x00" in slug
        else session.execute(_ONE_STOCK, {"user": user.id, "slug": slug}).first()
    )
    if found is None:
        raise NotFoundError("There is no such stock in your working groups.")
    return StockAccess(session, user, found[0], frozenset(found[1]))


@lru_cache(10_000)
def _as_counted(name: str) -> str:
    """Cod 27.4 comes before Cod 27.12. PostgreSQL's regular expressions are too slow to sort by."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(12), name.casefold())


def stocks_of_user(
    session: Session,
    user: User,
    find: str = "",
    group: int | None = None,
    skip: int = 0,
    most: int | None = None,
) -> list[StockAccess]:
    """By group and then by name. `find` is any part of the name."""
    named = Stock.name.icontains(line(find, "the name to find", required=False), autoescape=True)
    own = _STOCKS.where(Membership.user_id == user.id)
    query = own.with_only_columns(Stock.group_id, Stock.name, Stock.id).where(named)
    names = (
        session.connection().execute(query.where(Stock.group_id == group) if group else query).all()
    )
    in_order = sorted((owner, _as_counted(name), number) for owner, name, number in names)
    ids = [number for *_, number in in_order[skip:][:most]]
    found = {
        stock.id: (stock, frozenset(roles))
        for stock, roles in session.execute(own.where(Stock.id.in_(ids)))
    }
    return [StockAccess(session, user, *found[number]) for number in ids if number in found]
