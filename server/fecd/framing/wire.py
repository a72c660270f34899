"""The bytes of a message, as docs/formats.md gives them: a marker, a head, and the coded content."""

import zlib
from functools import cache
from typing import NamedTuple

from fecd.coding import LinearCode, parse_code
from fecd.coding.algebra import gf2

# At least 13 bits from each of its own shifts, after zeros, ones or a 0x55 preamble.
MARKER = bytes.fromhex("d09fa586")
MARKER_ERRORS = 4
HEAD_BYTES = 3
HEAD_ERRORS = 3
START_BYTES = len(MARKER) + HEAD_BYTES
VERSION = 1
MAX_PAYLOAD = 255
MAX_ADDRESS = 255
BITS_FOR_A_BYTE = 10  # on the line, with its start and stop bits
CONTENT_OVERHEAD = 7  # the address, the number and the CRC

# Numbers wrap to FIRST_NUMBERS, and not to 0. So a lower one always means a recent start.
NUMBERS = 1 << 16
FIRST_NUMBERS = 1 << 12

_NUMBER_END = 3
_CRC_BYTES = 4
_CRC_RESIDUE = 0x2144DF1C  # the CRC of any bytes that end with their own CRC, low byte first


def _heads() -> tuple[bytes, ...]:
    golay = parse_code("golay-24-12")
    assert isinstance(golay, LinearCode)
    rows = golay.generator_rows
    return tuple(
        gf2.combine((size << 4) | VERSION, rows).to_bytes(HEAD_BYTES) for size in range(256)
    )


def _whitening() -> bytes:
    """The states of a shift register with the polynomial 0x11D, which is quick on any chip."""
    states = [0xFF]
    while len(states) < MAX_PAYLOAD + CONTENT_OVERHEAD:
        shifted = states[-1] << 1
        states.append(shifted ^ 0x11D if shifted & 0x100 else shifted)
    return bytes(states)


HEADS = _heads()  # by the payload's size
_HEAD_WORDS = list(map(int.from_bytes, HEADS))
_WHITENING = _whitening()
_MASKS = [int.from_bytes(_WHITENING[:size]) for size in range(len(_WHITENING) + 1)]
_CRC_STARTS = [zlib.crc32(bytes([size])) for size in range(MAX_PAYLOAD + 1)]


class Content(NamedTuple):
    """What a message says."""

    address: int
    number: int
    payload: bytes


def pack_content(address: int, number: int, payload: bytes) -> bytes:
    """The bytes that the code protects.

    They are whitened, so that a radio sees no long runs, and a message that is sent as a payload does
    not show on the line. A payload that was made to cancel the whitening does: see docs/serial.md.
    """
    fields = bytes([address]) + number.to_bytes(2) + payload
    plain = fields + zlib.crc32(fields, _CRC_STARTS[len(payload)]).to_bytes(_CRC_BYTES, "little")
    return (int.from_bytes(plain) ^ _MASKS[len(plain)]).to_bytes(len(plain))


def unpack_content(content: int, size: int) -> Content | None:
    """From those bytes as one number, for a payload of this size. None if the CRC fails."""
    length = size + CONTENT_OVERHEAD
    plain = (content ^ _MASKS[length]).to_bytes(length)
    if zlib.crc32(plain, _CRC_STARTS[size]) != _CRC_RESIDUE:
        return None
    return Content(plain[0], (plain[1] << 8) | plain[2], plain[_NUMBER_END:-_CRC_BYTES])


def next_number(number: int) -> int:
    """The number of the message after this one."""
    return number + 1 if number + 1 < NUMBERS else FIRST_NUMBERS


def read_head(head: bytes) -> tuple[int, int] | None:
    """The payload's size, and the head's wrong bits. None if it has too many."""
    if head == HEADS[head[0]]:
        return head[0], 0
    received = int.from_bytes(head)
    for change in _near_changes():
        size = head[0] ^ change
        errors = (received ^ _HEAD_WORDS[size]).bit_count()
        if errors <= HEAD_ERRORS:
            return size, errors
    return None


@cache
def _near_changes() -> list[int]:
    """The ways in which the size may be wrong, likeliest first."""
    return sorted(
        (each for each in range(256) if each.bit_count() <= HEAD_ERRORS), key=int.bit_count
    )
