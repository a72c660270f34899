"""The registry as it was last known, for a worker that starts while the store is down."""

import contextlib
import threading
from collections.abc import Iterator

from fecd.hosting import RefusalError, StartupError, repeat_on_a_thread
from fecd.server.stores.store import Store, StoredCode

POLL_SECONDS = 0.25


class RegistrySnapshot:
    """A copy of every row of the store. Raises StartupError if the store is down at the start."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._rows: dict[str, StoredCode] = {}
        try:
            self._update()
        except RefusalError as error:
            raise StartupError(str(error)) from None

    @property
    def rows(self) -> list[StoredCode]:
        """The rows as of the last poll that succeeded."""
        return list(self._rows.values())

    @contextlib.contextmanager
    def following(self) -> Iterator[None]:
        """Polls the store from a thread for the length of the block, and then closes it."""
        stop = threading.Event()

        def poll() -> None:
            with contextlib.suppress(RefusalError):  # each worker reports an outage
                self._update()

        repeat_on_a_thread("registry snapshot", poll, POLL_SECONDS, stop, self._store.close)
        try:
            yield
        finally:
            stop.set()
            self._store.interrupt()

    def _update(self) -> None:
        rows = {}
        for name, fingerprint in self._store.fingerprints().items():
            row = self._rows.get(name)
            if row is None or row.fingerprint != fingerprint:
                row = self._store.row(name)
            if row:
                rows[name] = row
        self._rows = rows
