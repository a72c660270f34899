"""Data in, bare codewords out."""

from collections.abc import Callable

from fecd.coding import BlockCode
from fecd.coding.decoders import decoding_radius, longest_burst
from fecd.coding.frames import Batch, Framing
from fecd.stream.format import RawUnits
from fecd.stream.frame_coder import FrameCoder

_BATCH_BYTES = 1 << 20


class RawEncoder:
    """Has the methods of `StreamEncoder`. `put` is given the output."""

    def __init__(
        self, code: BlockCode, framing: Framing, coder: FrameCoder, put: Callable[[bytes], object]
    ) -> None:
        self.code = code
        self._units = RawUnits.of(code, framing)
        self._coder = coder
        self._put = put
        self._held = b""
        radius = decoding_radius(code)
        self.facts = {
            "interleave": framing.interleave,
            "frame_size": None,
            "radius": radius,
            "repairable_run_bytes": longest_burst(framing.interleave * radius, code.symbol_bits)
            // 8,
        }

    def add(self, data: bytes | memoryview) -> None:
        """Sends all the whole units, and holds the rest."""
        for start in range(0, len(data), _BATCH_BYTES):
            held = self._held + data[start : start + _BATCH_BYTES]
            whole = len(held) - len(held) % self._units.data_bytes
            self._held = held[whole:]
            self._send(held[:whole])

    def flush(self) -> None:
        """Does nothing: part of a unit would need padding, which a reader would take for data."""

    def finish(self) -> None:
        """Sends what is held, padded."""
        self._send(self._held)

    def _send(self, data: bytes) -> None:
        if not data:
            return
        payloads = Batch.cut(data, self._units.data_bytes * self._units.per_frame)
        self._put(self._coder.encode(payloads, self._units.interleave))
