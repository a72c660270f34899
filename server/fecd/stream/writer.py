"""A file that protects what is written to it."""

import io
import select
from collections.abc import Callable
from functools import partial
from typing import Any

from fecd.coding import BlockCode
from fecd.stream.composer import Composer
from fecd.stream.raw import RawComposer


class Writer(io.BufferedIOBase):
    """`flush` sends what is held in a short frame. `close` ends the stream, unless a `with` block failed."""

    def __init__(
        self, file: Any, owned: bool, compose: Callable[[Callable[[bytes], None]], Composer | RawComposer]
    ) -> None:
        self._file, self._owned, self._sound = file, owned, False
        self._closing = False
        self.bytes_in = self.bytes_out = 0
        self._composer = compose(self._put)
        self._sound = True

    @property
    def facts(self) -> dict[str, Any]:
        """What `fecd encode --json` prints. It is final once the stream is closed."""
        return {"bytes_in": self.bytes_in, "bytes_out": self.bytes_out, **self._composer.facts}

    @property
    def code(self) -> BlockCode:
        return self._composer.code

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self.bytes_in

    def write(self, data: Any, /) -> int:
        view = memoryview(data).cast("B")
        self._step(partial(self._composer.add, view))
        self.bytes_in += len(view)
        return len(view)

    def flush(self) -> None:
        if not self._closing:
            self._step(self._composer.flush)
            self._flush_file()

    def close(self) -> None:
        self._closing = True
        try:
            if self._sound:
                self._step(self._composer.finish)
                self._flush_file()
        finally:
            self._sound = False
            super().close()
            if self._owned:
                self._file.close()

    def abandon(self) -> None:
        """Closes with no end, so that a reader knows the stream to be cut short."""
        self._sound = False
        self.close()

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self.abandon() if kind else self.close()

    def _step(self, step: Callable[[], None]) -> None:
        if not self._sound:
            raise ValueError("the stream is closed, or an earlier write to it failed")
        self._sound = False
        step()
        self._sound = True

    def _flush_file(self) -> None:
        if flush := getattr(self._file, "flush", None):
            flush()

    def _put(self, data: bytes) -> None:
        self.bytes_out += len(data)
        # An unbuffered file may take only part, or with None, nothing yet.
        while data and (count := self._file.write(data)) != len(data):
            if count is None and not isinstance(self._file, io.RawIOBase):
                return
            if not count:
                select.select([], [self._file], [])
            data = data[count or 0 :]
