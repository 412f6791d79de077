"""A private PostgreSQL server in the data folder, shared by the processes that use that folder."""

from tacroom.store.embedded.cluster import Cluster
from tacroom.store.embedded.sharing import embedded_postgres

__all__ = ["Cluster", "embedded_postgres"]
