"""Finds where a message may start: at a marker with a few wrong bits, or at a head with none.

Every place in the bytes is tested at once. `translate` gives each byte's distance from one byte of
the marker. Those are added up as very long numbers, in which no digit can overflow.
"""

from fecd.framing.wire import HEAD_BYTES, HEADS, MARKER, MARKER_ERRORS

CANDIDATE = 1
_DISTANCES = [bytes((byte ^ wanted).bit_count() for byte in range(256)) for wanted in MARKER]
_IS_NEAR = bytes(CANDIDATE if distance <= MARKER_ERRORS else 0 for distance in range(256))
_IS_ZERO = bytes([CANDIDATE]) + bytes(255)
# A head's first byte is the size, which gives the other two.
_SECOND_BYTES = bytes(head[1] for head in HEADS)
_THIRD_BYTES = bytes(head[2] for head in HEADS)
_MARKER_WORD = int.from_bytes(MARKER)


def flag_heads(data: bytes) -> bytes:
    """CANDIDATE or 0, for each place where a head fits, after room for a marker.

    The first flag is for the head at `data[len(MARKER)]`.
    """
    places = len(data) - len(MARKER) - HEAD_BYTES + 1
    if places <= 0:
        return b""
    distances = 0
    for shift, table in enumerate(_DISTANCES):
        distances += int.from_bytes(data[shift : shift + places].translate(table))
    after_a_marker = distances.to_bytes(places).translate(_IS_NEAR)

    sizes = data[len(MARKER) : -2]
    wrong_second = int.from_bytes(sizes.translate(_SECOND_BYTES)) ^ int.from_bytes(
        data[-places - 1 : -1]
    )
    wrong_third = int.from_bytes(sizes.translate(_THIRD_BYTES)) ^ int.from_bytes(data[-places:])
    is_a_head = (wrong_second | wrong_third).to_bytes(places).translate(_IS_ZERO)
    return (int.from_bytes(after_a_marker) | int.from_bytes(is_a_head)).to_bytes(places)


def first_message_start(data: bytes) -> tuple[int, bool]:
    """The place before which no message starts, and whether one may start there or more must come.

    The place is a byte early, for a marker with a byte inserted.
    """
    flags = flag_heads(data)
    is_found = CANDIDATE in flags
    marker = flags.index(CANDIDATE) if is_found else len(flags)
    return max(marker - 1, 0), is_found


def marker_errors(received: bytes) -> int:
    """The bits in which four bytes differ from the marker."""
    return (int.from_bytes(received) ^ _MARKER_WORD).bit_count()
