"""The SHA-256 of a stream's original, worked out beside the coding."""

import hashlib
from collections.abc import Callable
from functools import partial

from fecd.stream.side_thread import SideThread


class Digest:
    """A running SHA-256. Long data is hashed on a thread, and must not change until `wait`."""

    def __init__(self) -> None:
        self._hash = hashlib.sha256()
        self._thread = SideThread("fecd digest")
        self._await_job: Callable[[], None] | None = None

    def add(self, data: bytes | memoryview) -> None:
        """Takes the next bytes."""
        self.wait()
        self._await_job = self._thread.start(partial(self._hash.update, data), len(data))
        if not self._await_job:
            self._hash.update(data)

    def wait(self) -> None:
        """Returns once all that was added has been hashed."""
        if self._await_job:
            self._await_job()
            self._await_job = None

    def value(self) -> bytes:
        """The digest of all so far."""
        self.wait()
        return self._hash.digest()
