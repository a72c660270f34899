"""The bytes of RTP (RFC 3550), and of SMPTE 2022-1's parity packets."""

import struct
from typing import NamedTuple

from fecd.coding import CodingError

RTP_HEADER_BYTES = 12
RTP_NUMBERS = 1 << 16
_TIMESTAMPS = 1 << 32
# Ten seconds of video. A restart draws a timestamp that is nearly always further off.
FAR_TICKS = 900_000
RTP_VERSION_BITS = 0x80  # of the first byte, like the next four
RTP_EXTRAS = 0x3F
_PADDING = 0x20
_EXTENSION = 0x10
_CONTRIBUTORS = 0x0F
_ONE_BYTE_PROFILE = 0xBEDE
_TWO_BYTE_PROFILE = 0x100
_MARKER = 0x80  # of the second byte, which also has the payload type
_RTCP_TYPES = range(200, 208)  # as a second byte
_PARITY_TYPE = 96

# The first number covered, the XOR of the lengths, of the payload types, a mask, the XOR of the
# timestamps, the kind, the step, the count, and more bits for the first number.
_PARITY_HEADER = struct.Struct(">H2sB3s4sBBBB")
PARITY_HEADER_BYTES = RTP_HEADER_BYTES + _PARITY_HEADER.size
_EXTENDED = 0x80  # beside the payload types; RFC 2733's older header lacks it
_ROW_KIND = 0x40


class Line(NamedTuple):
    """The parity of a row or a column: of `size` packets, `step` apart, from the number `first`."""

    is_row: bool
    first: int
    step: int
    size: int
    shard: bytes


def number_of(packet: bytes) -> int:
    """Its sequence number."""
    return (packet[2] << 8) | packet[3]


def source_of(packet: bytes) -> bytes:
    """Its source id, the SSRC."""
    return packet[8:RTP_HEADER_BYTES]


def ticks_between(earlier: bytes, later: bytes) -> int:
    """How far the timestamps of two packets are apart, forwards or back."""
    ticks = int.from_bytes(later[4:8]) - int.from_bytes(earlier[4:8])
    return (ticks + _TIMESTAMPS // 2) % _TIMESTAMPS - _TIMESTAMPS // 2


def unwrap(number: int, near: int) -> int:
    """The number nearest to `near` that has these low 16 bits."""
    half = RTP_NUMBERS // 2
    return near + (number - near + half) % RTP_NUMBERS - half


def has_extras(packet: bytes) -> bool:
    """Whether it has contributors, an extension or padding."""
    return bool(packet[0] & RTP_EXTRAS)


def is_rtp(datagram: bytes) -> bool:
    """Whether it has version 2, is not RTCP, and is as long as its header says."""
    if len(datagram) < RTP_HEADER_BYTES or datagram[1] in _RTCP_TYPES:
        return False
    if datagram[0] == RTP_VERSION_BITS:
        return True
    # Padding is not checked, since in SRTP its count is encrypted and is not the last byte.
    has_version_2 = datagram[0] & ~RTP_EXTRAS == RTP_VERSION_BITS
    return has_version_2 and _payload_start(datagram) <= len(datagram)


def payload_of(packet: bytes) -> bytes:
    """An RTP packet without its header, its extension and its padding."""
    padding = packet[-1] if packet[0] & _PADDING else 0
    return packet[_payload_start(packet) : max(len(packet) - padding, 0)]


def has_usual_extras(packet: bytes) -> bool:
    """Whether it has contributors, an extension of RFC 8285, or padding of several zeros.

    Payload that is mistaken for extras hardly ever looks like that.
    """
    if packet[0] & _CONTRIBUTORS:
        return True
    if packet[0] & _EXTENSION:
        profile = int.from_bytes(packet[RTP_HEADER_BYTES : RTP_HEADER_BYTES + 2])
        return profile == _ONE_BYTE_PROFILE or profile >> 4 == _TWO_BYTE_PROFILE
    padding = packet[-1] if packet[0] & _PADDING else 0
    return 2 < padding <= len(packet) - RTP_HEADER_BYTES and not any(packet[-padding:-1])


def without_extras(packet: bytes) -> bytes:
    """The fixed header, as it is, and the payload."""
    return packet[:RTP_HEADER_BYTES] + payload_of(packet)


def _payload_start(packet: bytes) -> int:
    start = RTP_HEADER_BYTES + 4 * (packet[0] & _CONTRIBUTORS)
    if packet[0] & _EXTENSION:
        start += 4 + 4 * int.from_bytes(packet[start + 2 : start + 4])
    return start


def write_parity(line: Line, number: int, timestamp: bytes) -> bytes:
    """A parity packet, with its own sequence number and timestamp."""
    shard = line.shard
    # The XORs of the flags and of the markers travel in the parity packet's own.
    flags = RTP_VERSION_BITS | (shard[0] & RTP_EXTRAS)
    marker_and_type = (shard[1] & _MARKER) | _PARITY_TYPE
    own = (
        bytes([flags, marker_and_type]) + (number % RTP_NUMBERS).to_bytes(2) + timestamp + bytes(4)
    )
    kind = _ROW_KIND if line.is_row else 0
    header = _PARITY_HEADER.pack(
        line.first,
        shard[2:4],
        _EXTENDED | shard[1],
        bytes(3),
        shard[4:8],
        kind,
        line.step,
        line.size,
        0,
    )
    return own + header + shard[RTP_HEADER_BYTES:]


def read_parity(datagram: bytes) -> Line:
    """Raises CodingError, which names the cause, for what is not a parity packet."""
    if len(datagram) < PARITY_HEADER_BYTES or datagram[0] & ~RTP_EXTRAS != RTP_VERSION_BITS:
        raise CodingError("it is not an RTP packet with a parity header")
    first, lengths, types, mask, timestamps, kind, step, count, _ = _PARITY_HEADER.unpack_from(
        datagram, RTP_HEADER_BYTES
    )
    if not types & _EXTENDED or any(mask) or kind not in (0, _ROW_KIND):
        raise CodingError("its header is not that of SMPTE 2022-1's XOR")
    if kind == _ROW_KIND and step != 1:
        raise CodingError("it is of a row, but its packets are not consecutive")
    marker_and_type = (datagram[1] & _MARKER) | (types & ~_EXTENDED)
    start = bytes([datagram[0], marker_and_type]) + lengths + timestamps + bytes(4)
    shard = start + datagram[PARITY_HEADER_BYTES:]
    return Line(is_row=kind == _ROW_KIND, first=first, step=step, size=count, shard=shard)
