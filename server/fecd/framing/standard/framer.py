"""Payloads in, a standard's frames out."""

from fecd.coding import CodingError
from fecd.coding.algebra import pack, unpack
from fecd.coding.checks import BytesLike, as_bytes
from fecd.framing.standard.coder import StandardCoder
from fecd.framing.standard.line_code import LineEncoder
from fecd.framing.standard.parts import MARKER_BITS


class StandardFramer:
    """Makes a standard's frames. Its line code runs on from each frame into the next."""

    def __init__(self, coder: StandardCoder) -> None:
        self._coder = coder
        self._format = coder.format
        self._line = LineEncoder(coder.format.line_code)

    def wire_size(self, payload_size: int) -> int:
        """The bytes that a payload of this size takes on the line."""
        size = len(self._start(payload_size)) + self._format.block_size(payload_size)
        return size * self._format.line_code.width

    def send(self, payload: BytesLike, address: int = 0) -> bytes:
        """The bytes to write for a payload."""
        if address != 0:
            raise CodingError(f"a frame of {self._format.name} has no address")
        data = bytes(as_bytes(payload, "payload"))
        frame = self._start(len(data)) + self._coder.encode(data).tobytes()
        return pack(self._line.encode(unpack(frame)))

    def _start(self, payload_size: int) -> bytes:
        marker = self._format.marker.to_bytes(MARKER_BITS // 8)
        return marker + self._format.head.write(payload_size)
