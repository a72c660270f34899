"""Reading files and pipes as data arrives, and writing files that appear only when complete."""

import contextlib
import os
import secrets
import stat
import time
from collections.abc import Iterator
from pathlib import Path

from fecd.cli import system
from fecd.cli.failures import CommandError

READ_BYTES = 1 << 18
_STREAM_READ_BYTES = 1 << 19
_LINGER_SECONDS = 0.05


class Source:
    """A command's input: a file or a pipe.

    `-` is standard input. `size` is None for a pipe. Unbuffered, so that a blocked read holds no
    lock at exit.
    """

    def __init__(self, path: str, *, announce: bool = True) -> None:
        self.file = open(0 if path == "-" else path, "rb", buffering=0, closefd=path != "-")  # noqa: SIM115
        status = os.fstat(self.file.fileno())
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        self.bytes_read = 0
        system.widen_pipe(self.file.fileno())
        if announce and path == "-" and self.file.isatty():
            advice = f"name a file, or end the input with {system.END_OF_INPUT_KEYS}"
            os.write(2, f"fecd: reading from the terminal; {advice}\n".encode())

    def read(self, size: int = READ_BYTES) -> bytes:
        """Up to `size` bytes, as soon as there are any. Empty at the end."""
        data = None
        while data is None:
            system.wait_readable(self.file.fileno())
            data = self.file.read(size)
        self.bytes_read += len(data)
        return data

    def chunks(self, unit: int = 1) -> Iterator[bytes]:
        """Multiples of `unit` bytes, and the rest at the end."""
        held = b""
        with self.file:
            while data := self.read():
                held += data
                whole = len(held) // unit * unit
                if whole:
                    yield held[:whole]
                    held = held[whole:]
        if held:
            yield held

    def chunks_and_pauses(self, unit: int) -> Iterator[bytes]:
        """Chunks as they come, and an empty one whenever a part-filled `unit` has waited long."""
        waiting = 0
        deadline = None
        with self.file:
            while True:
                timeout = None if deadline is None else max(0.0, deadline - time.monotonic())
                if not system.wait_readable(self.file.fileno(), timeout):
                    waiting = 0
                    deadline = None
                    yield b""
                    continue
                data = self.read(_STREAM_READ_BYTES)
                if not data:
                    return
                yield data
                filled, waiting = divmod(waiting + len(data), unit)
                if filled or deadline is None:
                    deadline = time.monotonic() + _LINGER_SECONDS


class Sink:
    """A command's output: a file or a pipe.

    `-` is standard output. A file is written under another name, and is thrown away unless
    committed.
    """

    def __init__(self, path: str, *, force: bool) -> None:
        self._name = "standard output" if path == "-" else path
        self._force = force
        self._target = Path(os.path.realpath(path))
        self._draft = None
        self._is_open = True
        self.bytes_written = 0
        with self._naming_errors():
            if path == "-":
                self._descriptor = os.dup(1)
                system.widen_pipe(self._descriptor)
            elif os.path.exists(path) and not os.path.isfile(path):
                # A device or a pipe cannot be replaced.
                self._descriptor = system.open_for_writing(path)
            else:
                self._check_free()
                self._draft = self._target.with_name(f".fecd-{secrets.token_hex(6)}.part")
                self._descriptor = system.open_for_writing(self._draft, os.O_CREAT | os.O_EXCL)
                if self._target.exists():
                    system.copy_permissions(self._target, self._draft)

    @property
    def is_file(self) -> bool:
        """Whether the output is a file that appears only on `commit`."""
        return self._draft is not None

    def refuse_terminal(self) -> None:
        """Raises CommandError if binary data would go to a terminal."""
        if (
            self._name == "standard output"
            and system.is_terminal(self._descriptor)
            and not self._force
        ):
            raise CommandError(
                "this would write binary data to the terminal; give -o FILE, a pipe, or --force"
            )

    def refuse_feeding(self, source: Source) -> None:
        """Raises CommandError if the output would be read back as input."""
        if source.size is not None and os.path.sameopenfile(self._descriptor, source.file.fileno()):
            raise CommandError(
                "the output is the input file, so this would never end; write to another file"
            )

    def write(self, data: bytes) -> int:
        """Writes all of it."""
        self.bytes_written += len(data)
        try:
            system.write_all(self._descriptor, data)
        except OSError as error:
            error.filename = self._name
            raise
        return len(data)

    def commit(self) -> None:
        """Puts the file in its place."""
        if self._draft:
            with self._naming_errors():
                os.fsync(self._descriptor)
                self._close()  # Windows cannot rename a file that is open
                self._check_free()
                self._draft.replace(self._target)

    def __enter__(self) -> "Sink":
        return self

    def __exit__(self, *_: object) -> None:
        self._close()
        if self._draft:
            self._draft.unlink(missing_ok=True)

    def _close(self) -> None:
        if self._is_open:
            self._is_open = False
            os.close(self._descriptor)

    def _check_free(self) -> None:
        if self._target.exists() and not self._force:
            raise CommandError(f"{self._name} exists; give --force to replace it")

    @contextlib.contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            message = f"cannot write {self._name}: {error.strerror}"
            raise CommandError(message, reason="FILE_ERROR") from None
