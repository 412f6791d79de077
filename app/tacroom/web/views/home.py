"""The home page, which lists a person's stocks by working group."""

from dataclasses import dataclass

from sqlalchemy.orm import Session

from tacroom.store.models import Meeting, Membership, User
from tacroom.web.views.overview import PAGE, Standing, standing_of
from tacroom.workflow.accounts.roles import memberships_of
from tacroom.workflow.meetings.meetings import meetings_in_session
from tacroom.workflow.stocks.access import stocks_of_user


@dataclass(frozen=True)
class GroupSection:
    membership: Membership
    stocks: list[Standing]  # only those on this page
    meetings: list[Meeting]  # in session


@dataclass(frozen=True)
class HomePage:
    groups: list[GroupSection]  # all the person's
    find: str
    group: int  # 0 for all
    skip: int
    has_more: bool
    size: int = PAGE

    @property
    def is_paged(self) -> bool:
        """Say whether the person may have stocks that are not on this page."""
        return bool(self.find or self.skip or self.group or self.has_more)

    @property
    def has_one_group(self) -> bool:
        return len(self.groups) == 1

    @property
    def sections(self) -> list[GroupSection]:
        """A page that lists only some stocks leaves out the groups that have nothing on it."""
        if self.has_one_group or not self.is_paged:
            return self.groups
        sections = []
        for section in self.groups:
            if section.stocks or section.meetings or section.membership.group_id == self.group:
                sections.append(section)
        return sections


def home_page_of(session: Session, user: User, find: str, group: int, skip: int) -> HomePage:
    # One more than fits shows whether there is another page.
    accesses = stocks_of_user(session, user, find, group, skip, PAGE + 1)
    sections = {}
    for membership in memberships_of(session, user):
        sections[membership.group_id] = GroupSection(membership, stocks=[], meetings=[])
    for access in accesses[:PAGE]:
        # The person may have left the group since its stocks were listed.
        if section := sections.get(access.stock.group_id):
            section.stocks.append(standing_of(session, access.stock))
    for meeting in meetings_in_session(session, list(sections)):
        sections[meeting.group_id].meetings.append(meeting)
    return HomePage(list(sections.values()), find, group, skip, has_more=len(accesses) > PAGE)
