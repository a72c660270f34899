"""A file that gives the original of what it reads."""

import io
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from fecd.coding import UncorrectableError
from fecd.stream.account import Account
from fecd.stream.assembly import Gap
from fecd.stream.tape import Tape

MAX_FILL_BYTES = 256 << 20  # of zeros in gaps, beyond the size of the input
_ZEROS_AT_ONCE = 1 << 18


class Reader(io.BufferedIOBase):
    """Raises `UncorrectableError` at the first loss. With `keep_going` it gives zeros there, so check `ok`."""

    def __init__(
        self, file: Any, owned: bool, tape: Tape, account: Account, pieces: Iterator[bytes | Gap], keep_going: bool
    ) -> None:
        self._file, self._owned, self._tape, self._account = file, owned, tape, account
        self._pieces, self._keep_going = pieces, keep_going
        self._data, self._held = self._fill_gaps(), bytearray()
        self._failure: BaseException | None = None
        self._position = 0

    @property
    def ok(self) -> bool:
        """Whether nothing has been lost so far."""
        return not self._account.faults and not self._failure

    @property
    def gaps(self) -> list[Gap]:
        return self._account.gaps

    @property
    def bytes_in(self) -> int:
        return self._tape.end

    @property
    def facts(self) -> dict[str, Any]:
        """What `fecd decode --json` prints."""
        account = self._account
        counts = {**asdict(account.totals), **account.noticed, "streams": account.streams}
        return {"ok": self.ok, "bytes_in": self.bytes_in, **counts, "damaged_ranges": list(map(asdict, self.gaps))}

    def check(self) -> bool:
        """Reads all the rest without keeping it, so that `gaps` and `facts` are complete."""
        if self._failure:
            raise self._failure
        try:
            deque(self._pieces, maxlen=0)
        except BaseException as error:
            self._failure = error  # or the next read would look like the proper end
            raise
        return self.ok

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def peek(self, size: int = 0, /) -> bytes:
        self._hold(1)
        return bytes(self._held[: max(size, io.DEFAULT_BUFFER_SIZE)])

    def read1(self, size: int = -1, /) -> bytes:
        self._hold(min(abs(size), 1))
        return self._give(len(self._held) if size < 0 else size)

    def read(self, size: int | None = -1, /) -> bytes:
        """Where it raises, what came before the loss can still be had from `read1`."""
        everything = size is None or size < 0
        self._hold(math.inf if everything else size or 0)
        return self._give(len(self._held) if everything else size or 0)

    def close(self) -> None:
        super().close()
        if self._owned:
            self._file.close()

    def _give(self, size: int) -> bytes:
        data = bytes(memoryview(self._held)[:size])
        del self._held[:size]
        self._position += len(data)
        return data

    def _hold(self, size: float) -> None:
        if self.closed:
            raise ValueError("the stream is closed")
        while len(self._held) < size:
            if self._failure:
                raise self._failure
            try:
                data = next(self._data, None)
            except BaseException as error:
                self._failure = error  # or the next read would look like the proper end
                raise
            if data is None:
                if self._account.faults and not self._keep_going:
                    raise UncorrectableError("; ".join(self._account.faults[:3]))
                return
            self._held += data

    def _fill_gaps(self) -> Iterator[bytes]:
        given = filled = 0
        for piece in self._pieces:
            if self._account.gaps and not self._keep_going:
                return
            if not isinstance(piece, Gap):
                given += len(piece)
                yield piece
            elif piece.end is not None and (missing := piece.end - self._account.noticed["joined_at"] - given) > 0:
                if (filled := filled + missing) > MAX_FILL_BYTES + self._tape.end:
                    self._account.fault(
                        f"stopped at a gap of {missing} bytes, too long to fill; --join starts after one"
                    )
                    self._keep_going = False
                    return
                given += missing
                yield from (bytes(min(_ZEROS_AT_ONCE, missing - done)) for done in range(0, missing, _ZEROS_AT_ONCE))
