"""The options of encoding and decoding, checked once."""

from dataclasses import dataclass
from functools import cached_property

from fecd.coding.checks import CodingError, check_count_field, limits, quoted

MODES = ("bounded", "complete", "detect", "burst")
BIT_ORDERS = ("msb", "lsb")
TAILS = ("pad", "shorten")


def check_bit_order(bit_order: str) -> None:
    """Raises CodingError unless it is msb or lsb."""
    if bit_order not in BIT_ORDERS:
        raise CodingError(f"bit_order {quoted(bit_order)} is not msb or lsb")


# These two compare by identity, since they are cache keys on the path of every short frame.
@dataclass(frozen=True, eq=False)
class Framing:
    """How codewords make up a frame. `size` and `bits` are two ways to give a raw payload's length."""

    raw: bool = False
    interleave: int = 1
    size: int | None = None
    bits: int | None = None
    bit_order: str = "msb"
    align: bool = False
    deal: bool = False
    tail: str = "pad"

    def __post_init__(self) -> None:
        check_count_field(self, "interleave", 1, limits.MAX_INTERLEAVE)
        if self.size is not None:
            check_count_field(self, "size", 0, limits.MAX_FRAME_BYTES)
        if self.bits is not None:
            check_count_field(self, "bits", 0, 8 * limits.MAX_FRAME_BYTES)
        if self.size is not None and self.bits is not None:
            raise CodingError("give size or bits, not both")
        if self.payload_bits is not None and not self.raw:
            raise CodingError(
                "size and bits are for raw frames; a checked frame carries its own length"
            )
        check_bit_order(self.bit_order)
        if self.repacked and not self.raw:
            raise CodingError(
                "bit_order and align are for raw frames; a checked frame has one layout"
            )
        if self.align and self.interleave > 1:
            raise CodingError("interleaved codewords are mixed together, so they cannot be aligned")
        self._check_arrangement()

    def _check_arrangement(self) -> None:
        if self.tail not in TAILS:
            raise CodingError(f"tail {quoted(self.tail)} is not pad or shorten")
        if self.rearranged and not self.raw:
            raise CodingError("deal and tail are for raw frames; a checked frame has one layout")
        if self.has_short_tail and self.align:
            raise CodingError("align pads each codeword, so it does not go with a shortened tail")
        if self.has_short_tail and self.interleave > 1 and not self.deal:
            raise CodingError(
                "with interleave, a shortened tail needs deal, which shares it among the words"
            )

    @property
    def has_short_tail(self) -> bool:
        """Whether a last group that is not full is sent short."""
        return self.tail == "shorten"

    @property
    def rearranged(self) -> bool:
        """Whether its payload fills the blocks other than in turn, with padding at the end."""
        return bool(self.deal) or self.has_short_tail

    @cached_property
    def is_converted(self) -> bool:
        """Whether each frame must be converted to or from one that the kernel takes."""
        return self.repacked or self.rearranged

    @property
    def repacked(self) -> bool:
        """Whether its bits are packed other than as the kernel has them."""
        return self.align or self.bit_order == "lsb"

    @property
    def payload_bits(self) -> int | None:
        """A raw payload's length, if it was stated in either way."""
        return self.bits if self.size is None else 8 * self.size

    @property
    def is_plain(self) -> bool:
        """Whether a kernel can take its bytes as they are, with no length to check."""
        return not self.is_converted and self.payload_bits is None


@dataclass(frozen=True, eq=False)
class Decoding:
    """How far the decoder goes, and whether it reports on each block."""

    mode: str = "bounded"
    radius: int | None = None
    details: bool = False

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise CodingError(f"mode {quoted(self.mode)} is not one of {', '.join(MODES)}")
        if self.radius is not None:
            check_count_field(self, "radius", 0, limits.MAX_BLOCK_BITS)
            if self.mode != "bounded":
                raise CodingError(f"radius {self.radius} needs mode bounded, not {self.mode}")
