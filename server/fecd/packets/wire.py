"""The datagram format of docs/formats.md: a header, a body and a CRC, and around them a key's tag
and a code.
"""

import bisect
import hmac
import re
import struct
from typing import Protocol

from fecd.coding import BlockCode, Codec, CodingError, DecodeResult
from fecd.coding.checks import BytesLike, as_bytes, check_count, check_limit, quoted
from fecd.coding.kernels import select_kernel
from fecd.packets.erasure_code import check_group

# A stamp is what most of a sender's datagrams share: the version and flags, the session, data - 1,
# parity, depth - 1.
STAMP = struct.Struct(">B6sBBB")
SESSION_BYTES = 6
# Of the first byte.
VERSION = 0x10
WANTS_REPORTS = 0x01
IS_REPORT = 0x02
SEQUENCE_NUMBERS = 1 << 32
LENGTH_BYTES = 2  # that start a shard
MAX_PACKET_BYTES = 65535
MAX_DEPTH = 256
MAX_BLOCK_DATAGRAMS = 4096  # a block is `depth` groups, interleaved
MAX_BLOCK_BYTES = 16 << 20
_FIXED_BYTES = STAMP.size + 1 + 4 + 4  # with the row, the sequence number and the CRC
_TAG_BYTES = 16


class FrameCodec(Protocol):
    """As much of a `Codec` as a datagram needs."""

    def frame_size(self, payload_size: int, /) -> int: ...
    def encode(self, payload: bytes, /) -> bytes: ...
    def decode(self, frame: bytes, /) -> DecodeResult: ...


CodeChoice = str | BlockCode | FrameCodec | None


def check_shape(data: int, parity: int, depth: int) -> None:
    check_group(data, parity)
    check_count("depth", depth, 1, MAX_DEPTH)
    check_limit(
        "(data + parity) * depth", (int(data) + int(parity)) * int(depth), MAX_BLOCK_DATAGRAMS
    )


def parse_group(text: str) -> tuple[int, int]:
    """
    >>> parse_group("10+4")
    (10, 4)
    """
    match = re.fullmatch(r"\s*(\d{1,9})\s*\+\s*(\d{1,9})\s*", text, re.ASCII)
    if not match:
        raise CodingError(f"a group is written DATA+PARITY, such as 10+4, not {quoted(text)}")
    check_group(int(match[1]), int(match[2]))
    return int(match[1]), int(match[2])


def from_shard(shard: bytes) -> bytes | None:
    """None for what no packet could have given."""
    end = LENGTH_BYTES + int.from_bytes(shard[:LENGTH_BYTES])
    return shard[LENGTH_BYTES:end] if end <= len(shard) and not shard[end:].strip(b"\0") else None


class Envelope:
    """Makes and opens datagrams.

    Where `plain`, that is no more than the kernel's `seal` and `unseal`.
    """

    def __init__(self, code: CodeChoice, key: BytesLike | None, kernel: str | None) -> None:
        self.kernel = select_kernel(kernel)
        self._codec: FrameCodec | None = (
            Codec(code, kernel=kernel) if isinstance(code, str | BlockCode) else code
        )
        self._key = None if key is None else bytes(as_bytes(key, "key"))
        if self._key == b"":
            raise CodingError("the key is empty")
        self.plain = not (self._codec or self._key)

    def largest_datagram(self, packet_size: int) -> int:
        """Among those of a group whose longest packet has this size."""
        size = _FIXED_BYTES + LENGTH_BYTES + packet_size + (_TAG_BYTES if self._key else 0)
        return self._codec.frame_size(size) if self._codec else size

    def largest_packet(self, datagram_size: int) -> int:
        """The longest that keeps its group's datagrams within this size, or -1."""
        return (
            bisect.bisect_right(
                range(MAX_PACKET_BYTES + 1), datagram_size, key=self.largest_datagram
            )
            - 1
        )

    def seal(self, stamp: bytes, row: int, number: int, body: bytes) -> bytes:
        datagram = self.kernel.seal(stamp, row, number, body)
        if self._key:
            datagram += hmac.digest(self._key, datagram, "sha256")[:_TAG_BYTES]
        return self._codec.encode(datagram) if self._codec else datagram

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
            datagram, tag = datagram[:-_TAG_BYTES], datagram[-_TAG_BYTES:]
            if not hmac.compare_digest(
                tag, hmac.digest(self._key, datagram, "sha256")[:_TAG_BYTES]
            ):
                return b""
        return datagram
