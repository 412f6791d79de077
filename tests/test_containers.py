"""What can be checked of the container files with no Docker engine."""

import json
import re
import subprocess
import sys

import yaml

from tacroom.store.database import external_url
from tests.support import ROOT, Server

DOCKERFILE = (ROOT / "Dockerfile").read_text()
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())


def test_image_does_not_run_as_root():
    assert re.findall(r"^USER (\S+)", DOCKERFILE.rpartition("\nFROM")[2], re.MULTILINE) == [
        "tacroom"
    ]


def test_compose_has_no_default_password_and_waits_for_a_healthy_database():
    app, database = COMPOSE["services"]["app"], COMPOSE["services"]["database"]
    for password in (
        app["environment"]["PGPASSWORD"],
        database["environment"]["POSTGRES_PASSWORD"],
    ):
        assert password.startswith("${TACROOM_DATABASE_PASSWORD:?")
    url = external_url(app["environment"]["TACROOM_DATABASE_URL"])
    assert (url.host, url.username, url.password) == (
        "database",
        database["environment"]["POSTGRES_USER"],
        None,
    )
    assert (
        app["depends_on"]["database"]["condition"] == "service_healthy" and database["healthcheck"]
    )
    assert database["volumes"][0].partition(":")[0] in COMPOSE["volumes"]
    assert "ports" not in database


def test_images_health_check_passes_on_a_server_configured_as_in_compose(tmp_path, new_database):
    url = new_database()
    address = url._replace(drivername="postgresql", password=None).render_as_string()
    environment = {
        "TACROOM_DATABASE_URL": address,
        "PGPASSWORD": url.password,
        "TACROOM_PUBLIC_URL": "",
    }
    check = json.loads(re.search(r"^HEALTHCHECK .* CMD (.*)", DOCKERFILE, re.MULTILINE)[1])[-1]
    with Server(
        tmp_path / "data", command=[sys.executable, "-m", "tacroom"], environment=environment
    ) as server:
        command = [sys.executable, "-c", check.replace("8000", str(server.port))]
        assert subprocess.run(command).returncode == 0
    assert subprocess.run(command, capture_output=True).returncode != 0
