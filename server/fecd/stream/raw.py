"""Bare codewords, with no header, length or check, cut into frames where they need no padding."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from fecd.coding import BlockCode
from fecd.coding.algebra import cut
from fecd.coding.decoders import decoding_radius, longest_burst
from fecd.coding.frames import Framing, Layout, as_result
from fecd.stream.account import Account
from fecd.stream.assembly import Gap
from fecd.stream.coder import Coding
from fecd.stream.tape import Tape

_FRAME_BYTES = 4096


class _Units(NamedTuple):
    """The fewest whole bytes of data that make whole bytes of whole groups, and how many go in a frame."""

    data: int
    coded: int
    per_frame: int

    @classmethod
    def of(cls, code: BlockCode, framing: Framing) -> "_Units":
        stride = Layout.of(code, framing).stride
        blocks = math.lcm(framing.interleave, 8 // math.gcd(8, stride, code.message_bits))
        data = blocks * code.message_bits // 8
        return cls(data, blocks * stride // 8, max(1, _FRAME_BYTES // data))


class RawComposer:
    """Like `Composer`. Whole units go out at once, and a flush can add nothing to that."""

    def __init__(self, code: BlockCode, framing: Framing, coding: Coding, put: Callable[[bytes], object]) -> None:
        self._units, self._depth, self._coding, self._put = _Units.of(code, framing), framing.interleave, coding, put
        self.code, self._held = code, b""
        radius = decoding_radius(code)
        burst = longest_burst(self._depth * radius, code.symbol_bits) // 8
        self.facts = {"interleave": self._depth, "frame_size": None, "radius": radius, "repairable_run_bytes": burst}

    def add(self, data: bytes | memoryview) -> None:
        held = self._held + data
        whole = len(held) // self._units.data * self._units.data
        self._held = held[whole:]
        self._send(held[:whole])

    def flush(self) -> None: ...

    def finish(self) -> None:
        self._send(self._held)

    def _send(self, data: bytes) -> None:
        if data:
            self._put(
                b"".join(self._coding.encode(list(cut([data], self._units.data * self._units.per_frame)), self._depth))
            )


def recover_raw(
    tape: Tape, account: Account, code: BlockCode, framing: Framing, coding: Coding, size: int | None
) -> Iterator[bytes]:
    """Where the account shows a gap, the data is the decoder's best effort."""
    units, offset, more = _Units.of(code, framing), 0, True
    while more:
        more = tape.extend()
        end = tape.end - (tape.end % units.coded if more else 0)
        frames = list(cut([tape.get(tape.start, end)], units.coded * units.per_frame))
        tape.forget(end)
        for result in map(as_result, account.decode(coding, frames, framing.interleave) if frames else ()):
            data = result.best_effort[: None if size is None else size - offset]
            if not result.ok:
                # Fewer blocks decoded than were counted means that the last was cut short.
                whole = result.blocks * code.message_bits // 8 <= len(result.best_effort)
                account.lose(Gap(offset, offset + len(data) if whole else None))
            yield data
            offset += len(data)
    if size is not None and offset < size:
        account.lose(Gap(offset, size))
