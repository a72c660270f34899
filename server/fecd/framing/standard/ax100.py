"""The frames of GomSpace's AX100 radio, in its mode 5."""

from dataclasses import dataclass
from functools import cache

from fecd.coding import Codec
from fecd.coding.checks import check_count
from fecd.framing.standard.parts import CHECK_BYTES, DATA_BYTES, FrameFormat, Length

_MESSAGE_BITS = 12  # four flags, which mode 5 does not read, and then the block's size


@cache
def _golay() -> Codec:
    return Codec("ax100-golay-24-12")


@dataclass(frozen=True)
class GolayLength:
    """A Golay word with the size of the block."""

    size = 3

    def write(self, payload_size: int) -> bytes:
        """See `Head`."""
        block_size = (
            check_count("the payload's size in bytes", payload_size, 1, DATA_BYTES) + CHECK_BYTES
        )
        return _golay().encode((block_size << 4).to_bytes(2), raw=True, bits=_MESSAGE_BITS)

    def read(self, head: bytes) -> Length | None:
        """See `Head`."""
        result = _golay().decode(head, raw=True, bits=_MESSAGE_BITS)
        block_size = (int.from_bytes(result.best_effort) >> 4) & 0xFF
        if not result.ok or block_size <= CHECK_BYTES:
            return None
        return Length(block_size - CHECK_BYTES, result.bits_corrected)


def ax100(marker: int = 0x930B51DE, randomizer: bool = True) -> FrameFormat:
    """Frames of 1 to 223 bytes, each with its size."""
    return FrameFormat(
        "ax100",
        marker,
        GolayLength(),
        "ccsds-rs-255-223",
        randomizer=randomizer,
        block_options="randomizer",
    )
