import secrets

import pytest
from hypothesis import HealthCheck, settings
from sqlalchemy import text

from tacroom.store.database import connect, migrate, open_session
from tacroom.store.embedded import embedded_postgres
from tacroom.workflow.access import desk_at
from tacroom.workflow.demo import demo_user, fill_demo
from tacroom.workflow.installation import claim

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=80, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as failed")
    parser.addoption("--installs", action="store_true", help="also run the tests that install tacroom afresh")


def pytest_ignore_collect(collection_path, config):
    return True if collection_path.name == "test_installs.py" and not config.getoption("--installs") else None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"Skipped, which --no-skips forbids: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def new_database(tmp_path_factory):
    """Makes a database on a real PostgreSQL server, and gives its address."""
    with embedded_postgres(tmp_path_factory.mktemp("postgres")) as url:
        server = connect(url).execution_options(isolation_level="AUTOCOMMIT")

        with server.connect() as connection:  # these databases are thrown away, and syncing them all is slow
            connection.execute(text("ALTER SYSTEM SET fsync = off"))
            connection.execute(text("SELECT pg_reload_conf()"))

        def create(template="template0"):
            name = f"test_{secrets.token_hex(6)}"
            with server.connect() as connection:
                connection.execute(text(f"CREATE DATABASE {name} TEMPLATE {template}"))
            return url.set(database=name)

        yield create
        server.dispose()


@pytest.fixture(scope="session")
def demo_template(new_database):
    engine = connect(new_database())
    migrate(engine)
    with open_session(engine) as session:
        claim(session, demo=True)
        fill_demo(session)
    engine.dispose()
    return engine.url.database


@pytest.fixture
def engine(new_database, demo_template):
    """A fresh copy of the demo."""
    engine = connect(new_database(demo_template))
    yield engine
    engine.dispose()


@pytest.fixture
def desk(engine):
    """desk("chair") is a new request by that person, on a connection of its own."""
    sessions = []

    def open_desk(role, stock="horse-mackerel"):
        for earlier in sessions[:-8]:
            earlier.close()
        sessions.append(session := open_session(engine))
        return desk_at(session, demo_user(session, role), stock)

    yield open_desk
    for session in sessions:
        session.close()


@pytest.fixture
def client(engine):
    """client("chair") is a signed-in browser with no JavaScript; client() is anonymous."""
    from tacroom.web.app import create_app
    from tacroom.web.site import Site
    from tests.support import Browser

    app = create_app(Site(engine, demo=True))
    return lambda role=None: Browser(app, role)
