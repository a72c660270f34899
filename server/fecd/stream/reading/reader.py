"""A file that gives the original of what it reads."""

import io
import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, TypeVar

from fecd.coding import BlockCode, UncorrectableError
from fecd.stream.reading.assembler import Gap
from fecd.stream.reading.input_buffer import InputBuffer
from fecd.stream.reading.report import ReadReport

T = TypeVar("T")

MAX_FILL_BYTES = 256 << 20  # of zeros in gaps, beyond the size of the input
_ZEROS_AT_ONCE = 1 << 18
_FAULTS_SHOWN = 3


class Reader(io.BufferedIOBase):
    """A binary file that gives the original of a stream. `fecd.stream.open` makes one.

    A read raises `UncorrectableError` at the first loss. With `keep_going` it gives zeros there, so
    check `ok` at the end. After any other error, every later read raises it again.
    """

    def __init__(
        self,
        file: Any,
        owned: bool,
        tape: InputBuffer,
        account: ReadReport,
        pieces: Iterator[bytes | Gap],
        keep_going: bool,
    ) -> None:
        self._file = file
        self._owned = owned
        # `tape` and `account` keep their released names.
        self._input = tape
        self._report = account
        self._pieces = pieces
        self._keep_going = keep_going
        self._data = self._with_gaps_filled()
        self._held: bytes | bytearray = b""  # one piece as it came, or else a bytearray
        self._failure: BaseException | None = None
        self._position = 0

    @property
    def ok(self) -> bool:
        """Whether nothing has been lost, and nothing has failed, so far."""
        return not self._report.faults and not self._failure

    @property
    def gaps(self) -> list[Gap]:
        """The parts of the original that are known to be lost."""
        return self._report.gaps

    @property
    def code(self) -> BlockCode | None:
        """The code that the stream names. None before the first read, and for bare codewords."""
        return self._report.header.code if self._report.header else None

    @property
    def interleave(self) -> int | None:
        """The depth of the stream's interleaving, once its `code` is known."""
        return self._report.header.interleave if self._report.header else None

    @property
    def bytes_in(self) -> int:
        """How much of the input has been read."""
        return self._input.bytes_read

    @property
    def facts(self) -> dict[str, Any]:
        """What `fecd decode --json` prints."""
        return {
            "ok": self.ok,
            "bytes_in": self.bytes_in,
            **self._report.totals.facts,
            **self._report.noticed,
            "streams": self._report.streams,
            "damaged_ranges": [asdict(gap) for gap in self.gaps],
        }

    def check(self) -> bool:
        """Reads all the rest without keeping it, so that `gaps` and `facts` are complete.

        Returns `ok`.
        """
        while self._next_of(self._pieces) is not None:
            pass
        return self.ok

    def readable(self) -> bool:
        """True."""
        return True

    def tell(self) -> int:
        """The bytes of the original that have been read."""
        return self._position

    def peek(self, size: int = 0, /) -> bytes:
        """Some of the next bytes, without taking them."""
        self._hold(1)
        return bytes(self._held[: max(size, io.DEFAULT_BUFFER_SIZE)])

    def read1(self, size: int = -1, /) -> bytes:
        """Up to `size` bytes. It waits for input only if none are at hand."""
        self._hold(1 if size else 0)
        return self._give(len(self._held) if size < 0 else size)

    def read(self, size: int | None = -1, /) -> bytes:
        """Reads `size` bytes, or all. If it raises, `read1` still gives what came before the loss."""
        if size is None or size < 0:
            self._hold(math.inf)
            return self._give(len(self._held))
        self._hold(size)
        return self._give(size)

    def close(self) -> None:
        """Closes the stream, and its file if it was opened by a path."""
        super().close()
        if self._owned:
            self._file.close()

    def _give(self, size: int) -> bytes:
        if size >= len(self._held):
            data = bytes(self._held)
            self._held = b""
        else:
            held = self._make_changeable()
            data = bytes(memoryview(held)[:size])
            del held[:size]
        self._position += len(data)
        return data

    def _hold(self, size: float) -> None:
        """Reads until `size` bytes are held, or the data ends."""
        if self.closed:
            raise ValueError("the stream is closed")
        while len(self._held) < size:
            data = self._next_of(self._data)
            if data is None:
                if self._report.faults and not self._keep_going:
                    raise UncorrectableError("; ".join(self._report.faults[:_FAULTS_SHOWN]))
                return
            if self._held:
                self._make_changeable().extend(data)
            else:
                self._held = data

    def _make_changeable(self) -> bytearray:
        if not isinstance(self._held, bytearray):
            self._held = bytearray(self._held)
        return self._held

    def _next_of(self, source: Iterator[T]) -> T | None:
        """The next item, or None. An error is raised again each time, or the source would look finished."""
        if self._failure:
            raise self._failure
        try:
            return next(source, None)
        except BaseException as error:
            self._failure = error
            raise

    def _with_gaps_filled(self) -> Iterator[bytes]:
        given = 0
        filled = 0
        for piece in self._pieces:
            if self._report.gaps and not self._keep_going:
                return
            if not isinstance(piece, Gap):
                given += len(piece)
                yield piece
                continue
            if piece.end is None:
                continue
            missing = max(0, piece.end - self._report.noticed["joined_at"] - given)
            filled += missing
            if filled > MAX_FILL_BYTES + self._input.end:
                self._report.fault(
                    f"stopped at a gap of {missing} bytes, too long to fill; "
                    f"--join starts after one"
                )
                self._keep_going = False
                return
            given += missing
            for done in range(0, missing, _ZEROS_AT_ONCE):
                yield bytes(min(_ZEROS_AT_ONCE, missing - done))
