"""Registered codes, in SQLite or PostgreSQL."""

from fecd.server.stores.addresses import is_path
from fecd.server.stores.opening import default_store, open_store, read_codes
from fecd.server.stores.snapshot import POLL_SECONDS, RegistrySnapshot
from fecd.server.stores.store import Store, StoredCode

__all__ = [
    "POLL_SECONDS",
    "RegistrySnapshot",
    "Store",
    "StoredCode",
    "default_store",
    "is_path",
    "open_store",
    "read_codes",
]
