"""Entries about accounts and working groups, which have a trail of their own."""

from tacroom.notation import listing
from tacroom.store.entries.base import AccountRecord


class AccountCreated(AccountRecord, frozen=True, kw_only=True):
    KIND = "account_created"
    TITLE = "Account created"

    administrator: bool

    def action(self) -> str:
        return "created the first account." if self.administrator else "created an account."


class PasswordChanged(AccountRecord, frozen=True, kw_only=True):
    KIND = "password_changed"
    TITLE = "Password changed"

    def action(self) -> str:
        return "changed their password."


class PasswordReset(AccountRecord, frozen=True, kw_only=True):
    KIND = "password_reset"
    TITLE = "Password reset"

    def action(self) -> str:
        return "set a password by a reset link."


class IdentityLinked(AccountRecord, frozen=True, kw_only=True):
    KIND = "identity_linked"
    TITLE = "Single sign-on linked"

    issuer: str

    def action(self) -> str:
        return f"linked their account to single sign-on at {self.issuer}."


class TokenCreated(AccountRecord, frozen=True, kw_only=True):
    KIND = "token_created"
    TITLE = "Token created"

    name: str

    def action(self) -> str:
        return f"created the API token {self.name}."


class TokenRevoked(AccountRecord, frozen=True, kw_only=True):
    KIND = "token_revoked"
    TITLE = "Token revoked"

    name: str

    def action(self) -> str:
        return f"revoked the API token {self.name}."


class GroupCreated(AccountRecord, frozen=True, kw_only=True):
    KIND = "group_created"
    TITLE = "Group created"

    group: str

    def action(self) -> str:
        return f"created the working group {self.group}."


class Invited(AccountRecord, frozen=True, kw_only=True):
    KIND = "invited"
    TITLE = "Invitation made"

    invitee: str
    group: str
    roles: list[str]

    def action(self) -> str:
        return f"invited {self.invitee} to {self.group} as {listing(self.roles)}."


class InvitationWithdrawn(AccountRecord, frozen=True, kw_only=True):
    KIND = "invitation_withdrawn"
    TITLE = "Invitation withdrawn"

    invitee: str

    def action(self) -> str:
        return f"withdrew the invitation for {self.invitee}."


class PersonRecord(AccountRecord, frozen=True, kw_only=True):
    """An entry about someone's account, which need not be its author's."""

    person: str
    email: str


class AccountAdded(PersonRecord, frozen=True, kw_only=True):
    KIND = "account_added"
    TITLE = "Account added"

    administrator: bool

    def action(self) -> str:
        if self.administrator:
            return f"added an account for {self.person}, as an administrator."
        return f"added an account for {self.person}."


class ResetLinkMade(PersonRecord, frozen=True, kw_only=True):
    KIND = "reset_link_made"
    TITLE = "Reset link made"

    def action(self) -> str:
        return f"made a password reset link for {self.person}."


class CredentialsRevoked(PersonRecord, frozen=True, kw_only=True):
    KIND = "credentials_revoked"
    TITLE = "Signed out everywhere"

    def action(self) -> str:
        return f"ended all sessions and tokens of {self.person}."


class AccountActivitySet(PersonRecord, frozen=True, kw_only=True):
    KIND = "account_activity_set"
    TITLE = "Account deactivated or reactivated"

    active: bool

    def action(self) -> str:
        verb = "reactivated" if self.active else "deactivated"
        return f"{verb} the account of {self.person}."


class AdministratorSet(PersonRecord, frozen=True, kw_only=True):
    KIND = "administrator_set"
    TITLE = "Administrator set"

    administrator: bool

    def action(self) -> str:
        if self.administrator:
            return f"made {self.person} an administrator."
        return f"made {self.person} no longer an administrator."


class RolesSet(PersonRecord, frozen=True, kw_only=True):
    KIND = "roles_set"
    TITLE = "Roles set"

    group: str
    before: list[str]
    roles: list[str]

    def action(self) -> str:
        if not self.roles:
            return f"removed {self.person} from {self.group}."
        return f"made {self.person} {listing(self.roles)} in {self.group}."
