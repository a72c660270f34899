"""Messages on a serial line or a radio: `Framer` makes their bytes, and `Deframer` finds them again.

There is no I/O here, and no clock.
"""

from fecd.framing.attempt import Attempt
from fecd.framing.body import MAX_WIRE_BYTES, BodyCoder, BodyShape, body_shape, fits_a_line
from fecd.framing.carrier_sense import CarrierSense
from fecd.framing.echo_filter import EchoFilter
from fecd.framing.ends import Deframer, Framer, WatchedDeframer
from fecd.framing.framer import check_message
from fecd.framing.search import first_message_start
from fecd.framing.slips import MAX_CRC_CHECKS, full_search_nanoseconds
from fecd.framing.standard import StandardCoder, is_frame_spec, parse_format
from fecd.framing.wire import (
    BITS_FOR_A_BYTE,
    CONTENT_OVERHEAD,
    FIRST_NUMBERS,
    HEAD_BYTES,
    HEAD_ERRORS,
    HEADS,
    MARKER,
    MARKER_ERRORS,
    MAX_ADDRESS,
    MAX_PAYLOAD,
    START_BYTES,
)
from fecd.values import Message, MessageCounts, StandardFrame

__all__ = ["Deframer", "Framer", "Message", "MessageCounts", "StandardFrame"]
# For fecd's other packages. These are not promised to users.
__all__ += [
    "BITS_FOR_A_BYTE",
    "CONTENT_OVERHEAD",
    "FIRST_NUMBERS",
    "HEADS",
    "HEAD_BYTES",
    "HEAD_ERRORS",
    "MARKER",
    "MARKER_ERRORS",
    "MAX_ADDRESS",
    "MAX_CRC_CHECKS",
    "MAX_PAYLOAD",
    "MAX_WIRE_BYTES",
    "START_BYTES",
    "Attempt",
    "BodyCoder",
    "BodyShape",
    "CarrierSense",
    "EchoFilter",
    "StandardCoder",
    "WatchedDeframer",
    "body_shape",
    "check_message",
    "first_message_start",
    "fits_a_line",
    "full_search_nanoseconds",
    "is_frame_spec",
    "parse_format",
]
