"""Who may do what to a stock, and the transaction in which they do it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TypeVar, cast

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from tacroom.errors import NotFoundError
from tacroom.store import audit, originals, proving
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
    """Prove that an entry can be read back, store it, and give the records that end with it.

    The caller's transaction must hold the trail's lock, and `records` must be those at its head.
    """
    with proving.refusing_unfit("this change"):
        entry = audit.next_entry(stock.trail, actor, record.KIND, record.as_json())
    extended = proving.proved(records, [entry])
    proving.prove_files_kept(extended.recorded[-1], partial(originals.is_kept, session, stock))
    audit.append(session, stock.trail, entry)
    return extended


@dataclass
class StockAccess:
    """One person's access to one stock, through which they read it and change it."""

    session: Session
    user: User
    stock: Stock
    roles: frozenset[str]
    _uncommitted: StockRecords | None = None  # the records so far, during a change

    @property
    def records(self) -> StockRecords:
        if self._uncommitted is not None:
            return self._uncommitted
        return records_of(self.session, self.stock.trail)

    def require(self, *roles: str) -> None:
        require_role(self.roles, *roles)

    @contextmanager
    def change(self, *roles: str) -> Iterator[StockRecords]:
        """Make a change that is stored whole or not at all, by someone with one of these roles.

        It waits for any other change to the stock, and gives the records as they then stand.
        """
        self.require(*roles)
        if self._uncommitted is not None:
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


def stock_access(session: Session, user: User, slug: str) -> StockAccess:
    """Another group's stock is not found, so that its existence is not given away."""
    # PostgreSQL refuses a text that holds NUL.
    if "\x00" not in slug:
        row = session.execute(_ONE_STOCK, {"user": user.id, "slug": slug}).first()
        if row is not None:
            stock, roles = row
            return StockAccess(session, user, stock, frozenset(roles))
    raise NotFoundError("There is no such stock in your working groups.")


def stocks_of_user(
    session: Session,
    user: User,
    find: str = "",
    group: int | None = None,
    skip: int = 0,
    most: int | None = None,
) -> list[StockAccess]:
    """List a person's stocks by group and then by name. `find` is any part of the name."""
    # A person may have thousands, so only those that will be listed are loaded whole.
    stock_ids = _stock_ids_in_order(session, user, find, group)[skip:][:most]
    query = _STOCKS.where(Membership.user_id == user.id, Stock.id.in_(stock_ids))
    accesses = {}
    for stock, roles in session.execute(query):
        accesses[stock.id] = StockAccess(session, user, stock, frozenset(roles))
    # The person may have left a group between the two queries.
    return [accesses[stock_id] for stock_id in stock_ids if stock_id in accesses]


def _stock_ids_in_order(session: Session, user: User, find: str, group: int | None) -> list[int]:
    part_of_name = line(find, "the name to find", required=False)
    query = (
        _STOCKS.with_only_columns(Stock.group_id, Stock.name, Stock.id)
        .where(Membership.user_id == user.id)
        .where(Stock.name.icontains(part_of_name, autoescape=True))
    )
    if group:
        query = query.where(Stock.group_id == group)
    # They are sorted here, since PostgreSQL's regular expressions are too slow to sort by.
    rows = session.connection().execute(query).all()
    keys = [(group_id, _sortable(name), stock_id) for group_id, name, stock_id in rows]
    return [stock_id for _, _, stock_id in sorted(keys)]


@lru_cache(10_000)
def _sortable(name: str) -> str:
    """Pad the numbers in a name, so that Cod 27.4 comes before Cod 27.12."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(12), name.casefold())
