"""Fits, trials and tunings while they run. Once finished they are entries of the trail."""

from alembic import op

revision = "0005"
down_revision = "0004"

TABLES = """
CREATE TABLE studies (
    id serial PRIMARY KEY,
    stock_id integer NOT NULL REFERENCES stocks,
    user_id integer NOT NULL REFERENCES users,
    kind text NOT NULL,
    name text NOT NULL,
    inputs json NOT NULL,
    at timestamptz NOT NULL,
    status text NOT NULL,
    message text NOT NULL,
    number integer
);
CREATE INDEX ix_studies_stock_id ON studies (stock_id);
CREATE TABLE study_parts (
    study_id integer REFERENCES studies,
    number integer,
    progress double precision NOT NULL,
    result text,
    PRIMARY KEY (study_id, number)
);
CREATE TRIGGER frozen BEFORE UPDATE OR DELETE ON studies
    FOR EACH ROW WHEN (OLD.status <> 'running') EXECUTE FUNCTION refuse_change();
"""


def upgrade() -> None:
    op.execute(TABLES)
