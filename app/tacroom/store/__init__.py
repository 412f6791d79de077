"""The database: its tables, the audit trail, the records read from it, and the embedded server."""
