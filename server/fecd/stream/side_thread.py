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
        """Starts a job on so many bytes, and gives a function that waits for it.

        That function returns the job's result, or raises its error. None is given instead if the job is
        too small to be worth a thread, or there can be none.
        """
        if size < _WORTH_A_THREAD or not self.is_here:
            return None
        try:
            return self._executor.submit(job).result
        except RuntimeError:  # the interpreter is closing, or the system gives no more threads
            # The job is already queued, and must not run again after the caller has done it.
            self._executor.shutdown(wait=False, cancel_futures=True)
            return None

    @property
    def is_here(self) -> bool:
        """False in a forked child, where a job that has started would never end."""
        return os.getpid() == self._process
