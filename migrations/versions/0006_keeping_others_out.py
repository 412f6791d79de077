"""Single sign-on, throttling, deactivation, and stocks that are published."""

from alembic import op

revision = "0006"
down_revision = "0005"

TABLES = """
ALTER TABLE users ADD COLUMN is_active boolean NOT NULL DEFAULT true;
ALTER TABLE stocks ADD COLUMN is_public boolean NOT NULL DEFAULT false;
CREATE TABLE identities (
    issuer text,
    subject text,
    user_id integer NOT NULL REFERENCES users,
    PRIMARY KEY (issuer, subject)
);
CREATE TABLE password_attempts (
    id serial PRIMARY KEY,
    account text NOT NULL,
    client text NOT NULL,
    at timestamptz NOT NULL
);
"""


def upgrade() -> None:
    op.execute(TABLES)
