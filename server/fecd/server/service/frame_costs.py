"""What one frame takes to encode or decode: the size of its answer, and the time."""

from typing import NamedTuple

from fecd.coding import FrameDecoder, FrameEncoder
from fecd.coding.algebra import ceil_div
from fecd.coding.checks import MAX_FRAME_BYTES, check_limit
from fecd.coding.frames import Layout
from fecd.server.service.capacity import check_cost
from fecd.server.service.resources import Resources
from fecd.server.service.slices import Cost

MAX_ERASED_POSITIONS = 1 << 16  # in a frame; a mask has no such limit
_POSITION_NANOSECONDS = 500
_NUMPY_FRAME_NANOSECONDS = 100e3  # for each frame that is decoded on its own
_MASKED_FRAME_NANOSECONDS = 10e3
_DEALING_NANOSECONDS = 20  # for each byte, where symbols are single bits
_SHORT_GROUP_NANOSECONDS = 200  # for each byte, if a block's correction must be taken back
# Soft search usually takes a hundredth of its worst case. Scheduling by this share of that case saves
# two fifths of a server's time in `benchmarks soft`, and lets a slice of ties run five times as long.
_SOFT_SCHEDULED_SHARE = 0.2
_DETAIL_BYTES = 12  # in an answer, for each block, beside two for each position


class Hints(NamedTuple):
    """What comes with the frames of a message, beyond their bits."""

    erasures: bool
    soft: bool
    by_position: bool = False  # whether the erasures are lists of bytes, and not masks
    int8: bool = False  # whether the ratios are bytes, and not float32


def encoding_cost(resources: Resources, encoder: FrameEncoder, payload_size: int) -> Cost:
    """What it takes to encode a payload of this size. Raises CodingError to refuse it."""
    size = encoder.check(payload_size)
    resources.check_frame_size(size)
    layout = encoder.layout
    if not layout.framing.rearranged:
        return Cost(size, size * encoder.nanoseconds_per_byte)
    padded_size = layout.padded_size(size)
    resources.check_frame_size(padded_size)
    nanoseconds = padded_size * encoder.nanoseconds_per_byte + _rearranging(layout, padded_size)
    return Cost(padded_size, nanoseconds + _NUMPY_FRAME_NANOSECONDS)


def decoding_cost(decoder: FrameDecoder, hints: Hints, input_size: int) -> Cost:
    """What it takes to decode a frame, or ratios, of this size. Raises CodingError to refuse it."""
    layout = decoder.layout
    ratio_bytes = 1 if hints.int8 else 4
    size = ceil_div(input_size, 8 * ratio_bytes) if hints.soft else input_size
    decoder.check(size)
    blocks = layout.blocks_in(size) if decoder.decoding.details else 0
    size = layout.padded_size(size)
    nanoseconds = size * decoder.nanoseconds_per_byte(erasures=hints.erasures, soft=hints.soft)
    if layout.framing.rearranged:
        nanoseconds += _rearranging(layout, size)
    if hints.by_position:
        nanoseconds += min(size, MAX_ERASED_POSITIONS) * _POSITION_NANOSECONDS
    in_one_call = hints.erasures and decoder.takes_erasures_in_c and not layout.framing.is_converted
    if in_one_call:
        nanoseconds += _MASKED_FRAME_NANOSECONDS
    elif goes_one_by_one(decoder, hints) or layout.framing.is_converted:
        nanoseconds += _NUMPY_FRAME_NANOSECONDS
    check_cost(nanoseconds)
    if hints.soft and decoder.takes_ratios_in_c:
        nanoseconds *= _SOFT_SCHEDULED_SHARE
    if decoder.decoding.details:
        most_positions = layout.n - layout.k
        size += blocks * (_DETAIL_BYTES + 2 * most_positions)
        check_limit("the size that the answer could reach", size, MAX_FRAME_BYTES)
    return Cost(size, nanoseconds)


def _rearranging(layout: Layout, padded_size: int) -> float:
    """The nanoseconds to deal a frame, and to go over a short last group bit by bit."""
    nanoseconds = padded_size * _DEALING_NANOSECONDS if layout.framing.deal else 0
    if layout.framing.has_short_tail:
        group_size = layout.coded_size(layout.framing.interleave)
        nanoseconds += min(group_size, padded_size) * _SHORT_GROUP_NANOSECONDS
    return nanoseconds


def goes_one_by_one(decoder: FrameDecoder, hints: Hints) -> bool:
    """Whether each frame needs a result of its own, where plain ones come in columns."""
    return hints.erasures or hints.soft or decoder.decoding.details
