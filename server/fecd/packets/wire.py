"""The datagram of docs/formats.md: a header, a body and a CRC, inside a key's tag and a code."""

import bisect
import hmac
import struct
from typing import NamedTuple, Protocol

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
TAG_BYTES = 16  # the start of a datagram's HMAC-SHA-256
LENGTH_BYTES = 2  # that start a shard
MAX_PACKET_BYTES = 65535
_FIXED_BYTES = STAMP.size + 1 + 4 + 4  # with the row, the sequence number and the CRC


class Fields(NamedTuple):
    """What a datagram holds. `row` is 0 for a packet, and from 1 for parity."""

    stamp: bytes
    row: int
    number: int
    body: bytes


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
    """What goes around each datagram: a key's tag, a code, both or neither."""

    def __init__(self, code: CodeChoice, key: BytesLike | None, kernel: str | None) -> None:
        self.kernel = select_kernel(kernel)
        self._codec = Codec(code, kernel=kernel) if isinstance(code, str | BlockCode) else code
        key_bytes = None if key is None else bytes(as_bytes(key, "key"))
        if key_bytes == b"":
            raise CodingError("the key is empty")
        self._keyed_hmac = hmac.new(key_bytes or b"", digestmod="sha256")
        self.has_key = bool(key_bytes)
        self.is_plain = not (self._codec or self.has_key)

    def largest_datagram(self, packet_size: int) -> int:
        """The largest datagram that packets of up to this size can lead to."""
        size = _FIXED_BYTES + LENGTH_BYTES + packet_size + (TAG_BYTES if self.has_key else 0)
        return self._codec.frame_size(size) if self._codec else size

    def largest_packet(self, datagram_size: int) -> int:
        """The longest packet that keeps every datagram within this size, or -1."""
        sizes = range(MAX_PACKET_BYTES + 1)
        return bisect.bisect_right(sizes, datagram_size, key=self.largest_datagram) - 1

    def wrap(self, datagrams: list[bytes]) -> list[bytes]:
        """Adds the tag to each datagram, and then encodes it."""
        if self.has_key:
            datagrams = [each + self._tag_of(each) for each in datagrams]
        return list(map(self._codec.encode, datagrams)) if self._codec else datagrams

    def unwrap(self, datagrams: list[bytes]) -> list[bytes]:
        """Decodes each datagram, and checks its tag. One that fails is made empty, so its CRC fails."""
        if self._codec:
            codec = self._codec
            longest = self.largest_datagram(MAX_PACKET_BYTES)
            results = (codec.decode(each) if len(each) <= longest else None for each in datagrams)
            datagrams = [each.best_effort if each and each.ok else b"" for each in results]
        return list(map(self._strip_tag, datagrams)) if self.has_key else datagrams

    def _tag_of(self, content: bytes) -> bytes:
        digester = self._keyed_hmac.copy()  # which saves hashing the key again
        digester.update(content)
        return digester.digest()[:TAG_BYTES]

    def _strip_tag(self, datagram: bytes) -> bytes:
        content = datagram[:-TAG_BYTES]
        is_authentic = hmac.compare_digest(self._tag_of(content), datagram[-TAG_BYTES:])
        return content if is_authentic else b""
