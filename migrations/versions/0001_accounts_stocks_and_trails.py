"""Accounts, stocks, uploads and the append-only audit trail."""

from alembic import op

revision = "0001"
down_revision = None

TABLES = """
CREATE TABLE trails (
    id serial PRIMARY KEY,
    uid text NOT NULL UNIQUE,
    length integer NOT NULL,
    head text NOT NULL
);
CREATE TABLE audit_entries (
    trail_id integer REFERENCES trails,
    number integer,
    body text NOT NULL,
    hash text NOT NULL,
    PRIMARY KEY (trail_id, number)
);
CREATE TABLE installation (
    id serial PRIMARY KEY CHECK (id = 1),
    is_demo boolean NOT NULL,
    trail_id integer NOT NULL REFERENCES trails
);
CREATE TABLE users (
    id serial PRIMARY KEY,
    email text NOT NULL UNIQUE,
    name text NOT NULL,
    password_hash text,
    is_admin boolean NOT NULL
);
CREATE TABLE credentials (
    id serial PRIMARY KEY,
    secret_hash text NOT NULL UNIQUE,
    user_id integer NOT NULL REFERENCES users,
    kind text NOT NULL,
    name text NOT NULL,
    created_at timestamptz NOT NULL,
    expires_at timestamptz
);
CREATE INDEX ix_credentials_user_id ON credentials (user_id);
CREATE TABLE working_groups (
    id serial PRIMARY KEY,
    name text NOT NULL UNIQUE
);
CREATE TABLE memberships (
    user_id integer REFERENCES users,
    group_id integer REFERENCES working_groups,
    roles text[] NOT NULL,
    PRIMARY KEY (user_id, group_id)
);
CREATE TABLE invitations (
    id serial PRIMARY KEY,
    secret_hash text NOT NULL UNIQUE,
    group_id integer REFERENCES working_groups,
    roles text[] NOT NULL,
    invitee text NOT NULL,
    expires_at timestamptz NOT NULL
);
CREATE TABLE stocks (
    id serial PRIMARY KEY,
    slug text NOT NULL UNIQUE,
    name text NOT NULL,
    group_id integer NOT NULL REFERENCES working_groups,
    trail_id integer NOT NULL UNIQUE REFERENCES trails
);
CREATE INDEX ix_stocks_group_id ON stocks (group_id);
CREATE TABLE original_files (
    stock_id integer REFERENCES stocks,
    sha256 text,
    content bytea NOT NULL,
    PRIMARY KEY (stock_id, sha256)
);
CREATE TABLE staged_uploads (
    id text PRIMARY KEY,
    stock_id integer NOT NULL REFERENCES stocks,
    user_id integer NOT NULL REFERENCES users,
    kind text NOT NULL,
    filename text NOT NULL,
    content bytea NOT NULL,
    errors bytea,
    created_at timestamptz NOT NULL
);
"""

TRIGGERS = """
CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION USING MESSAGE = TG_TABLE_NAME || ' is append-only: ' || TG_OP || ' is refused';
END $$;
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_entries
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON original_files
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER only_grows BEFORE UPDATE ON trails
    FOR EACH ROW WHEN (NEW.length <= OLD.length OR NEW.uid <> OLD.uid) EXECUTE FUNCTION refuse_change();
"""


def upgrade() -> None:
    op.execute(TABLES)
    op.execute(TRIGGERS)
