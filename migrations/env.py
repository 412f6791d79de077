"""`tacroom.store.schema.upgrade` runs this, and supplies the connection and its transaction."""

from alembic import context

context.configure(connection=context.config.attributes["connection"])
context.run_migrations()
