"""Work that goes on beside the coding."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")

_WORTH_A_THREAD = 1 << 17  # bytes


class SideThread:
    """A thread that starts at its first job, and ends with this object."""

    def __init__(self, name: str) -> None:
        self._executor = ThreadPoolExecutor(1, name)
        self._process = os.getpid()  # a forked child does not have the thread

    def start(self, job: Callable[[], T], size: int) -> Callable[[], T] | None:
        """Starts a job on so many bytes, and gives a function that waits for its result.

        None if the job is too small to be worth it, or there can be no thread.
        """
        if size < _WORTH_A_THREAD or not self.is_here:
            return None
        try:
            return self._executor.submit(job).result
        except RuntimeError:  # the interpreter is closing
            return None

    @property
    def is_here(self) -> bool:
        """False in a forked child, where a job that has started would never end."""
        return os.getpid() == self._process
