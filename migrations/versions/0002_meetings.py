"""Meetings, which are frozen once closed."""

from alembic import op

revision = "0002"
down_revision = "0001"

TABLES = """
CREATE TABLE meetings (
    id serial PRIMARY KEY,
    group_id integer NOT NULL REFERENCES working_groups,
    title text NOT NULL,
    code text NOT NULL UNIQUE,
    opened_by text NOT NULL,
    opened_at timestamptz NOT NULL,
    closed_at timestamptz,
    position integer NOT NULL,
    version integer NOT NULL,
    showing json NOT NULL
);
CREATE INDEX ix_meetings_group_id ON meetings (group_id);
CREATE TABLE meeting_items (
    meeting_id integer REFERENCES meetings,
    position integer,
    stock_id integer NOT NULL REFERENCES stocks,
    procedure text NOT NULL,
    year integer NOT NULL,
    trail_length integer NOT NULL,
    screen text NOT NULL,
    PRIMARY KEY (meeting_id, position)
);
CREATE TABLE meeting_events (
    id serial PRIMARY KEY,
    meeting_id integer NOT NULL REFERENCES meetings,
    position integer,
    kind text NOT NULL,
    author text NOT NULL,
    at timestamptz NOT NULL,
    details json NOT NULL
);
CREATE INDEX ix_meeting_events_meeting_id ON meeting_events (meeting_id);
CREATE TABLE presences (
    meeting_id integer REFERENCES meetings,
    process text,
    people json NOT NULL,
    seen_at timestamptz NOT NULL,
    PRIMARY KEY (meeting_id, process)
);
"""

TRIGGERS = """
CREATE FUNCTION refuse_if_closed() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM meetings WHERE id = NEW.meeting_id AND closed_at IS NOT NULL) THEN
        RAISE EXCEPTION 'the meeting is closed';
    END IF;
    RETURN NEW;
END $$;
CREATE TRIGGER frozen BEFORE UPDATE OR DELETE ON meetings
    FOR EACH ROW WHEN (OLD.closed_at IS NOT NULL) EXECUTE FUNCTION refuse_change();
CREATE TRIGGER frozen BEFORE INSERT OR UPDATE ON meeting_items FOR EACH ROW EXECUTE FUNCTION refuse_if_closed();
CREATE TRIGGER frozen BEFORE INSERT ON meeting_events FOR EACH ROW EXECUTE FUNCTION refuse_if_closed();
CREATE TRIGGER append_only BEFORE DELETE OR TRUNCATE ON meeting_items
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON meeting_events
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
"""


def upgrade() -> None:
    op.execute(TABLES)
    op.execute(TRIGGERS)
