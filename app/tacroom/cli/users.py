"""tacroom user: accounts, for when no administrator can sign in."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from tacroom.cli.options import DataDir, Demo, Json
from tacroom.cli.printing import print_json, print_table, say
from tacroom.cli.startup import existing_database
from tacroom.errors import NotFoundError

if TYPE_CHECKING:
    from sqlalchemy.orm import Session

    from tacroom.store.models import User

app = Typer(help="List and manage accounts.", no_args_is_help=True, rich_markup_mode=None)
Email = Annotated[str, Argument(help="The account's email address.")]


@contextmanager
def _session(data_dir: Path | None, demo: bool) -> Iterator["Session"]:
    from tacroom.store.database import open_session

    with existing_database(data_dir, demo) as engine, open_session(engine) as session:
        yield session


def _everyone(session: "Session") -> list["User"]:
    from tacroom.workflow.accounts import accounts, administration

    return accounts.directory(session, administration.operator())[1]


@contextmanager
def _account(email: str, data_dir: Path | None, demo: bool) -> Iterator[tuple["Session", "User"]]:
    """Open the database, and find the account with this address."""
    with _session(data_dir, demo) as session:
        by_email = {user.email: user for user in _everyone(session)}
        user = by_email.get(email.strip().lower())
        if user is None:
            raise NotFoundError(
                f"There is no account for {email}. `tacroom user list` shows them all."
            )
        yield session, user


def _described(user: "User") -> dict[str, str | bool]:
    return {
        "email": user.email,
        "name": user.name,
        "is_admin": user.is_admin,
        "is_active": user.is_active,
    }


def _report(user: "User", words: str, as_json: bool, **more: str) -> None:
    if as_json:
        print_json(_described(user) | more)
    else:
        say(words)


def _report_link(session: "Session", user: "User", as_json: bool) -> None:
    from tacroom.settings import read_settings
    from tacroom.workflow.accounts.administration import operator, reset_secret

    public_url = read_settings().public_url
    address = public_url or "http://127.0.0.1:8000"
    link = f"{address}/reset/{reset_secret(session, operator(), user)}"
    words = f"{user.name} sets a password with this link, once, within 24 hours: {link}"
    if not public_url:
        words += "\nIf the server is at another address, put that before /reset."
    _report(user, words, as_json, link=link)


@app.command("list")
def list_accounts(data_dir: DataDir = None, demo: Demo = False, as_json: Json = False) -> None:
    """Every account."""
    with _session(data_dir, demo) as session:
        people = _everyone(session)
    if as_json:
        print_json({"users": list(map(_described, people))})
        return
    rows = [["Email", "Name", "", ""]]
    for user in people:
        rights = "administrator" if user.is_admin else ""
        state = "" if user.is_active else "deactivated"
        rows.append([user.email, user.name, rights, state])
    print_table(rows, str.ljust)


@app.command()
def add(
    email: Email,
    name: Annotated[str, Option(help="As it will stand in the audit trail.")],
    admin: Annotated[bool, Option("--admin", help="As an administrator.")] = False,
    data_dir: DataDir = None,
    demo: Demo = False,
    as_json: Json = False,
) -> None:
    """Add an account, and print the link that sets its password.
    Roles are given in the browser, under People.
    """
    from tacroom.workflow.accounts.administration import add_account, operator

    with _session(data_dir, demo) as session:
        is_first = not _everyone(session)  # someone must be able to give roles
        user = add_account(session, operator(), name, email, admin or is_first)
        _report_link(session, user, as_json)


@app.command()
def reset(
    email: Email, data_dir: DataDir = None, demo: Demo = False, as_json: Json = False
) -> None:
    """Print a one-time link that sets a new password."""
    with _account(email, data_dir, demo) as (session, user):
        _report_link(session, user, as_json)


@app.command()
def sign_out(
    email: Email, data_dir: DataDir = None, demo: Demo = False, as_json: Json = False
) -> None:
    """End all of a person's sessions and tokens."""
    from tacroom.workflow.accounts.administration import operator, sign_out_everywhere

    with _account(email, data_dir, demo) as (session, user):
        sign_out_everywhere(session, operator(), user)
    _report(user, f"All sessions and tokens of {user.name} are ended.", as_json)


Undo = Annotated[bool, Option("--undo", help="Do the opposite.")]


@app.command()
def deactivate(
    email: Email,
    undo: Undo = False,
    data_dir: DataDir = None,
    demo: Demo = False,
    as_json: Json = False,
) -> None:
    """Shut a person out. Their name stays in the audit trail."""
    from tacroom.workflow.accounts.administration import operator, set_active

    with _account(email, data_dir, demo) as (session, user):
        set_active(session, operator(), user, undo)
    state = "active" if undo else "deactivated"
    _report(user, f"{user.name} is {state}.", as_json)


@app.command()
def promote(
    email: Email,
    undo: Undo = False,
    data_dir: DataDir = None,
    demo: Demo = False,
    as_json: Json = False,
) -> None:
    """Make a person an administrator."""
    from tacroom.workflow.accounts.administration import operator, set_administrator

    with _account(email, data_dir, demo) as (session, user):
        set_administrator(session, operator(), user, not undo)
    state = "not an administrator" if undo else "an administrator"
    _report(user, f"{user.name} is {state}.", as_json)
