"""The datagram format of docs/formats.md: a header, a body and a CRC, inside a key's tag and a
code.
"""

import bisect
import hmac
import struct
from typing import Protocol

from fecd.coding import BlockCode, Codec, CodingError
from fecd.coding.checks import BytesLike, as_bytes
from fecd.coding.kernels import select_kernel
from fecd.values import DecodeResult

# A stamp is what most of a sender's datagrams share: the version and flags, the session, and three
# bytes for the scheme.
STAMP = struct.Struct(">B6sBBB")
SESSION_BYTES = 6
VERSION_SHIFT = 4  # the first byte has the version above these flags
WANTS_REPORTS = 0x01
IS_REPORT = 0x02
HAS_PIECES = 0x04  # of a tunnel's packets; a release that would take them for whole ones refuses it
ROWS = 256
SEQUENCE_NUMBERS = 1 << 32
LENGTH_BYTES = 2  # that start a shard
MAX_PACKET_BYTES = 65535
_FIXED_BYTES = STAMP.size + 1 + 4 + 4  # with the row, the sequence number and the CRC
_TAG_BYTES = 16


class FrameCodec(Protocol):
    """As much of a `Codec` as a datagram needs."""

    def frame_size(self, payload_size: int, /) -> int:
        """The size of the frame for a payload of this size."""

    def encode(self, payload: bytes, /) -> bytes:
        """One checked frame."""

    def decode(self, frame: bytes, /) -> DecodeResult:
        """One checked frame's result."""


CodeChoice = str | BlockCode | FrameCodec | None


def to_shard(packet: bytes) -> bytes:
    """A packet as the codes see it: its length, and then itself. Zeros may follow."""
    return len(packet).to_bytes(LENGTH_BYTES) + packet


def from_shard(shard: bytes) -> bytes | None:
    """The packet in a shard, or None for what no packet could have given."""
    end = LENGTH_BYTES + int.from_bytes(shard[:LENGTH_BYTES])
    if end > len(shard) or shard[end:].strip(b"\0"):
        return None
    return shard[LENGTH_BYTES:end]


class Envelope:
    """Makes and opens datagrams.

    Where it is `plain`, with no key and no code, that is no more than the kernel's `seal` and
    `unseal`.
    """

    def __init__(self, code: CodeChoice, key: BytesLike | None, kernel: str | None) -> None:
        self.kernel = select_kernel(kernel)
        self._codec = Codec(code, kernel=kernel) if isinstance(code, str | BlockCode) else code
        self._key = None if key is None else bytes(as_bytes(key, "key"))
        if self._key == b"":
            raise CodingError("the key is empty")
        self.plain = not (self._codec or self._key)
        # Takes a stamp, a row, a number and a body.
        self.seal = self.kernel.seal if self.plain else self._seal_and_wrap

    def largest_datagram(self, packet_size: int) -> int:
        """The largest datagram that packets of up to this size can lead to."""
        size = _FIXED_BYTES + LENGTH_BYTES + packet_size + (_TAG_BYTES if self._key else 0)
        return self._codec.frame_size(size) if self._codec else size

    def largest_packet(self, datagram_size: int) -> int:
        """The longest packet that keeps every datagram within this size, or -1."""
        sizes = range(MAX_PACKET_BYTES + 1)
        return bisect.bisect_right(sizes, datagram_size, key=self.largest_datagram) - 1

    def seal_packets(self, stamp: bytes, first: int, packets: list[bytes]) -> list[bytes]:
        """The datagrams of consecutive packets, numbered from `first`."""
        datagrams = self.kernel.seal_packets(stamp, first, packets)
        return datagrams if self.plain else list(map(self._wrap, datagrams))

    def unwrap(self, datagram: bytes) -> bytes:
        """What is inside the code and the tag.

        Empty, and so sure to fail its CRC, if either fails.
        """
        if self._codec:
            if len(datagram) > self.largest_datagram(MAX_PACKET_BYTES):
                return b""
            result = self._codec.decode(datagram)
            datagram = result.best_effort if result.ok else b""
        if self._key:
            tag = datagram[-_TAG_BYTES:]
            datagram = datagram[:-_TAG_BYTES]
            if not hmac.compare_digest(tag, _tag(self._key, datagram)):
                return b""
        return datagram

    def _seal_and_wrap(self, stamp: bytes, row: int, number: int, body: bytes, /) -> bytes:
        return self._wrap(self.kernel.seal(stamp, row, number, body))

    def _wrap(self, datagram: bytes) -> bytes:
        if self._key:
            datagram += _tag(self._key, datagram)
        return self._codec.encode(datagram) if self._codec else datagram


def _tag(key: bytes, datagram: bytes) -> bytes:
    return hmac.digest(key, datagram, "sha256")[:_TAG_BYTES]
