"""Opens a store by its location."""

import contextlib

import platformdirs

from fecd.server.stores.addresses import is_path, is_postgres, refuse_lookalike
from fecd.server.stores.postgres import PostgresStore
from fecd.server.stores.records import StoredCode
from fecd.server.stores.sqlite import SqliteStore
from fecd.server.stores.store import Store


def default_store() -> str:
    """The registry's file in the user's data folder."""
    return str(platformdirs.user_data_path("fecd") / "codes.sqlite3")


def open_store(location: str) -> Store:
    """The store at a path or a PostgreSQL address. It connects when it is first used."""
    if is_postgres(location):
        return PostgresStore(location)
    if location != ":memory:" and not is_path(location):
        raise refuse_lookalike(location)
    return SqliteStore(location)


def read_rows(location: str) -> list[StoredCode]:
    """All that a store holds. It makes no file. Raises RefusalError if the store is down."""
    with contextlib.closing(open_store(location)) as store:
        return store.rows() if store.may_hold_codes else []
