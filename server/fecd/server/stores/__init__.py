"""Registered codes, in SQLite or PostgreSQL."""

from fecd.server.stores import edits
from fecd.server.stores.addresses import is_path
from fecd.server.stores.backups import backup_lines, read_backup
from fecd.server.stores.opening import default_store, open_store, read_rows
from fecd.server.stores.records import StoredCode, Version
from fecd.server.stores.snapshot import POLL_SECONDS, RegistrySnapshot
from fecd.server.stores.store import Change, Edit, Store

__all__ = [
    "POLL_SECONDS",
    "Change",
    "Edit",
    "RegistrySnapshot",
    "Store",
    "StoredCode",
    "Version",
    "backup_lines",
    "default_store",
    "edits",
    "is_path",
    "open_store",
    "read_backup",
    "read_rows",
]
