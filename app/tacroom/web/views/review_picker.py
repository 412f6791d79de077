"""The list from which a chair picks the reviews for an agenda."""

from dataclasses import dataclass

from sqlalchemy.orm import Session

from tacroom.store.models import User
from tacroom.web import addresses
from tacroom.web.views.overview import PAGE, Standing, standing_of
from tacroom.workflow.stocks.access import stocks_of_user

_MOST_TICKED = 8


@dataclass(frozen=True)
class ReviewPicker:
    """One page of a group's stocks, each with its open reviews."""

    group: int
    find: str  # any part of a stock's name
    skip: int  # the stocks before this page
    stocks: list[Standing]
    has_more: bool

    @property
    def review_count(self) -> int:
        return sum(len(stock.reviews) for stock in self.stocks)

    @property
    def is_empty(self) -> bool:
        return self.review_count == 0 and not self.has_more

    @property
    def is_short(self) -> bool:
        """A group with few reviews usually takes them all in one meeting."""
        return self.review_count <= _MOST_TICKED and not self.has_more

    @property
    def search_address(self) -> str:
        return addresses.root(f"/groups/{self.group}/reviews")

    @property
    def next_page_address(self) -> str:
        return addresses.next_page(self.search_address, {"find": self.find}, self.skip, PAGE)


def review_picker(
    session: Session, user: User, group: int, find: str = "", skip: int = 0
) -> ReviewPicker:
    # The one stock too many shows whether there is another page.
    accesses = stocks_of_user(session, user, find, group, skip, PAGE + 1)
    stocks = [standing_of(session, access.stock) for access in accesses[:PAGE]]
    return ReviewPicker(group, find, skip, stocks, has_more=len(accesses) > PAGE)
