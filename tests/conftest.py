import gc
import subprocess

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from tacroom.store.backup import write_backup
from tacroom.store.database import connect, migrate, open_database, open_session
from tacroom.store.embedded import embedded_postgres
from tacroom.web.site import Site
from tacroom.workflow.accounts.installation import claim
from tacroom.workflow.demo import demo_user, fill_demo
from tacroom.workflow.stocks.access import stock_access
from tests.application import application_for
from tests.postgres import Databases, restored, system_postgres
from tests.support import Browser, Server

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=80,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("long", settings.get_profile("seeded"), max_examples=800)


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as failed")
    parser.addoption(
        "--external", action="store_true", help="keep databases on the system's own PostgreSQL"
    )
    parser.addoption("--long", action="store_true", help="run the long forms of tests")
    parser.addoption(
        "--installs", action="store_true", help="also run the tests that install tacroom afresh"
    )


def pytest_configure(config):
    settings.load_profile("long" if config.getoption("--long") else "seeded")


def pytest_collection_finish():
    gc.freeze()  # modules are never garbage, and are slow to search for it
    gc.set_threshold(20_000)


def pytest_ignore_collect(collection_path, config):
    options = {
        "test_installs.py": "--installs",
        "test_windows_libraries.py": "--installs",
        "test_full_disk.py": "--long",
    }
    option = options.get(collection_path.name)
    return True if option and not config.getoption(option) else None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = (
            "failed",
            f"Skipped, which --no-skips forbids: {report.longrepr}",
        )
    return report


@pytest.fixture(scope="session")
def new_external_database():
    with system_postgres() as url:
        yield Databases(url).create


@pytest.fixture(scope="session")
def databases(request, tmp_path_factory):
    is_external = request.config.getoption("--external")
    with (
        system_postgres()
        if is_external
        else embedded_postgres(tmp_path_factory.mktemp("postgres")) as url
    ):
        yield Databases(url)


@pytest.fixture
def new_database(databases):
    """Makes a database on a real PostgreSQL server, and gives its address."""
    made = []

    def create(*template, **more):
        made.append(databases.create(*template, **more))
        return made[-1]

    yield create
    for url in made:
        databases.drop(url)


@pytest.fixture(scope="session")
def filled_folder(tmp_path_factory, worker_id):
    """Filled once for all of a run's processes, with its backup beside it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if worker_id != "master" else base) / "filled" / "demo"
    with FileLock(folder.with_name("lock")):
        if not folder.with_name("demo.zip").exists():
            with Server(folder, "--demo"), open_database(folder, None) as engine:
                write_backup(engine, folder.with_name("demo.zip"))
    return folder


@pytest.fixture
def demo_folder(filled_folder, tmp_path):
    """A data folder that holds the demo. Copying one is quicker than filling it."""
    subprocess.run(["cp", "-a", filled_folder, tmp_path], check=True)
    return tmp_path / "demo"


@pytest.fixture(scope="session")
def demo_template(request, databases):
    if request.config.getoption("--external"):
        migrate(engine := connect(databases.create()))
        with open_session(engine) as session:
            claim(session, demo=True)
            fill_demo(session)
    else:
        engine = restored(
            databases.create(), request.getfixturevalue("filled_folder").with_name("demo.zip")
        )
    engine.dispose()
    return engine.url.database


@pytest.fixture
def engine(new_database, demo_template):
    """A fresh copy of the demo."""
    engine = connect(new_database(demo_template))
    yield engine
    engine.dispose()


@pytest.fixture
def access(engine):
    """access("chair") is a new request by that person, on a connection of its own."""
    sessions = []

    def open_access(role, stock="horse-mackerel"):
        for earlier in sessions[:-8]:
            earlier.close()
        sessions.append(session := open_session(engine))
        return stock_access(session, demo_user(session, role), stock)

    yield open_access
    for session in sessions:
        session.close()


@pytest.fixture
def client(engine):
    """client("chair") is a signed-in browser with no JavaScript; client() is anonymous."""
    app = application_for(Site(engine, demo=True))
    return lambda role=None: Browser(app, role)
