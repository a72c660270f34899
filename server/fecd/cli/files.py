"""Reading files and pipes as data arrives, and writing files that appear only when complete."""

import contextlib
import os
import secrets
import select
import shutil
import stat
import time
from collections.abc import Iterator
from pathlib import Path

from fecd.cli.failures import CommandError

_READ_BYTES = 1 << 18
_LINGER_SECONDS = 0.05


class Source:
    """`-` is standard input. `size` is None for a pipe. Unbuffered, so that a blocked read holds no lock at exit."""

    def __init__(self, path: str) -> None:
        self._file = open(0 if path == "-" else path, "rb", buffering=0, closefd=path != "-")  # noqa: SIM115
        status = os.fstat(self._file.fileno())
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        self.bytes_read = 0
        if path == "-" and self._file.isatty():
            os.write(2, b"fecd: reading from the terminal; name a file, or end the input with Ctrl-D\n")

    def chunks(self, unit: int = 1, *, flush: bool = False) -> Iterator[bytes]:
        """Multiples of `unit` bytes, and the rest at the end. With `flush`, no byte waits long for its unit to fill."""
        held, deadline = b"", 0.0
        with self._file:
            while True:
                patience = max(0.0, deadline - time.monotonic()) if held and flush else None
                if not select.select([self._file], [], [], patience)[0]:
                    yield held
                    held = b""
                    continue
                if not (data := self._file.read(_READ_BYTES)):
                    break
                self.bytes_read += len(data)
                fresh, held = not held, held + data
                if whole := len(held) // unit * unit:
                    yield held[:whole]
                    held = held[whole:]
                if fresh or whole:
                    deadline = time.monotonic() + _LINGER_SECONDS
        if held:
            yield held


class Sink:
    """`-` is standard output. A file is written under another name, and is thrown away unless committed."""

    def __init__(self, path: str, *, force: bool) -> None:
        self._name, self._force = "standard output" if path == "-" else path, force
        self._target, self._draft = Path(os.path.realpath(path)), None
        self.bytes_written = 0
        with self._naming_errors():
            if path == "-":
                self._descriptor = os.dup(1)
            elif os.path.exists(path) and not os.path.isfile(path):
                self._descriptor = os.open(path, os.O_WRONLY)  # a device or a pipe cannot be replaced
            else:
                self._check_free()
                self._draft = self._target.with_name(f".fecd-{secrets.token_hex(6)}.part")
                self._descriptor = os.open(self._draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
                if self._target.exists():
                    shutil.copymode(self._target, self._draft)

    @property
    def is_file(self) -> bool:
        return self._draft is not None

    def refuse_terminal(self) -> None:
        if self._name == "standard output" and os.isatty(self._descriptor) and not self._force:
            raise CommandError("this would write binary data to the terminal; give -o FILE, a pipe, or --force")

    def write(self, data: bytes) -> None:
        self.bytes_written += len(data)
        try:
            rest = memoryview(data)
            while rest:
                try:
                    rest = rest[os.write(self._descriptor, rest) :]
                except BlockingIOError:
                    select.select([], [self._descriptor], [])
        except OSError as error:
            error.filename = self._name
            raise

    def commit(self) -> None:
        if self._draft:
            with self._naming_errors():
                os.fsync(self._descriptor)
                self._check_free()
                self._draft.replace(self._target)

    def __enter__(self) -> "Sink":
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._descriptor)
        if self._draft:
            self._draft.unlink(missing_ok=True)

    def _check_free(self) -> None:
        if self._target.exists() and not self._force:
            raise CommandError(f"{self._name} exists; give --force to replace it")

    @contextlib.contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise CommandError(f"cannot write {self._name}: {error.strerror}") from None
