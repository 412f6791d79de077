"""What a forked command finds already loaded."""

import importlib

from tacroom.cli.startup import importing

with importing():
    for module in (
        "sqlalchemy.dialects.postgresql",
        "tacroom.reports.verification",
        "tacroom.store.embedded",
    ):
        importlib.import_module(module)

    from tacroom.web import server
    from tacroom.web.rendering import templates
    from tests.application import application_for, prepared

    prepared()
    server.create_app = application_for
    for name in templates.list_templates(["html"]):
        templates.get_template(name)
