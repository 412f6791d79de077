"""Haul records, standardisations, and procrastinate's job queue."""

from alembic import op
from procrastinate.schema import SchemaManager

revision = "0004"
down_revision = "0003"

TABLES = """
CREATE TABLE haul_files (
    id serial PRIMARY KEY,
    stock_id integer NOT NULL REFERENCES stocks,
    sha256 text NOT NULL,
    filename text NOT NULL,
    header text[] NOT NULL,
    count integer NOT NULL,
    options json NOT NULL,
    author text NOT NULL,
    at timestamptz NOT NULL,
    UNIQUE (stock_id, sha256)
);
CREATE TABLE haul_chunks (
    file_id integer REFERENCES haul_files,
    number integer,
    packed bytea NOT NULL,
    PRIMARY KEY (file_id, number)
);
CREATE TABLE standardisations (
    id serial PRIMARY KEY,
    stock_id integer NOT NULL REFERENCES stocks,
    spec text NOT NULL,
    hauls text[] NOT NULL,
    author text NOT NULL,
    at timestamptz NOT NULL,
    status text NOT NULL,
    progress double precision NOT NULL,
    message text NOT NULL,
    result json
);
CREATE INDEX ix_standardisations_stock_id ON standardisations (stock_id);
ALTER TABLE staged_uploads ADD COLUMN provenance json;
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON haul_chunks
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER frozen BEFORE UPDATE OR DELETE ON standardisations
    FOR EACH ROW WHEN (OLD.status <> 'running') EXECUTE FUNCTION refuse_change();
"""


def upgrade() -> None:
    op.execute(TABLES)
    # The schema of procrastinate 3.10, to which pyproject.toml holds it. The driver takes it with its % signs.
    op.get_bind().connection.driver_connection.execute(SchemaManager.get_schema())
