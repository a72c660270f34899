"""A listener's tokens and TLS files, read so that none can go missing in silence."""

import logging
import os
import stat
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Generic, TypeVar

from fecd.hosting.errors import StartupError
from fecd.values import shown_path

T = TypeVar("T")
FilePath = str | PathLike[str]

_MAX_SECRET_BYTES = 32 << 20

_log = logging.getLogger("fecd")


class SecretFile:
    """A file that holds a secret. It can be pickled, to hand it to a worker process.

    A pipe, such as the shell's `<(...)`, can be read only once, and only by this process. So it
    is read at the start, and its content is kept.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._kept: bytes | None = None
        names_a_descriptor = str(path).startswith(("/dev/fd/", "/dev/stdin", "/proc/self/"))
        if names_a_descriptor or not os.path.isfile(path):
            self._kept = self.read()

    def read(self) -> bytes:
        """The present content. Raises StartupError, with the file's name, if it cannot be read."""
        if self._kept is not None:
            return self._kept
        try:
            with self.path.open("rb") as file:
                return file.read(_MAX_SECRET_BYTES + 1)
        except OSError as error:
            cause = error.strerror
        # Raised out here, since the cause would carry the path into a traceback.
        raise StartupError(f"cannot read {shown_path(self.path)}: {cause}")

    def version(self) -> tuple[int, ...]:
        """A value that changes whenever the content may have."""
        if self._kept is not None:
            return ()
        try:
            status = self.path.stat()
        except OSError:
            return ()
        is_file = stat.S_ISREG(status.st_mode)
        times = status.st_ctime_ns, status.st_mtime_ns  # on Windows the first is its creation
        return (status.st_ino, status.st_size, *times) if is_file else ()


@dataclass(frozen=True, repr=False)
class Secrets:
    """What guards one listener. None means that it was not asked for."""

    tokens: str | None = None
    token_file: SecretFile | None = None
    tls_cert: SecretFile | None = None
    tls_key: SecretFile | None = None
    tls_client_ca: SecretFile | None = None

    @classmethod
    def open(cls, tokens: str | None, **paths: FilePath | None) -> "Secrets":
        """Reads the tokens and the certificates.

        `paths` has the other fields. An empty path is an error, as is half of a TLS pair.
        """
        by_path: dict[Path, SecretFile] = {}  # one pipe may hold a certificate and its key
        files = {}
        for setting, given in paths.items():
            if given is None:
                continue
            if fspath(given) in ("", "."):  # pathlib turns the first into the second
                raise StartupError(f"{setting} is empty: name a file, or leave it out")
            path = Path(given)
            if path not in by_path:
                try:
                    by_path[path] = SecretFile(path)
                except StartupError as error:
                    raise StartupError(f"{setting}: {error}") from None
            files[setting] = by_path[path]
        wants_tls = any(setting.startswith("tls_") for setting in files)
        if wants_tls and not ("tls_cert" in files and "tls_key" in files):
            raise StartupError("TLS needs both tls_cert and tls_key")
        return cls(tokens, **files)


class Reloading(Generic[T]):
    """A value that is read again when its files change.

    `read` raises StartupError for bad files. At the start that is passed on. Later it is logged,
    and the last good value stays.
    """

    def __init__(
        self, what: str, files: Iterable[SecretFile | None], read: Callable[[], T]
    ) -> None:
        self._what = what
        self._files = [file for file in files if file]
        self._read = read
        self._versions = [file.version() for file in self._files]
        self.value = read()

    def refresh(self) -> bool:
        """Reads the files if they have changed, and says whether there is a new value."""
        has_changed = [file.version() for file in self._files] != self._versions
        return has_changed and self.reload()

    def reload(self) -> bool:
        """Reads the files, and says whether they were good."""
        self._versions = [file.version() for file in self._files]
        try:
            self.value = self._read()
        except StartupError as error:
            _log.warning(f"keeping {self._what} as they were", extra={"cause": str(error)})
            return False
        _log.info(f"reloaded {self._what}")
        return True
