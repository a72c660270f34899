"""What one frame takes to encode or decode: the size of its answer, and the time."""

from typing import NamedTuple

from fecd.coding import FrameDecoder, FrameEncoder
from fecd.coding.algebra import ceil_div
from fecd.coding.checks import MAX_FRAME_BYTES, check_limit
from fecd.server.service.capacity import check_cost
from fecd.server.service.resources import Resources
from fecd.server.service.slices import Cost

_NUMPY_FRAME_NANOSECONDS = 100e3  # for each frame that is decoded on its own
_MASKED_FRAME_NANOSECONDS = 10e3
_DETAIL_BYTES = 12  # in an answer, for each block, beside two for each position
_RATIO_BYTES_PER_BYTE = 32  # a float32 for each bit


class Hints(NamedTuple):
    """What comes with the frames of a message, beyond their bits."""

    erasures: bool
    soft: bool


def encoding_cost(resources: Resources, encoder: FrameEncoder, payload_size: int) -> Cost:
    """What it takes to encode a payload of this size. Raises CodingError to refuse it."""
    size = encoder.check(payload_size)
    resources.check_frame_size(size)
    return Cost(size, size * encoder.nanoseconds_per_byte)


def decoding_cost(decoder: FrameDecoder, hints: Hints, input_size: int) -> Cost:
    """What it takes to decode a frame, or ratios, of this size. Raises CodingError to refuse it."""
    layout = decoder.layout
    size = ceil_div(input_size, _RATIO_BYTES_PER_BYTE) if hints.soft else input_size
    decoder.check(size)
    nanoseconds = size * decoder.nanoseconds_per_byte(erasures=hints.erasures, soft=hints.soft)
    in_one_call = hints.erasures and decoder.takes_erasures_in_c and not layout.framing.is_converted
    if in_one_call:
        nanoseconds += _MASKED_FRAME_NANOSECONDS
    elif goes_one_by_one(decoder, hints) or layout.framing.is_converted:
        nanoseconds += _NUMPY_FRAME_NANOSECONDS
    check_cost(nanoseconds)
    if decoder.decoding.details:
        most_positions = layout.n - layout.k
        size += layout.blocks_in(size) * (_DETAIL_BYTES + 2 * most_positions)
        check_limit("the size that the answer could reach", size, MAX_FRAME_BYTES)
    return Cost(size, nanoseconds)


def goes_one_by_one(decoder: FrameDecoder, hints: Hints) -> bool:
    """Whether each frame needs a call of its own, where plain ones share one."""
    return hints.erasures or hints.soft or decoder.decoding.details
