"""The installation's key for signing bundles. It is made at the next start."""

from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.execute("ALTER TABLE installation ADD COLUMN signing_key bytea")
