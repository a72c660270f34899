"""A value that is read again when its files change."""

import contextlib
import logging
import stat
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Generic, TypeVar

from fecd.hosting.errors import StartupError

T = TypeVar("T")

_log = logging.getLogger("fecd")


class WatchedFiles(Generic[T]):
    """`read` raises StartupError for bad files. At first that is passed on; later, the last good value stays."""

    def __init__(self, what: str, paths: Iterable[Path | None], read: Callable[[], T]) -> None:
        self._what, self._paths, self._read = what, [path for path in paths if path], read
        self._seen = self._stamps()
        self.value = read()

    def refresh(self) -> bool:
        """Whether there is a new value."""
        if (stamps := self._stamps()) == self._seen:
            return False
        self._seen = stamps
        try:
            self.value = self._read()
        except StartupError as error:
            _log.warning(f"keeping {self._what} as they were", extra={"cause": str(error)})
            return False
        _log.info(f"reloaded {self._what}")
        return True

    def _stamps(self) -> list[tuple[int, ...]]:
        stamps: list[tuple[int, ...]] = []
        for path in self._paths:
            with contextlib.suppress(OSError):
                status = path.stat()
                # A pipe, as from process substitution, can be read only once.
                stamps.append(
                    (status.st_ino, status.st_size, status.st_ctime_ns) if stat.S_ISREG(status.st_mode) else ()
                )
        return stamps
