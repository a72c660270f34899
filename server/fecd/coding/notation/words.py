"""Words as people type them. A word here is a string of 0 and 1, with ? for an erased bit."""

import re

from fecd.coding.checks import CodingError, quoted


def read_bits(parts: tuple[str, ...], width: int, what: str) -> str:
    text = re.sub(r"[\s,_\[\]]", "", "".join(parts)).lower()
    if re.fullmatch(r"(0b)?[01?]+", text):
        bits = text.removeprefix("0b")
    elif re.fullmatch(r"(0x[0-9a-f]+)+", text):
        bits = "".join(_from_hex(digits, width) for digits in text.split("0x")[1:])
    else:
        raise CodingError(f"{quoted(' '.join(parts))} is neither bits, such as 1011, nor hex, such as 0xB")
    if len(bits) % width:
        raise CodingError(f"a {what} of this code has {width} bits, but {len(bits)} were given")
    return bits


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
