"""Opens a store by its location."""

import contextlib

import platformdirs

from fecd.coding import BlockCode
from fecd.hosting import RefusalError
from fecd.server.stores.addresses import is_path, is_postgres, refuse_lookalike
from fecd.server.stores.postgres import PostgresStore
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


def read_codes(location: str) -> dict[str, BlockCode | None]:
    """All that a store holds, with None for a damaged row. Raises RefusalError if it is down."""
    with contextlib.closing(open_store(location)) as store:
        codes: dict[str, BlockCode | None] = {}
        for name in sorted(store.fingerprints()) if store.may_hold_codes else ():
            row = store.row(name)
            try:
                codes[name] = row.parse() if row else None
            except RefusalError:
                codes[name] = None
        return codes
