"""Who may do what to a stock, and the transaction in which they do it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session, joinedload

from tacroom.errors import ForbiddenError, NotFoundError
from tacroom.recent import Recent
from tacroom.store import audit
from tacroom.store.chain import BrokenTrailError, Entry
from tacroom.store.models import Membership, Stock, Trail, User
from tacroom.store.records import StockRecords
from tacroom.workflow.fields import line

ROLES = {
    "member": "Follows reviews, asks what if, and downloads the record",
    "scientist": "Adds stocks, values and rules",
    "chair": "Leads meetings, approves rules and adopts recommendations",
    "manager": "Records the TAC that was set",
}
# By the characters of their entries, which take about three times that in memory.
_cache = Recent[StockRecords](150_000_000, lambda records: sum(len(entry.body) for entry in records.entries))
_STOCKS = select(Stock, Membership.roles).join(Membership, Membership.group_id == Stock.group_id)
_ONE_STOCK = _STOCKS.where(Membership.user_id == bindparam("user"), Stock.slug == bindparam("slug"))


def records_of(session: Session, trail: Trail, remember: bool = True) -> StockRecords:
    """The records as of this state of the trail. Only entries that are new to this process are read."""
    known = _cache.get(trail.uid) or StockRecords()
    if known.head == trail.head:
        return known
    try:
        records = known.extended(audit.entries(session, trail, len(known.entries), known.head))
    except BrokenTrailError:
        # What is remembered may be another state of this trail, as after a backup is restored.
        records = StockRecords().extended(audit.entries(session, trail))
    return _cache.put(trail.uid, records) if remember else records


def require_role(held: frozenset[str], *roles: str) -> None:
    if roles and held.isdisjoint(roles):
        raise ForbiddenError(f"Only a {' or '.join(roles)} of this working group can do that.")


def roles_in(session: Session, user: User, group_id: int) -> frozenset[str]:
    membership = session.get(Membership, (user.id, group_id))
    if membership is None:
        raise NotFoundError("There is no such working group among yours.")
    return frozenset(membership.roles)


@dataclass
class Desk:
    """One person's access to one stock."""

    session: Session
    user: User
    stock: Stock
    roles: frozenset[str]
    _changing: bool = False

    @property
    def records(self) -> StockRecords:
        # Entries that may yet be rolled back must not reach the cache.
        return records_of(self.session, self.stock.trail, remember=not self._changing)

    def require(self, *roles: str) -> None:
        require_role(self.roles, *roles)

    @contextmanager
    def change(self, *roles: str) -> Iterator[StockRecords]:
        """All or nothing, after any other change to the stock. Gives the records as they then stand."""
        self.require(*roles)
        try:
            audit.lock(self.session, self.stock.trail)
            records = self.records
            self._changing = True
            yield records
            self.session.commit()
        except BaseException:
            self.session.rollback()
            raise
        finally:
            self._changing = False

    def record(self, kind: str, /, **details: Any) -> Entry:
        assert self._changing, "entries are written inside Desk.change"
        return audit.append(self.session, self.stock.trail, self.user, kind, details)


def desk_at(session: Session, user: User, slug: str) -> Desk:
    """Another group's stock is not found, so that its existence is not given away."""
    found = None if "\x00" in slug else session.execute(_ONE_STOCK, {"user": user.id, "slug": slug}).first()
    if found is None:
        raise NotFoundError("There is no such stock in your working groups.")
    return Desk(session, user, found[0], frozenset(found[1]))


@lru_cache(10_000)
def _as_counted(name: str) -> str:
    """Cod 27.4 comes before Cod 27.12. PostgreSQL's regular expressions are too slow to sort by."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(12), name.casefold())


def desks_of(
    session: Session, user: User, find: str = "", group: int | None = None, skip: int = 0, most: int | None = None
) -> list[Desk]:
    """By group and then by name. `find` is any part of the name."""
    named = Stock.name.icontains(line(find, "the name to find", required=False), autoescape=True)
    own = _STOCKS.where(Membership.user_id == user.id)
    query = own.with_only_columns(Stock.group_id, Stock.name, Stock.id).where(named)
    names = session.connection().execute(query.where(Stock.group_id == group) if group else query).all()
    in_order = sorted((owner, _as_counted(name), number) for owner, name, number in names)
    ids = [number for *_, number in in_order[skip:][:most]]
    found = {stock.id: (stock, frozenset(roles)) for stock, roles in session.execute(own.where(Stock.id.in_(ids)))}
    return [Desk(session, user, *found[number]) for number in ids if number in found]


def memberships_of(session: Session, user: User) -> list[Membership]:
    query = select(Membership).filter_by(user_id=user.id).options(joinedload(Membership.group))
    return list(session.scalars(query.order_by(Membership.group_id)))
