"""The demo: three stocks, entered through the same calls as anyone's."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from tacroom.store.models import User
from tacroom.workflow.accounts.installation import account_change
from tacroom.workflow.demo.people import PEOPLE, add_people, demo_user
from tacroom.workflow.demo.stocks import add_stocks
from tacroom.workflow.demo.studies import add_studies, start_midwater_tuning

__all__ = ["PEOPLE", "demo_user", "fill_demo", "start_midwater_tuning"]


def fill_demo(session: Session) -> None:
    """Add whatever the demo still lacks, all of it or none."""
    with account_change(session):
        # Each step commits. In this session a commit is only a savepoint of the outer transaction.
        inner = Session(
            session.connection(), join_transaction_mode="create_savepoint", expire_on_commit=False
        )
        with inner:
            is_empty = inner.scalar(select(User.id).limit(1)) is None
            if is_empty:
                group = add_people(inner)
                add_stocks(inner, group)
            add_studies(inner)
