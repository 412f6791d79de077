"""Whose account a provider's word opens. It never lets in someone who was not invited."""

from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from tacroom.errors import InputError, NotSignedInError
from tacroom.store.models import Identity, User
from tacroom.workflow.accounts import accounts
from tacroom.workflow.accounts.credentials import DEACTIVATED, user_with_email
from tacroom.workflow.accounts.installation import account_change
from tacroom.workflow.fields import prose


@dataclass(frozen=True)
class Claims:
    issuer: str
    subject: str
    name: str
    email: str
    is_verified: bool  # the email address


def _known(session: Session, claims: Claims) -> User | None:
    identity = session.get(
        Identity, (claims.issuer, prose(claims.subject, "the provider's name for you"))
    )
    return identity.user if identity else None


def is_linked(session: Session, user: User, issuer: str) -> bool:
    return (
        session.scalar(select(Identity).filter_by(user_id=user.id, issuer=issuer).limit(1))
        is not None
    )


def link(session: Session, user: User, claims: Claims) -> None:
    with account_change(session) as record:
        if (known := _known(session, claims)) is None:
            session.add(Identity(issuer=claims.issuer, subject=claims.subject, user_id=user.id))
            record(user, "identity_linked", {"issuer": claims.issuer})
        elif known.id != user.id:
            raise InputError("That sign-on already opens another account here.")


def account_for(session: Session, claims: Claims, invitation: str = "") -> User:
    """An address is matched only once, since a provider may later give it to someone else."""
    user = _known(session, claims)
    if user is None and claims.is_verified and claims.email:
        user = user_with_email(session, claims.email)
        if user and is_linked(session, user, claims.issuer):
            raise NotSignedInError(
                "The account with your address belongs to another sign-on. Ask the administrator."
            )
    if user is None and invitation:
        if not claims.email:
            raise InputError(
                "The provider gave no email address. Open the link again, and choose a password."
            )
        name = claims.name or accounts.invitation_for(session, invitation).invitee
        identity = Identity(issuer=claims.issuer, subject=claims.subject)
        return accounts.create_account(session, invitation, name, claims.email, identity)
    if user is None:
        raise NotSignedInError(
            "No account here is linked to that sign-on. Ask the administrator for an invitation or, if you have a "
            "password, sign in with it and link the two on your account page."
        )
    if not user.is_active:
        raise NotSignedInError(DEACTIVATED)
    link(session, user, claims)
    if invitation:
        accounts.accept_invitation(session, invitation, user)
    return user
