"""The tables. A stock's records are the entries of its trail: see `records`."""

from datetime import UTC, datetime
from typing import Any, ClassVar

from sqlalchemy import ARRAY, JSON, DateTime, ForeignKey, Text, UniqueConstraint
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship


def now() -> datetime:
    return datetime.now(UTC)


class Base(DeclarativeBase):
    type_annotation_map: ClassVar = {
        str: Text,
        datetime: DateTime(timezone=True),
        list[str]: ARRAY(Text),
        dict[str, Any]: JSON,
    }


class Trail(Base):
    """A trail is one hash chain. Its row is the lock that puts changes in order."""

    __tablename__ = "trails"
    id: Mapped[int] = mapped_column(primary_key=True)
    uid: Mapped[str] = mapped_column(unique=True)
    length: Mapped[int]
    head: Mapped[str]


class AuditEntry(Base):
    __tablename__ = "audit_entries"
    trail_id: Mapped[int] = mapped_column(ForeignKey("trails.id"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    body: Mapped[str]  # canonical JSON, kept as the very text that was hashed
    hash: Mapped[str]


class Installation(Base):
    """This table has one row, whose trail records changes to accounts and working groups."""

    __tablename__ = "installation"
    id: Mapped[int] = mapped_column(primary_key=True)
    is_demo: Mapped[bool]
    signing_key: Mapped[bytes | None]
    trail_id: Mapped[int] = mapped_column(ForeignKey("trails.id"))
    trail: Mapped[Trail] = relationship()


class User(Base):
    __tablename__ = "users"
    id: Mapped[int] = mapped_column(primary_key=True)
    email: Mapped[str] = mapped_column(unique=True)
    name: Mapped[str]
    password_hash: Mapped[str | None]
    is_admin: Mapped[bool] = mapped_column(default=False)
    is_active: Mapped[bool] = mapped_column(default=True)


class Identity(Base):
    """An identity says who a person is to a provider of single sign-on."""

    __tablename__ = "identities"
    issuer: Mapped[str] = mapped_column(primary_key=True)
    subject: Mapped[str] = mapped_column(primary_key=True)
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id"))
    user: Mapped[User] = relationship()


class PasswordAttempt(Base):
    """Each row is a recent attempt to sign in that has not succeeded.

    The account's address is hashed, since people type their password there by mistake.
    """

    __tablename__ = "password_attempts"
    id: Mapped[int] = mapped_column(primary_key=True)
    account: Mapped[str]
    client: Mapped[str]
    at: Mapped[datetime] = mapped_column(default=now)


class Credential(Base):
    """A credential is a browser's session, an API token or a link to set a password.

    Only the hash of its secret is kept.
    """

    __tablename__ = "credentials"
    id: Mapped[int] = mapped_column(primary_key=True)
    secret_hash: Mapped[str] = mapped_column(unique=True)
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id"), index=True)
    kind: Mapped[str]
    name: Mapped[str] = mapped_column(default="")
    created_at: Mapped[datetime] = mapped_column(default=now)
    expires_at: Mapped[datetime | None]


class WorkingGroup(Base):
    __tablename__ = "working_groups"
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(unique=True)
    memberships: Mapped[list["Membership"]] = relationship(
        order_by="Membership.user_id", viewonly=True
    )


class Membership(Base):
    __tablename__ = "memberships"
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id"), primary_key=True)
    group_id: Mapped[int] = mapped_column(ForeignKey("working_groups.id"), primary_key=True)
    roles: Mapped[list[str]]
    user: Mapped[User] = relationship()
    group: Mapped[WorkingGroup] = relationship()


class Invitation(Base):
    """An invitation with no group is the link that creates the first administrator."""

    __tablename__ = "invitations"
    id: Mapped[int] = mapped_column(primary_key=True)
    secret_hash: Mapped[str] = mapped_column(unique=True)
    group_id: Mapped[int | None] = mapped_column(ForeignKey("working_groups.id"))
    roles: Mapped[list[str]]
    invitee: Mapped[str]
    expires_at: Mapped[datetime]
    group: Mapped[WorkingGroup | None] = relationship()


class Stock(Base):
    __tablename__ = "stocks"
    id: Mapped[int] = mapped_column(primary_key=True)
    slug: Mapped[str] = mapped_column(unique=True)
    name: Mapped[str]
    group_id: Mapped[int] = mapped_column(ForeignKey("working_groups.id"), index=True)
    trail_id: Mapped[int] = mapped_column(ForeignKey("trails.id"), unique=True)
    is_public: Mapped[bool] = mapped_column(default=False)
    trail: Mapped[Trail] = relationship(lazy="joined", innerjoin=True)
    group: Mapped[WorkingGroup] = relationship()


class OriginalFile(Base):
    """A file is kept as it arrived. The entries made from it name it by its hash."""

    __tablename__ = "original_files"
    stock_id: Mapped[int] = mapped_column(ForeignKey("stocks.id"), primary_key=True)
    sha256: Mapped[str] = mapped_column(primary_key=True)
    content: Mapped[bytes]


class StagedUpload(Base):
    """These values wait on the preview page, and are no part of the record until saved."""

    __tablename__ = "staged_uploads"
    id: Mapped[str] = mapped_column(primary_key=True)
    stock_id: Mapped[int] = mapped_column(ForeignKey("stocks.id"))
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id"))
    kind: Mapped[str]
    filename: Mapped[str]
    content: Mapped[bytes]
    errors: Mapped[bytes | None]
    provenance: Mapped[dict[str, Any] | None]  # of a standardised index
    created_at: Mapped[datetime] = mapped_column(default=now)


class Meeting(Base):
    """Once it is closed, triggers refuse any change to it, its items or its events."""

    __tablename__ = "meetings"
    id: Mapped[int] = mapped_column(primary_key=True)
    group_id: Mapped[int] = mapped_column(ForeignKey("working_groups.id"), index=True)
    title: Mapped[str]
    code: Mapped[str] = mapped_column(unique=True)  # of the guests' link
    opened_by: Mapped[str]
    opened_at: Mapped[datetime] = mapped_column(default=now)
    closed_at: Mapped[datetime | None]
    position: Mapped[int]  # of the item on the screen
    version: Mapped[int]  # counts changes to the screen
    showing: Mapped[dict[str, Any]]  # the scenario on the screen, since when, and from which tab
    group: Mapped[WorkingGroup] = relationship()
    items: Mapped[list["MeetingItem"]] = relationship(order_by="MeetingItem.position")
    events: Mapped[list["MeetingEvent"]] = relationship(order_by="MeetingEvent.id", viewonly=True)


class MeetingItem(Base):
    __tablename__ = "meeting_items"
    meeting_id: Mapped[int] = mapped_column(ForeignKey("meetings.id"), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    stock_id: Mapped[int] = mapped_column(ForeignKey("stocks.id"))
    procedure: Mapped[str]
    year: Mapped[int]
    trail_length: Mapped[int]  # the stock's, when the item joined the agenda
    screen: Mapped[str]  # the chair's choices, as a query string
    stock: Mapped[Stock] = relationship(lazy="joined", innerjoin=True)


class MeetingEvent(Base):
    """An event is one thing that happened in a meeting.

    It may be an arrival, a scenario shown, a proposal or its setting aside, a note or a dissent.
    The event that closes the meeting holds its minutes.
    """

    __tablename__ = "meeting_events"
    id: Mapped[int] = mapped_column(primary_key=True)
    meeting_id: Mapped[int] = mapped_column(ForeignKey("meetings.id"), index=True)
    position: Mapped[int | None]
    kind: Mapped[str]
    author: Mapped[str]
    at: Mapped[datetime] = mapped_column(default=now)
    details: Mapped[dict[str, Any]]


class Presence(Base):
    """Each row says who follows a meeting through one server process.

    A row that stops being renewed no longer counts.
    """

    __tablename__ = "presences"
    meeting_id: Mapped[int] = mapped_column(ForeignKey("meetings.id"), primary_key=True)
    process: Mapped[str] = mapped_column(primary_key=True)
    people: Mapped[dict[str, Any]]
    seen_at: Mapped[datetime]


class HaulFile(Base):
    """Only the group's scientists see haul records, and the trail holds only their hash."""

    __tablename__ = "haul_files"
    __table_args__ = (UniqueConstraint("stock_id", "sha256"),)
    id: Mapped[int] = mapped_column(primary_key=True)
    stock_id: Mapped[int] = mapped_column(ForeignKey("stocks.id"))
    sha256: Mapped[str]
    filename: Mapped[str]
    header: Mapped[list[str]]
    count: Mapped[int]
    options: Mapped[dict[str, Any]]
    author: Mapped[str]
    at: Mapped[datetime] = mapped_column(default=now)


class HaulChunk(Base):
    __tablename__ = "haul_chunks"
    file_id: Mapped[int] = mapped_column(ForeignKey("haul_files.id"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    packed: Mapped[bytes]


class Standardisation(Base):
    """A standardisation ends once: as done, failed or cancelled.

    After that, a trigger refuses any change to its row.
    """

    __tablename__ = "standardisations"
    id: Mapped[int] = mapped_column(primary_key=True)
    stock_id: Mapped[int] = mapped_column(ForeignKey("stocks.id"), index=True)
    spec: Mapped[str]
    hauls: Mapped[list[str]]  # the files' hashes
    author: Mapped[str]
    at: Mapped[datetime] = mapped_column(default=now)
    status: Mapped[str] = mapped_column(default="running")
    progress: Mapped[float] = mapped_column(default=0)
    message: Mapped[str] = mapped_column(default="Waiting for a worker")
    result: Mapped[dict[str, Any] | None]


class RunningStudy(Base):
    """A study is a fit, a trial or a tuning. Like a standardisation, it ends once.

    If it ends as done, its record is in the stock's trail.
    """

    __tablename__ = "studies"
    id: Mapped[int] = mapped_column(primary_key=True)
    stock_id: Mapped[int] = mapped_column(ForeignKey("stocks.id"), index=True)
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id"))
    kind: Mapped[str]  # of the entry that it will become
    name: Mapped[str]
    inputs: Mapped[dict[str, Any]]
    at: Mapped[datetime] = mapped_column(default=now)
    status: Mapped[str] = mapped_column(default="running")
    message: Mapped[str] = mapped_column(default="Waiting for a worker")
    number: Mapped[int | None]  # among the stock's finished studies of its kind
    stock: Mapped[Stock] = relationship()
    user: Mapped[User] = relationship()


class StudyPart(Base):
    """A part is one job's share of a study. The rows go when the study ends."""

    __tablename__ = "study_parts"
    study_id: Mapped[int] = mapped_column(ForeignKey("studies.id"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    progress: Mapped[float] = mapped_column(default=0)
    result: Mapped[str | None]  # JSON
