"""Creating a stock, and publishing it."""

from sqlalchemy import select, text
from sqlalchemy.orm import Session

from tacroom.errors import InputError, NotFoundError
from tacroom.store import audit
from tacroom.store.entries.stocks import PublicationSet, StockCreated
from tacroom.store.models import Stock, Trail, User
from tacroom.store.records import StockRecords
from tacroom.workflow.accounts.roles import require_role, roles_in
from tacroom.workflow.fields import free_slug, line
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.stocks.records_cache import records_of

_NAMING_LOCK = 0x7AC1


def add_stock_row(session: Session, group_id: int, name: str, trail: Trail) -> Stock:
    """Its name must be new to its group. Its name in addresses is new to the installation."""
    # Without the lock, two people could find the same name free at once.
    session.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _NAMING_LOCK})
    if session.scalar(select(Stock.id).filter_by(group_id=group_id, name=name)):
        raise InputError(f"This working group already has a stock named {name}.")
    taken = set(session.scalars(select(Stock.slug)))
    slug = free_slug(name, taken, otherwise="stock")
    stock = Stock(slug=slug, name=name, group_id=group_id, trail=trail)
    session.add(stock)
    session.flush()
    return stock


def create_stock(session: Session, user: User, group_id: int, name: str) -> StockAccess:
    roles = roles_in(session, user, group_id)
    require_role(roles, "scientist")
    name = line(name, "the stock's name")
    stock = add_stock_row(session, group_id, name, audit.new_trail())
    access = StockAccess(session, user, stock, roles)
    with access.change("scientist"):
        access.append(StockCreated(slug=stock.slug, name=stock.name, group=stock.group.name))
    return access


def set_public(access: StockAccess, is_public: bool) -> None:
    """The flag is the stock's and not its trail's, so that an imported stock starts private."""
    with access.change("chair"):
        # Another chair may have set it while this change waited.
        access.session.refresh(access.stock, ["is_public"])
        if access.stock.is_public != is_public:
            access.stock.is_public = is_public
            access.append(PublicationSet(public=is_public))


def published(session: Session, slug: str) -> tuple[Stock, StockRecords]:
    """Find a stock for someone who has not signed in. A private one is not found."""
    # PostgreSQL refuses a text that holds NUL.
    if "\x00" not in slug:
        stock = session.scalar(select(Stock).filter_by(slug=slug, is_public=True))
        if stock is not None:
            return stock, records_of(session, stock.trail)
    raise NotFoundError("There is no such page.")
