"""Counts the fields of a protobuf message without parsing it.

A field can be two bytes long. Protobuf would parse millions of those in one step, which holds the GIL
and takes thirty times the message's size in memory.
"""

import contextlib

from fecd.coding import LimitError

_WIRE_TYPE_BITS = 0b111
_VARINT = 0
_LENGTH_DELIMITED = 2
_FIXED_BYTES = {1: 8, 5: 4}  # by wire type
_VARINT_MORE = 0x80
_VARINT_SHIFTS = range(0, 70, 7)


def check_field_count(message: bytes, limit: int) -> None:
    """Raises LimitError for more fields than `limit`. A malformed message is left to the parser."""
    place = 0
    with contextlib.suppress(IndexError):
        for _ in range(limit + 1):
            tag, place = _read_varint(message, place)
            wire_type = tag & _WIRE_TYPE_BITS
            if wire_type in (_VARINT, _LENGTH_DELIMITED):
                number, place = _read_varint(message, place)
                place += number if wire_type == _LENGTH_DELIMITED else 0
            else:
                place += _FIXED_BYTES.get(wire_type, 0)
        raise LimitError(f"the message has more than the limit of {limit} frames and other fields")


def _read_varint(message: bytes, place: int) -> tuple[int, int]:
    """The number at this place, and the place after it."""
    number = 0
    for shift in _VARINT_SHIFTS:
        byte = message[place]
        place += 1
        number |= (byte % _VARINT_MORE) << shift
        if byte < _VARINT_MORE:
            break
    return number, place
