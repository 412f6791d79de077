import hashlib
import json

import pytest
import rfc8785
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from tacroom.errors import InputError
from tacroom.store.chain import BrokenTrailError
from tacroom.store.database import migrate
from tacroom.store.entries.procedures import ProcedureAdded
from tacroom.store.models import Base
from tacroom.workflow.stocks import records_cache
from tests.support import save


def is_ours(name, kind, _):
    return kind != "table" or not name.startswith("procrastinate_")


def test_migrations_give_the_tables_that_the_models_describe(engine):
    with engine.connect() as connection:
        assert (
            compare_metadata(
                MigrationContext.configure(connection, opts={"include_name": is_ours}),
                Base.metadata,
            )
            == []
        )


def test_database_from_a_newer_release_is_refused(engine):
    with engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InputError, match="newer release"):
        migrate(engine)


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE audit_entries SET body = ''",
        "DELETE FROM audit_entries",
        "TRUNCATE audit_entries",
        "TRUNCATE trails CASCADE",
        "DELETE FROM original_files",
        "UPDATE trails SET length = length - 1",
    ],
)
def test_database_itself_refuses_to_rewrite_the_trail(engine, statement):
    with pytest.raises(DBAPIError, match="append-only"), engine.begin() as connection:
        connection.execute(text(statement))


def test_downloaded_chain_can_be_checked_with_no_tacroom_code(client, access):
    save(access("scientist"), "year,survey\n2012,1e20\n2013,1e-9", "Brandão’s values")
    document = json.loads(
        client("manager").get("/stocks/horse-mackerel/audit.json").text, parse_int=float
    )
    previous = "0" * 64
    for number, item in enumerate(document["entries"], 1):
        assert (item["entry"]["number"], item["entry"]["previous"]) == (number, previous)
        previous = hashlib.sha256(rfc8785.dumps(item["entry"])).hexdigest()
        assert item["hash"] == previous
    assert previous == document["head"] and number > 10


@pytest.mark.parametrize(
    "tampering",
    [
        "UPDATE audit_entries SET body = replace(body, '34650', '44650')",
        "UPDATE audit_entries SET body = replace(body, '34650', '44650'),"
        " hash = encode(sha256(convert_to(replace(body, '34650', '44650'), 'UTF8')), 'hex')",
        "DELETE FROM audit_entries WHERE number = 4",
        "DELETE FROM audit_entries USING trails WHERE id = trail_id AND number = length",
    ],
)
def test_no_figure_is_shown_from_a_trail_altered_behind_the_triggers(engine, access, tampering):
    with engine.begin() as connection:
        connection.execute(text(f"SET LOCAL session_replication_role = replica; {tampering}"))
    records_cache.forget_all()
    with pytest.raises(BrokenTrailError):
        assert access("member").records


def test_failed_change_leaves_no_entry(access):
    before = access("member").records.head
    scientist = access("scientist")
    with pytest.raises(RuntimeError), scientist.change("scientist"):
        scientist.append(ProcedureAdded(procedure="half", procedure_name="Half"))
        assert "half" in scientist.records.procedures
        raise RuntimeError
    assert access("member").records.head == before


def test_times_and_numbers_read_the_same_whatever_the_servers_defaults(engine):
    with engine.begin() as connection:
        for setting in ("DateStyle = German", "TimeZone = 'Asia/Tokyo'", "extra_float_digits = -3"):
            connection.execute(text(f"ALTER DATABASE {engine.url.database} SET {setting}"))
    engine.dispose()
    with engine.connect() as connection:
        at, third = connection.execute(
            text("SELECT timestamptz '2014-02-03 23:00Z', 1 / 3::float8")
        ).one()
    assert (at.isoformat(), third) == ("2014-02-03T23:00:00+00:00", 1 / 3)
