"""The ways in which a block that was never sent can pass for a codeword.

Reed-Solomon is cyclic, and the randomizer's sequence is itself one of its words. So a block that is
read a few bytes early or late is near a codeword too: the wrong one. Only the bytes that wrapped
around give it away, as errors that gather at one end. No CRC is there to settle it.
"""

from enum import Enum, auto

import numpy as np

from fecd.coding.algebra import Flags
from fecd.framing.standard.coder import Block, Reading, StandardCoder
from fecd.framing.standard.parts import CHECK_BYTES, Length

_MOST_ERRORS = CHECK_BYTES // 2  # in a word
_GOLAY_RADIUS = 3
# With a randomizer, a shifted block must match each unsent zero by chance. This many make that 2^-32.
_ZEROS_THAT_SHOW_A_SHIFT = 4
_SHIFT_IS_LIKELIER = 3  # by 2 to this power


class Doubt(Enum):
    """What a block needs before it is delivered."""

    NONE = auto()
    NO_STRAY_MARKER = auto()  # the next frame must not begin a few bytes before or after its end
    NEXT_MARKER = auto()  # the next frame must begin just where it ends
    REFUSED = auto()


def reach(interleave: int) -> int:
    """The most bytes by which a block can be shifted, or cut short, and still decode."""
    return _MOST_ERRORS * interleave


def doubt_of(
    coder: StandardCoder, length: Length, block: Block, reading: Reading, is_wrong: Flags
) -> Doubt:
    """Judges a block that decoded. `is_wrong` flags its symbols that came wrong or unknown."""
    frame_format = coder.format
    depth = frame_format.interleave
    sent = reading.sent
    is_repaired = block != sent
    if frame_format.randomizer and np.array_equal(sent[depth:], sent[:-depth]):
        return Doubt.REFUSED  # a dead or idle line after a marker
    may_be_too_long = is_repaired[-1] or length.errors == _GOLAY_RADIUS
    if frame_format.head.size and may_be_too_long and coder.toggle_randomizer(sent)[-1] == 0:
        return Doubt.REFUSED  # a word with zeros after it is a word too

    zeros = coder.unsent_zeros(length.payload_size) // depth
    if frame_format.randomizer and zeros >= _ZEROS_THAT_SHOW_A_SHIFT:
        return Doubt.NONE
    for from_one_end in (slice(None), slice(None, None, -1)):
        if _begins_with_junk(
            is_repaired[from_one_end][: reach(depth)], is_wrong[from_one_end], len(block)
        ):
            return Doubt.NEXT_MARKER
    ends_as_a_marker_starts = block[-1] == frame_format.marker >> 24
    if is_repaired[0] or is_repaired[-1] or ends_as_a_marker_starts:
        return Doubt.NO_STRAY_MARKER
    return Doubt.NONE


def _begins_with_junk(is_repaired: Flags, is_wrong: Flags, block_size: int) -> bool:
    """Whether random symbols explain the first few bytes far better than the block's own noise does."""
    sizes = 1 + np.flatnonzero(is_repaired)
    if not sizes.size:
        return False
    symbols = sizes * (len(is_wrong) // block_size)
    wrong = np.cumsum(is_wrong[: symbols[-1]])[symbols - 1]
    error_rate = (np.count_nonzero(is_wrong) - wrong + 0.5) / (len(is_wrong) - symbols)
    as_noise = wrong * np.log2(error_rate) + (symbols - wrong) * np.log2(1 - error_rate)
    as_junk = -symbols
    return bool((as_junk - as_noise).max() > _SHIFT_IS_LIKELIER)
