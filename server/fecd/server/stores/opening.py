"""Picks the kind of store from its location."""

from fecd.server.stores.addresses import is_path, is_postgres, refuse_lookalike
from fecd.server.stores.postgres import PostgresStore
from fecd.server.stores.sqlite import SqliteStore
from fecd.server.stores.store import Store


def open_store(location: str) -> Store:
    """The store at a path or a PostgreSQL address. It connects when it is first used."""
    if is_postgres(location):
        return PostgresStore(location)
    if location != ":memory:" and not is_path(location):
        raise refuse_lookalike(location)
    return SqliteStore(location)
