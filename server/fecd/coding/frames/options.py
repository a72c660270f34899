"""The options of encoding and decoding, checked once."""

from dataclasses import dataclass

from fecd.coding.checks import CodingError, check_count_field, limits, quoted

MODES = ("bounded", "complete", "detect", "burst")
BIT_ORDERS = ("msb", "lsb")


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
        return not self.repacked and self.payload_bits is None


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
