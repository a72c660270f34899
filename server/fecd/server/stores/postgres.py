"""The store in PostgreSQL.

It keeps no state in its session, so a pooler in transaction mode can stand between.
"""

import contextlib
import os
import socket
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from fecd.hosting import StartupError
from fecd.server.stores.addresses import postgres_parameters
from fecd.server.stores.store import Store

T = TypeVar("T")

_ANSWER_SECONDS = 6
_LOCK_KEY = int.from_bytes(b"fecd")


class PostgresStore(Store):
    """Replicas on any machines can share it. It needs psycopg."""

    _placeholder = "%s"
    _begin = (
        "BEGIN",
        "SET LOCAL statement_timeout = 5000",
        f"SELECT pg_advisory_xact_lock({_LOCK_KEY})",
    )
    _find_schema = "SELECT to_regclass('fecd_schema') IS NOT NULL"
    _find_details = "SELECT has_table_privilege(to_regclass('fecd_code_details'), 'SELECT')"

    def __init__(self, location: str) -> None:
        super().__init__()
        try:
            import psycopg
        except ImportError:
            raise StartupError(
                "a PostgreSQL store needs psycopg: install fecd with its postgres extra"
            ) from None
        timeouts = {
            "connect_timeout": 3,
            "tcp_user_timeout": 5000,
            "keepalives_idle": 5,
            "keepalives_interval": 1,
        }
        self._parameters: dict[str, Any] = {**timeouts, **postgres_parameters(location)}
        # Or with the database's own SQL_ASCII, text would come back as bytes.
        self._parameters["client_encoding"] = "UTF8"
        self._errors = (psycopg.Error, OSError, UnicodeError)
        # A duplicate, which stays valid whatever libpq does with its own.
        self._socket: socket.socket | None = None

    def interrupt(self) -> None:
        held = self._socket
        if held:
            with contextlib.suppress(OSError):
                held.shutdown(socket.SHUT_RDWR)

    def _connect(self) -> Any:
        import psycopg

        return psycopg.connect(autocommit=True, prepare_threshold=None, **self._parameters)

    def _in_time(self, operation: Callable[[], T]) -> T:
        """Runs an operation under our own timer, since a frozen database's host still answers TCP."""
        rang = threading.Event()

        def ring() -> None:
            rang.set()
            self.interrupt()

        alarm = threading.Timer(_ANSWER_SECONDS, ring)
        with socket.socket(fileno=os.dup(self._connection.fileno())) as self._socket:
            alarm.start()
            try:
                return operation()
            except self._errors:
                if rang.is_set():
                    raise TimeoutError(f"it did not answer in {_ANSWER_SECONDS} s") from None
                raise
            finally:
                alarm.cancel()
                alarm.join()

    def _migration_sql(self) -> str:
        [role] = self._execute("SELECT quote_ident(current_user)").fetchone()
        grant = f"GRANT SELECT, INSERT, DELETE ON fecd_code_details TO {role};"
        return f"{super()._migration_sql()} {grant}"

    def _describe(self, error: Exception) -> str:
        text = super()._describe(error)
        password = self._parameters.get("password")
        return text.replace(password, "***") if password else text
