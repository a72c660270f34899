"""What differs between POSIX and Windows, for the command's files, pipes and console.

`fecd.hosting.system` has the same for sockets. This one imports little, so that --help is quick.
"""

import contextlib
import errno
import io
import os
import select
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

if sys.platform == "win32":
    import ctypes
    import msvcrt
    from ctypes import wintypes

    ENDING_SIGNALS = (signal.SIGTERM, signal.SIGBREAK)
    END_OF_INPUT_KEYS = "Ctrl-Z and Enter"
    _BINARY = os.O_BINARY
else:
    import fcntl

    ENDING_SIGNALS = (signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
    END_OF_INPUT_KEYS = "Ctrl-D"
    _BINARY = 0

IS_WINDOWS = sys.platform == "win32"
SIGPIPE = 13  # Windows has none, but the exit status is the same everywhere

_PIPE_BYTES = 1 << 20
_FIRST_PEEK_SECONDS = 0.0001
_LONGEST_PEEK_SECONDS = 0.01


def open_for_writing(path: str | Path, flags: int = 0) -> int:
    """A descriptor that takes bytes as they are. Windows would turn each LF into CR LF."""
    return os.open(path, os.O_WRONLY | _BINARY | flags, 0o666)


def copy_permissions(source: Path, target: Path) -> None:
    """Windows has only a read-only mark, which would keep the target from being removed."""
    if not IS_WINDOWS:
        shutil.copymode(source, target)


def is_terminal(descriptor: int) -> bool:
    """Whether output goes to a screen. On Windows, `isatty` says so of NUL too."""
    try:
        os.get_terminal_size(descriptor)
    except (OSError, ValueError):
        return False
    return True


def is_windows_console(descriptor: int) -> bool:
    """Whether text must go through Python's own stream, since bytes would be read in a code page."""
    return IS_WINDOWS and is_terminal(descriptor)


def use_utf8_in_pipes() -> None:
    """On Windows, text for a pipe or a file would be in a code page that cannot draw a table."""
    if IS_WINDOWS and "PYTHONIOENCODING" not in os.environ:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def widen_pipe(descriptor: int) -> None:
    """Enlarges a pipe's buffer on Linux. With 64 KiB, its two ends mostly wait for each other."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def write_all(descriptor: int, data: bytes) -> None:
    """Writes with no buffer, so that a blocked write holds no lock at exit."""
    rest = memoryview(data)
    while rest:
        try:
            rest = rest[os.write(descriptor, rest) :]
        except BlockingIOError:
            select.select([], [descriptor], [])


def is_closed_pipe(error: BaseException) -> bool:
    """Whether the output's reader has gone. Windows reports that as an invalid argument."""
    if IS_WINDOWS and isinstance(error, OSError) and error.errno == errno.EINVAL:
        is_from_a_write = getattr(error, "winerror", None) is None
        return is_from_a_write and error.filename in (None, "standard output")
    return isinstance(error, BrokenPipeError)


def wait_readable(descriptor: int, seconds: float | None = None) -> bool:
    """Waits until a read would not block. False if the time passes first.

    Windows cannot wait on a pipe, and Ctrl-C does not end a read of one, so there this polls.
    """
    if not IS_WINDOWS:
        return bool(select.select([descriptor], [], [], seconds)[0])
    began = time.perf_counter()
    pause = _FIRST_PEEK_SECONDS
    while _is_empty_pipe(descriptor):
        if seconds is not None and time.perf_counter() - began >= seconds:
            return False
        time.sleep(pause)
        pause = min(2 * pause, _LONGEST_PEEK_SECONDS)
    return True


def _is_empty_pipe(descriptor: int) -> bool:
    if sys.platform == "win32":
        handle = wintypes.HANDLE(msvcrt.get_osfhandle(descriptor))
        waiting = wintypes.DWORD()
        peek = ctypes.windll.kernel32.PeekNamedPipe
        is_open_pipe = peek(handle, None, 0, None, ctypes.byref(waiting), None)
        return bool(is_open_pipe) and not waiting.value
    return False


@contextlib.contextmanager
def input_as_path(name: str) -> Iterator[str]:
    """A path for a file's name, or for `-`. Windows has none for standard input, so it gets a copy."""
    if name != "-":
        yield name
    elif not IS_WINDOWS:
        yield "/dev/stdin"
    else:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "stdin")
            with path.open("wb") as copy:
                shutil.copyfileobj(sys.stdin.buffer, copy)
            yield str(path)
