"""The SHA-256 of a stream's original, worked out beside the coding."""

import hashlib
import os
from concurrent.futures import Future, ThreadPoolExecutor

_WORTH_A_THREAD = 1 << 17  # bytes


class Digest:
    """A running SHA-256. Long data is hashed on a thread, and must not change until `wait`."""

    def __init__(self) -> None:
        self._hash = hashlib.sha256()
        self._hasher = ThreadPoolExecutor(1, "fecd digest")  # which starts at its first job
        self._process = os.getpid()  # a forked child does not have the thread
        self._job: Future[None] | None = None

    def add(self, data: bytes | memoryview) -> None:
        """Takes the next bytes."""
        self.wait()
        if len(data) >= _WORTH_A_THREAD and os.getpid() == self._process:
            try:
                self._job = self._hasher.submit(self._hash.update, data)
                return
            except RuntimeError:  # the interpreter is closing
                pass
        self._hash.update(data)

    def wait(self) -> None:
        """Returns once all that was added has been hashed."""
        if self._job:
            self._job.result()
            self._job = None

    def value(self) -> bytes:
        """The digest of all so far."""
        self.wait()
        return self._hash.digest()
