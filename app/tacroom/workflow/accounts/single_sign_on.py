"""Whose account a provider's word opens. It never lets in someone who was not invited."""

from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from tacroom.errors import InputError, NotSignedInError
from tacroom.store.entries.accounts import IdentityLinked
from tacroom.store.models import Identity, User
from tacroom.workflow.accounts import accounts
from tacroom.workflow.accounts.credentials import DEACTIVATED, user_with_email
from tacroom.workflow.accounts.installation import account_change
from tacroom.workflow.fields import prose


@dataclass(frozen=True)
class Claims:
    """What the provider says of the person who has signed in there."""

    issuer: str  # the provider's address
    subject: str  # its lasting identifier for the person
    name: str
    email: str
    is_verified: bool  # whether it has checked the email address
    how_to_verify: str = ""  # a sentence for the administrator, where it has not


def _linked_user(session: Session, claims: Claims) -> User | None:
    subject = prose(claims.subject, "the provider's name for you")
    identity = session.get(Identity, (claims.issuer, subject))
    if identity is None:
        return None
    return identity.user


def is_linked(session: Session, user: User, issuer: str) -> bool:
    query = select(Identity).filter_by(user_id=user.id, issuer=issuer).limit(1)
    return session.scalar(query) is not None


def link(session: Session, user: User, claims: Claims) -> None:
    """Let this sign-on open the account from now on."""
    with account_change(session) as record:
        linked = _linked_user(session, claims)
        if linked is None:
            session.add(Identity(issuer=claims.issuer, subject=claims.subject, user_id=user.id))
            record(user, IdentityLinked(issuer=claims.issuer))
        elif linked.id != user.id:
            raise InputError("That sign-on already opens another account here.")


def _user_with_same_email(session: Session, claims: Claims) -> User | None:
    """An address is matched only once, since a provider may later give it to someone else."""
    if not claims.is_verified or not claims.email:
        return None
    user = user_with_email(session, claims.email)
    if user and is_linked(session, user, claims.issuer):
        raise NotSignedInError(
            "The account with your address belongs to another sign-on. Ask the administrator."
        )
    return user


def _create_account(session: Session, claims: Claims, invitation: str) -> User:
    if not claims.email:
        raise InputError(
            "The provider gave no email address. Open the link again, and choose a password. "
            "Then link the sign-on on your account page."
        )
    name = claims.name or accounts.invitation_for(session, invitation).invitee
    identity = Identity(issuer=claims.issuer, subject=claims.subject)
    return accounts.create_account(session, invitation, name, claims.email, identity)


def _no_account(claims: Claims) -> NotSignedInError:
    """The words are the same whether or not an account has the address, which may be forged."""
    sentences = ["No account here is linked to that sign-on."]
    if not claims.is_verified:
        sentences.append("It came with no verified email address to find one by.")
    sentences.append(
        "Ask the administrator for an invitation or, if you have a password, "
        "sign in with it and link the two on your account page."
    )
    if not claims.is_verified and claims.how_to_verify:
        sentences.append(f"For the administrator: {claims.how_to_verify}")
    return NotSignedInError(" ".join(sentences))


def account_for(session: Session, claims: Claims, invitation: str = "") -> User:
    """Find the account that a sign-on opens or, given an invitation's secret, create it."""
    user = _linked_user(session, claims)
    if user is None:
        user = _user_with_same_email(session, claims)
    if user is None and invitation:
        return _create_account(session, claims, invitation)
    if user is None:
        raise _no_account(claims)
    if not user.is_active:
        raise NotSignedInError(DEACTIVATED)
    link(session, user, claims)
    if invitation:
        accounts.accept_invitation(session, invitation, user)
    return user
