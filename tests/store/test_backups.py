import io
import json
import os
import stat
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import select, text
from sqlalchemy.exc import DBAPIError

from tacroom.errors import InputError
from tacroom.reports.verification import verify
from tacroom.store import audit, schema
from tacroom.store.backup import write_backup
from tacroom.store.database import connect, migrate, open_database, open_session
from tacroom.store.embedded import embedded_postgres
from tacroom.store.models import Stock
from tacroom.web.site import Site
from tacroom.workflow.accounts.installation import claim
from tests.application import application_for
from tests.postgres import restored
from tests.processes import tacroom
from tests.support import DATA, HOSTILE, REVIEW, Browser, Server, external, save, visitor, words_of

REVISIONS = DATA / "revisions"


def rows_in(path):
    with zipfile.ZipFile(path) as archive:
        return {
            name: sorted(archive.read(name).splitlines())
            for name in archive.namelist()
            if name.endswith(".copy")
        }


def test_backup_goes_from_a_running_server_to_an_external_database_and_back(
    demo_folder, tmp_path, new_external_database
):
    url, first, second = (
        new_external_database(as_superuser=False),
        tmp_path / "1.zip",
        tmp_path / "2.zip",
    )
    migrate(engine := connect(url))
    with open_session(engine) as session:
        claim(session, demo=False)  # as a server that was started and never set up leaves it
    outside = os.environ | external(url)
    with Server(demo_folder, "--demo") as server:
        scientist = visitor(server, "scientist")
        scientist.post("/api/v1/groups/1/stocks", json={"name": HOSTILE + "\\N"}).raise_for_status()
        trail = scientist.get("/stocks/horse-mackerel/audit.json").json()
        assert tacroom("backup", "--data-dir", demo_folder, "-o", first).returncode == 0
    assert stat.S_IMODE(first.stat().st_mode) == 0o600
    assert "Every audit chain holds" in tacroom("restore", first, env=outside).stdout
    assert "never overwrites" in tacroom("restore", first, env=outside).stderr
    assert tacroom("backup", "-o", second, env=outside).returncode == 0
    assert rows_in(second) == rows_in(first)
    with pytest.raises(DBAPIError, match="append-only"), engine.begin() as connection:
        connection.execute(text("DELETE FROM audit_entries"))
    assert (
        json.loads(tacroom("restore", second, "--data-dir", tmp_path / "new", "--json").stdout)[
            "stocks"
        ]
        == 4
    )
    with Server(tmp_path / "new", "--demo", port=server.port):
        bundle = io.BytesIO(scientist.get("/stocks/horse-mackerel/bundle.zip").content)
        assert verify(bundle, trail["head"], trail["fingerprint"]).as_json()["holds"]
        assert scientist.post("/api/v1/groups/1/stocks", json={"name": "Sole"}).status_code == 201


def test_backup_made_during_changes_is_of_one_moment(engine, access, new_database, tmp_path):
    with ThreadPoolExecutor() as pool:
        saving = pool.submit(
            lambda: [save(access("scientist"), f"year,survey\n2012,{n + 1}") for n in range(25)]
        )
        paths = []
        while not saving.done():
            write_backup(engine, path := tmp_path / f"{len(paths)}.zip")
            paths.append(path)
    lengths = set()
    for path in paths[:4]:
        with open_session(restored(new_database(), path)) as session:
            assert list(audit.broken_trails(session)) == []
            lengths.add(session.scalar(text("SELECT count(*) FROM audit_entries")))
            assert lengths >= {session.scalar(text("SELECT sum(length) FROM trails"))}
    assert len(saving.result()) == 25 and len(lengths) > 1


@pytest.mark.parametrize(
    ("damage", "message"), [("flip", "damaged"), ("cut", "cut short"), ("newer", "newer release")]
)
def test_unusable_backup_is_refused_and_leaves_the_database_empty(
    new_database, tmp_path, damage, message
):
    content, url = bytearray((REVISIONS / "0004.zip").read_bytes()), new_database()
    content[len(content) // 2] ^= damage == "flip"
    (path := tmp_path / "b.zip").write_bytes(content[: -100 if damage == "cut" else None])
    if damage == "newer":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("backup.json", '{"format": 1, "revision": "9999"}')
    with pytest.raises(InputError, match=message):
        restored(url, path)
    with connect(url).connect() as connection:
        assert schema.revision_of(connection) is None


def test_every_earlier_revision_has_a_backup_among_the_tests():
    assert set(schema.revisions()[:-1]) <= {path.stem for path in REVISIONS.glob("*.zip")}


# test_released_data.py opens 0006.
@pytest.mark.parametrize("revision", ["0001", "0002", "0003", "0004", "0005"])
def test_data_written_at_an_earlier_revision_opens_and_every_recommendation_verifies(
    revision, new_database
):
    engine = restored(new_database(), REVISIONS / f"{revision}.zip")
    with engine.connect() as connection:
        assert schema.revision_of(connection) == revision
    migrate(engine)
    with open_session(engine) as session:
        claim(session, demo=True)
        slugs = list(session.scalars(select(Stock.slug)))
    chair = Browser(application_for(Site(engine, demo=True)))
    assert (
        chair.submit(
            "/sign-in", {"email": "chair@demo.invalid", "password": "a long password"}
        ).status_code
        == 303
    )
    verdicts = [
        verify(io.BytesIO(chair.get(f"/stocks/{slug}/bundle.zip").content)) for slug in slugs
    ]
    assert [verdict.altered + verdict.recomputed for verdict in verdicts] == [[], [], []]
    assert sum("recomputes to" in line for verdict in verdicts for line in verdict.confirmed) == 5
    assert "38 115 t" in words_of(chair.get(REVIEW))
    assert chair.get("/public/hake").status_code == 404
    assert revision == "0001" or "TAC review" in chair.get("/meetings/1/minutes").text
    engine.dispose()


def test_embedded_database_is_backed_up_before_it_is_migrated(tmp_path):
    with embedded_postgres(tmp_path) as url:
        restored(url, REVISIONS / "0003.zip").dispose()
        for _ in range(2):
            with open_database(tmp_path, None) as engine, engine.connect() as connection:
                assert schema.revision_of(connection) == schema.revisions()[-1]
    (made,) = (tmp_path / "backups").glob("revision-0003-*.zip")
    assert rows_in(made) == rows_in(REVISIONS / "0003.zip")


def test_a_databases_own_defaults_change_neither_commits_nor_backups(new_database, tmp_path):
    url = new_database(as_superuser=False)
    defaults = {
        "search_path": '"Fish Data"',
        "synchronous_commit": "off",
        "client_encoding": "LATIN1",
        "default_transaction_isolation": "serializable",
    }
    with (engine := connect(url)).begin() as connection:
        connection.exec_driver_sql('CREATE SCHEMA "Fish Data"')
        for name, value in defaults.items():
            connection.exec_driver_sql(f"ALTER DATABASE {url.database} SET {name} = {value}")
    engine.dispose()
    migrate(engine)
    write_backup(restored(url, REVISIONS / "0005.zip"), tmp_path / "b.zip")
    assert rows_in(tmp_path / "b.zip") == rows_in(REVISIONS / "0005.zip")
    with engine.connect() as connection:
        names = ("synchronous_commit", "client_encoding", "transaction_isolation")
        assert [connection.scalar(text(f"SHOW {name}")) for name in names] == [
            "on",
            "UTF8",
            "read committed",
        ]
