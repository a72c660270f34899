"""Words as strings of 0 and 1, position 0 first, and how they are packed into bytes."""

from dataclasses import dataclass

from fecd.coding.algebra import ceil_div


@dataclass(frozen=True)
class Packing:
    """Which bit of a number or a byte is first, and whether each word is padded to whole bytes."""

    bit_order: str = "msb"
    align: bool = False

    def stride(self, width: int) -> int:
        """The bits from the start of one word to the start of the next."""
        return 8 * ceil_div(width, 8) if self.align else width

    def in_order(self, digits: str) -> str:
        """A number's binary digits as positions, or the other way round."""
        return digits[::-1] if self.bit_order == "lsb" else digits


def split_words(bits: str, width: int) -> list[str]:
    """Cuts `bits` into words. The last may be short."""
    return [bits[start : start + width] for start in range(0, len(bits), width)]


def text_to_bytes(bits: str) -> bytes:
    """Packs bits, high bit first, and fills the last byte with zeros."""
    size = ceil_div(len(bits), 8)
    return int(bits.ljust(8 * size, "0"), 2).to_bytes(size)


def bytes_to_text(data: bytes) -> str:
    """Every bit of `data`, high bit first."""
    return f"{int.from_bytes(data):0{8 * len(data)}b}"
