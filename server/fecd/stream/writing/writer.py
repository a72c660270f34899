"""A file that protects what is written to it."""

import io
import select
from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import Any

from fecd.coding import BlockCode
from fecd.coding.checks import as_bytes
from fecd.stream.writing.encoder import StreamEncoder
from fecd.stream.writing.raw import RawEncoder


class _State(Enum):
    OPEN = auto()
    FAILED = auto()
    CLOSED = auto()


class Writer(io.BufferedIOBase):
    """A binary file that protects what is written to it. `fecd.stream.open` makes one.

    After a write has failed, every later write or flush raises ValueError.
    """

    def __init__(
        self,
        file: Any,
        owned: bool,
        compose: Callable[[Callable[[bytes], None]], StreamEncoder | RawEncoder],
    ) -> None:
        self._file = file
        self._owned = owned
        self.bytes_in = 0
        self.bytes_out = 0
        self._state = _State.FAILED  # for close, in case the next line raises
        self._encoder = compose(self._put)
        self._state = _State.OPEN

    @property
    def facts(self) -> dict[str, Any]:
        """What `fecd encode --json` prints. It is final once the stream is closed."""
        return {"bytes_in": self.bytes_in, "bytes_out": self.bytes_out, **self._encoder.facts}

    @property
    def code(self) -> BlockCode:
        """The code of the stream's frames."""
        return self._encoder.code

    def writable(self) -> bool:
        """True."""
        return True

    def tell(self) -> int:
        """The bytes of the original that have been written."""
        return self.bytes_in

    def write(self, data: Any, /) -> int:
        """Takes all of a buffer, and returns its length. Less than a frame may be held back."""
        view = as_bytes(data, "data", TypeError)
        self._attempt(partial(self._encoder.add, view))
        self.bytes_in += len(view)
        return len(view)

    def flush(self) -> None:
        """Sends what is held in a short frame."""
        if self._state is not _State.CLOSED:
            self._attempt(self._encoder.flush)
            self._flush_file()

    def close(self) -> None:
        """Ends the stream, with its digest and its last parity."""
        try:
            if self._state is _State.OPEN:
                self._attempt(self._encoder.finish)
                self._flush_file()
        finally:
            self._state = _State.CLOSED
            super().close()
            if self._owned:
                self._file.close()

    def abandon(self) -> None:
        """Closes with no end, so that a reader knows it is cut short. A failed `with` block does so."""
        self._state = _State.FAILED
        self.close()

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind:
            self.abandon()
        else:
            self.close()

    def _attempt(self, step: Callable[[], None]) -> None:
        if self._state is not _State.OPEN:
            raise ValueError("the stream is closed, or an earlier write to it failed")
        self._state = _State.FAILED  # unless the step comes to its end
        step()
        self._state = _State.OPEN

    def _flush_file(self) -> None:
        if hasattr(self._file, "flush"):
            self._file.flush()

    def _put(self, data: bytes) -> None:
        self.bytes_out += len(data)
        # An unbuffered file may take only part. None means nothing yet, or from other objects, all.
        while data:
            count = self._file.write(data)
            if count is None and not isinstance(self._file, io.RawIOBase):
                return
            if count:
                data = data[count:]
            else:
                select.select([], [self._file], [])
