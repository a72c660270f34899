"""Words as people type them. A word here is a string of 0 and 1, position 0 first, with ? for an erased bit."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass

from fecd.coding.algebra import ceil_div
from fecd.coding.checks import CodingError, quoted
from fecd.coding.codes import BlockCode


@dataclass(frozen=True)
class Packing:
    """How the bits of a number or a byte are numbered, and whether each word is padded to whole bytes."""

    bit_order: str = "msb"
    align: bool = False

    def stride(self, width: int) -> int:
        return width + -width % 8 if self.align else width

    def in_order(self, digits: str) -> str:
        return digits[::-1] if self.bit_order == "lsb" else digits


@dataclass(frozen=True)
class TypedWords:
    """`form` is `bits`, which are always in the order of their positions; a `0b` or `0x` number; or `bytes` in hex."""

    form: str
    parts: tuple[str, ...]

    @classmethod
    def read(cls, typed: str) -> "TypedWords":
        """
        >>> [TypedWords.read(text).words(4, Packing()) for text in ("(1 0 0 1)", "0x9", "9c")]
        [['1001'], ['1001'], ['1001', '1100']]
        """
        cells = re.sub(r"[,;:_\[\](){}'\"]", " ", typed.lower()).split()
        text = "".join(cells)
        if re.fullmatch(r"[01?]+", text):
            return cls("bits", (text,))
        for prefix, digits in ("0b", "[01?]"), ("0x", "[0-9a-f]"):
            if re.fullmatch(f"({prefix}{digits}+)+", text) and not _starts_with_byte_0b(cells):
                return cls(prefix, tuple(text.split(prefix)[1:]))
        # Digits alone, with no spaces, are more likely bits with a slip in them.
        if (
            cells
            and all(re.fullmatch("([0-9a-f]{2})+", cell) for cell in cells)
            and not (text.isdigit() and max(map(len, cells)) > 2)
        ):
            return cls("bytes", (text,))
        raise CodingError(f"{quoted(typed)} is neither bits, such as 1011, nor hex, such as 0xB")

    def words(self, width: int, packing: Packing, what: str = "word") -> list[str]:
        stride = packing.stride(width)
        if self.form == "bytes":
            bits = "".join(packing.in_order(f"{byte:08b}") for byte in bytes.fromhex(self.parts[0]))
            if len(bits) % stride < 8 and len(bits) >= stride and "1" not in bits[len(bits) // stride * stride :]:
                bits = bits[: len(bits) // stride * stride]  # a raw frame's last byte is filled with zeros
        elif self.form == "0x":
            bits = "".join(packing.in_order(_from_hex(digits, stride)) for digits in self.parts)
        else:
            bits = "".join(self.parts if self.form == "bits" else map(packing.in_order, self.parts))
        if len(bits) == width:
            return [bits]
        if len(bits) % stride:
            hint = "; if it is padded to whole bytes, give --align" * (
                what == "word" and not len(bits) % (width + -width % 8)
            )
            raise CodingError(f"a {what} of this code has {width} bits, but {len(bits)} were given{hint}")
        return [word[:width] for word in split_words(bits, stride)]

    def write(self, words: Sequence[str], packing: Packing) -> str:
        """Other words, in the form that these were typed in."""
        padded = [word.ljust(packing.stride(len(word)), "0") for word in words]
        if self.form == "bytes":
            bits = "".join(padded)
            return " ".join(f"{int(packing.in_order(byte.ljust(8, '0')), 2):02x}" for byte in split_words(bits, 8))
        if self.form == "0x":
            return " ".join(f"0x{int(packing.in_order(word), 2):0{ceil_div(len(word), 4)}x}" for word in padded)
        return " ".join(padded if self.form == "bits" else (f"0b{packing.in_order(word)}" for word in padded))


def other_readings(code: BlockCode, typed: TypedWords, packing: Packing) -> list[str]:
    """A remark for each other packing under which what was typed is all codewords, and different ones."""

    def clean(words: list[str]) -> bool:
        return all("?" not in word and "1" not in code.syndrome(int(word, 2)) for word in words)

    remarks, seen = [], [typed.words(code.block_bits, packing)]
    state = "this is clean as read, and also" if clean(seen[0]) else "this is damaged as read, but clean"
    others = [Packing(order, align) for align in (packing.align, not packing.align) for order in ("msb", "lsb")]
    for other in others if typed.form != "bits" else ():
        with contextlib.suppress(CodingError):
            if (words := typed.words(code.block_bits, other)) not in seen and clean(words):
                seen.append(words)
                flags = f"--bit-order {other.bit_order}" + (
                    " --align" if other.align else " and no --align" * packing.align
                )
                remarks.append(f"{state} with {flags}" + "; both readings are clean" * clean(seen[0]))
    return remarks


def _starts_with_byte_0b(cells: list[str]) -> bool:
    return len(cells) > 1 and cells[0] == "0b" and all(len(cell) == 2 for cell in cells)


def _from_hex(digits: str, width: int) -> str:
    """A number that fits one word is that word, whatever its leading zeros. Longer, each digit is four bits."""
    value = int(digits, 16)
    return f"{value:0{width if 4 * len(digits) < width + 4 else 4 * len(digits)}b}"


def split_words(bits: str, width: int) -> list[str]:
    return [bits[start : start + width] for start in range(0, len(bits), width)]


def text_to_bytes(bits: str) -> bytes:
    return (int(bits, 2) << -len(bits) % 8).to_bytes((len(bits) + 7) // 8)


def bytes_to_text(data: bytes) -> str:
    return f"{int.from_bytes(data):0{8 * len(data)}b}"
