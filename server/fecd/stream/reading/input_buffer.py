"""The input of a reader, which can look ahead and go back."""

import errno
import io
import itertools
import os
import select
from collections.abc import Callable, Sequence
from typing import Any

from fecd.coding.notation import Ratios

_FIRST_READ_BYTES = 1 << 16
_READ_BYTES = 1 << 19
_FLOOD_BYTES = 1 << 16  # in one read, which shows that more is on its way
_FLOOD_PAUSE_SECONDS = 0.002
_SECTORS_AT_ONCE_BYTES = 1 << 18
_SECTOR_BYTES = 512


class InputBuffer:
    """A file's bytes, of which those from `start` up to `end` are at hand.

    Positions count from the start of the input. With `unreadable`, a bad sector is counted there
    and reads as zeros.
    """

    def __init__(self, file: Any, unreadable: Callable[[int], object] | None = None) -> None:
        self._file = file
        self._unreadable = unreadable
        self._store = memoryview(bytearray())
        self._origin = 0  # the position of the store's first byte
        self._read_size = _FIRST_READ_BYTES  # it grows, so that a short stream takes little memory
        self._has_ended = False
        self._is_flood = False
        self._error_ahead: OSError | None = None  # it waits, so as not to cost what came before it
        self.start = 0
        self.end = 0

    @property
    def is_stored(self) -> bool:
        """Whether the input is a file, so that looking far ahead never waits for a sender."""
        return hasattr(self._file, "seekable") and bool(self._file.seekable())

    @property
    def bytes_read(self) -> int:
        """The bytes that have been read from the file."""
        return self.end

    @property
    def padding(self) -> int:
        """The zeros that fill the last byte, once a file of single bits has ended within it."""
        return 0

    def ratios(self, start: int, end: int) -> Ratios | None:
        """The ratio of each bit of these bytes, if the input is soft."""
        return None

    def ratios_of_frames(self, bounds: Sequence[int], skip: int = 0) -> list[Ratios] | None:
        """The `ratios` of each frame between these bounds, after its first `skip` bytes."""
        ratios = self.ratios(bounds[0], bounds[-1])
        if ratios is None:
            return None
        places = [8 * (bound - bounds[0]) for bound in bounds]
        return [ratios[start + 8 * skip : end] for start, end in itertools.pairwise(places)]

    def get(self, start: int, end: int) -> bytes:
        """A copy of these bytes, or of as many as are at hand."""
        return bytes(self._store[start - self._origin : min(end, self.end) - self._origin])

    def view(self, start: int) -> memoryview:
        """All from `start` on, with no copy. It holds only until more is read."""
        return self._store[start - self._origin : self.end - self._origin]

    def extend(self, most: int = _READ_BYTES) -> bool:
        """Waits for more, and says whether any came."""
        if self._error_ahead:
            raise self._error_ahead
        count = 0 if self._has_ended else self._read(min(self._read_size, most))
        if count == self._read_size:
            self._read_size = min(2 * count, _READ_BYTES)
        self.end += count
        self._has_ended = not count
        self._is_flood = count >= min(_FLOOD_BYTES, most)
        return bool(count)

    def gather(self, position: int) -> None:
        """Reads on towards this position while a file or a pipe floods in, to make one long batch."""
        try:
            while self._is_flood and self.end < position:
                self._is_flood = self._has_more_soon()
                if self._is_flood:
                    self.extend(position - self.end)
        except OSError as error:
            self._error_ahead = error
            self._is_flood = False

    def reach(self, position: int) -> bool:
        """Waits until the input is this long, and says whether it ever is."""
        while self.end < position:
            if not self.extend():
                return False
        return True

    def forget(self, before: int) -> None:
        """Lets go of the bytes before this position."""
        self.start = max(self.start, min(before, self.end))

    def _has_more_soon(self) -> bool:
        if type(self._file) is not io.FileIO or not hasattr(select, "poll"):
            return False
        waiting = select.poll()
        waiting.register(self._file, select.POLLIN)
        return bool(waiting.poll(1000 * _FLOOD_PAUSE_SECONDS))

    def _read(self, size: int) -> int:
        """Puts data after `end` as soon as any arrives. Returns how much, which at the end is 0."""
        while True:
            try:
                count = self._read_now(size)
            except OSError as error:
                if not (self._unreadable and _is_bad_sector(error) and self._file.seekable()):
                    raise
                count = self._copy_in(_read_around(self._file, self._unreadable))
            if count is not None:
                return count
            select.select([self._file], [], [])

    def _read_now(self, size: int) -> int | None:
        file = self._file
        if type(file) is io.FileIO:  # it can read straight into the store
            return file.readinto(self._room(size))
        read = getattr(file, "read1", file.read)
        # A serial port's `read` waits for all that it is asked for.
        chunk = read(max(1, getattr(file, "in_waiting", size)))
        return None if chunk is None else self._copy_in(chunk)

    def _copy_in(self, chunk: bytes) -> int:
        self._room(len(chunk))[:] = chunk
        return len(chunk)

    def _room(self, size: int) -> memoryview:
        """The place for the next `size` bytes."""
        if self.end - self._origin + size > len(self._store):
            held = self.view(self.start)
            needed = len(held) + size
            # With room to spare in step with what is held, each byte is moved only a few times.
            if needed + len(held) // 4 > len(self._store):
                self._store = memoryview(bytearray(needed + len(held) // 2 + _FIRST_READ_BYTES))
            self._store[: len(held)] = held
            self._origin = self.start
        used = self.end - self._origin
        return self._store[used : used + size]


def _read_around(file: Any, unreadable: Callable[[int], object]) -> bytes:
    """Reads on a sector at a time, so that only the bad ones are lost."""
    start = file.tell()
    end = min(start + _SECTORS_AT_ONCE_BYTES, file.seek(0, os.SEEK_END))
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
