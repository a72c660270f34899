"""The store in a SQLite file, or in memory."""

import sqlite3
from pathlib import Path

from fecd.server.stores.store import Store


class SqliteStore(Store):
    """Workers on one machine can share the file, but not `:memory:`."""

    _errors = (sqlite3.Error, OSError)
    _begin = ("BEGIN IMMEDIATE",)
    _find_schema = "SELECT COUNT(*) FROM sqlite_master WHERE name = 'fecd_schema'"
    _find_details = "SELECT COUNT(*) FROM sqlite_master WHERE name = 'fecd_code_details'"

    def __init__(self, path: str) -> None:
        super().__init__()
        self.shared = path != ":memory:"
        self._path = Path(path).expanduser()

    @property
    def may_hold_codes(self) -> bool:
        """A file that does not exist holds none."""
        try:
            return self._path.exists()
        except OSError:
            return True

    def _connect(self) -> sqlite3.Connection:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        connection = sqlite3.connect(
            self._path, timeout=5, isolation_level=None, check_same_thread=False
        )
        connection.execute("PRAGMA synchronous = EXTRA")
        return connection

    def _describe(self, error: Exception) -> str:
        return f"{self._path}: {error}"
