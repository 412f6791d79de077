"""What a forked command finds already loaded."""

import importlib
import pkgutil

import tacroom
from tacroom.cli.options import importing

with importing():
    for module in pkgutil.walk_packages(tacroom.__path__, "tacroom."):
        if module.name != "tacroom.__main__":
            importlib.import_module(module.name)
    for library in ("psycopg", "scipy.optimize", "scipy.stats", "sqlalchemy.dialects.postgresql", "uvicorn.loops.auto"):
        importlib.import_module(library)

    from tacroom.web import server
    from tacroom.web.rendering import templates
    from tests.application import application_for, prepared

    prepared()
    server.create_app = application_for
    for name in templates.list_templates(["html"]):
        templates.get_template(name)
