"""The registry as it was last known, for a worker that starts while the store is down."""

import contextlib
import threading
from collections.abc import Iterator

from fecd.hosting import RefusalError, StartupError, repeat_on_a_thread
from fecd.server.stores.records import StoredCode
from fecd.server.stores.store import Store

POLL_SECONDS = 0.25


class RegistrySnapshot:
    """A copy of every row of the store. Raises StartupError if the store is down at the start."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._revisions: dict[str, str] = {}
        self.rows: list[StoredCode] = []  # as of the last poll that succeeded
        try:
            self._update()
        except RefusalError as error:
            raise StartupError(str(error)) from None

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
        revisions = self._store.revisions()
        if revisions != self._revisions:
            self.rows = self._store.rows()
            self._revisions = revisions
