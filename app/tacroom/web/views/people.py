"""The working groups as the administrator's page lists them."""

from dataclasses import dataclass

from tacroom.store.models import Invitation, User, WorkingGroup
from tacroom.workflow.accounts.accounts import Directory


@dataclass(frozen=True)
class GroupView:
    group: WorkingGroup
    others: list[User]  # those who have an account, and are not in this group
    invitations: list[Invitation]


def group_views(directory: Directory) -> list[GroupView]:
    views = []
    for group in directory.groups:
        members = {membership.user_id for membership in group.memberships}
        others = [person for person in directory.people if person.id not in members]
        invitations = [
            invitation for invitation in directory.invitations if invitation.group_id == group.id
        ]
        views.append(GroupView(group, others, invitations))
    return views
