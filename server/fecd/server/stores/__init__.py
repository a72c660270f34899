"""Registered codes, in SQLite or PostgreSQL."""

from fecd.server.stores.addresses import is_path
from fecd.server.stores.opening import open_store
from fecd.server.stores.snapshot import POLL_SECONDS, RegistrySnapshot
from fecd.server.stores.store import Store, StoredCode

__all__ = ["POLL_SECONDS", "RegistrySnapshot", "Store", "StoredCode", "is_path", "open_store"]
