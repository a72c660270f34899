"""The input of a reader, which can look ahead and go back."""

import errno
import os
import select
from collections.abc import Callable, Iterable, Iterator
from typing import Any

_READ_BYTES = 1 << 18
_SECTOR_BYTES = 512


class InputBuffer:
    """Positions count from the start of the input.

    The bytes from `start` up to `end` are at hand.
    """

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks = iter(chunks)
        self._held = bytearray()
        self.start = 0
        self.end = 0

    def get(self, start: int, end: int) -> bytes:
        """A copy of these bytes, or of as many as are at hand."""
        return bytes(memoryview(self._held)[start - self.start : end - self.start])

    def view(self, start: int) -> memoryview:
        """All from `start` on, with no copy. Release it before the buffer changes."""
        return memoryview(self._held)[start - self.start :]

    def extend(self) -> bool:
        """Waits for more, and says whether any came."""
        chunk = next(filter(None, self._chunks), b"")
        self._held += chunk
        self.end += len(chunk)
        return bool(chunk)

    def reach(self, position: int) -> bool:
        """Waits until the input is this long, and says whether it ever is."""
        while self.end < position:
            if not self.extend():
                return False
        return True

    def forget(self, before: int) -> None:
        """Frees the bytes before this position."""
        count = min(before, self.end) - self.start
        if count > 0:
            del self._held[:count]
            self.start += count


def read_chunks(file: Any, unreadable: Callable[[int], object] | None = None) -> Iterator[bytes]:
    """Data as it arrives. With `unreadable`, a bad sector is counted there and reads as zeros."""
    read = getattr(file, "read1", file.read)
    while True:
        try:
            # A serial port's `read` waits for all that it is asked for.
            chunk = read(max(1, getattr(file, "in_waiting", _READ_BYTES)))
        except OSError as error:
            if not (unreadable and _is_bad_sector(error) and file.seekable()):
                raise
            chunk = _read_around(file, unreadable)
        if chunk is None:
            select.select([file], [], [])
        elif chunk:
            yield chunk
        else:
            return


def _read_around(file: Any, unreadable: Callable[[int], object]) -> bytes:
    """Reads on a sector at a time, so that only the bad ones are lost."""
    start = file.tell()
    end = min(start + _READ_BYTES, file.seek(0, os.SEEK_END))
    sectors = []
    if end <= start:
        raise OSError(errno.EIO, os.strerror(errno.EIO))
    while start < end:
        size = min(_SECTOR_BYTES - start % _SECTOR_BYTES, end - start)
        file.seek(start)
        try:
            sector = file.read(size)
        except OSError as error:
            if not _is_bad_sector(error):
                raise
            sector = b""
        if not sector:
            unreadable(size)
        sectors.append(sector or bytes(size))
        start += len(sectors[-1])
    file.seek(start)
    return b"".join(sectors)


def _is_bad_sector(error: OSError) -> bool:
    """Some file systems report a failed checksum as EBADMSG or EILSEQ."""
    return error.errno in (errno.EIO, errno.EBADMSG, errno.EILSEQ, errno.ENODATA)
