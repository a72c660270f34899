"""Each way in which written words may be codewords: their bit order, their padding and their symbols."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fecd.coding.algebra import gf2
from fecd.coding.checks import MAX_BLOCK_BITS
from fecd.coding.notation import WrittenWord

SYMBOL_BITS = range(3, 9)
_MOST_PADDING = 7
_LEAST_BITS = 3
_SHORT_NUMBER_BITS = 128
_WORDS_TO_SHOW_PADDING = 8
_USUAL_SHARE = 0.75  # of the words, that must agree on padding; the rest may be damaged


@dataclass(frozen=True)
class Reading:
    """The words as numbers of `bits` bits, position 0 highest.

    `symbol_bits` is set if they were written a symbol at a time, with bits to spare.
    """

    words: tuple[int, ...]
    bits: int
    bit_order: str = "msb"
    align: bool = False
    symbol_bits: int | None = None
    note: str = ""
    is_second_choice: bool = False


def readings_of(words: list[WrittenWord]) -> list[Reading]:
    """The ways to read the words, plainest first. They have one form and, unless hex, one size."""
    form = words[0].form
    size = max(word.size for word in words)
    if form == "symbols" and size == 1:  # so that 71 is read as 0x71 is
        found = _of_numbers([word.values[0] for word in words], "hex", 8)
    elif form == "symbols":
        found = _of_symbols([bytes(word.values) for word in words])
    else:
        found = _of_numbers([word.values[0] for word in words], form, size)

    distinct: dict[tuple[int, ...], Reading] = {}
    for reading in found:
        if _LEAST_BITS <= reading.bits <= MAX_BLOCK_BITS:
            distinct.setdefault((reading.bits, *reading.words), reading)
    return list(distinct.values())


def _of_numbers(numbers: list[int], form: str, size: int) -> Iterator[Reading]:
    widths = [size]
    if form == "hex":  # its leading zeros may be too many or too few
        least = max(numbers).bit_length()
        most = max(size, least + 3) if size <= _SHORT_NUMBER_BITS else least + _MOST_PADDING
        widths = list(range(least, most + 1))

    note = "each word is written last bit first: put 0b before it" if form == "bits" else ""
    for width in widths:
        yield Reading(tuple(numbers), width)
        yield Reading(tuple(reverse(number, width) for number in numbers), width, "lsb", note=note)
    if size % 8 == 0:
        for reading in _of_bytes([number.to_bytes(size // 8) for number in numbers]):
            is_bytewise = reading.bit_order == "lsb"
            yield replace(reading, note="write each word as bytes in hex" if is_bytewise else "")


def _of_symbols(words: list[bytes]) -> Iterator[Reading]:
    yield from _of_bytes(words)
    yield from _of_padded_numbers(words)
    widest = sorted(max(word).bit_length() for word in words)[int(_USUAL_SHARE * len(words))]
    for width in range(max(widest, SYMBOL_BITS.start), 8):
        symbols = np.unpackbits(
            np.array([list(word) for word in words], np.uint8)[:, :, None], axis=2
        )
        symbols = symbols[:, :, 8 - width :]
        note = f"each number is one symbol of {width} bits; a raw frame has them end to end"
        for bit_order, bits in (("msb", symbols), ("lsb", symbols[:, :, ::-1])):
            packed = gf2.from_bits(bits.reshape(len(words), -1))
            yield Reading(packed, width * len(words[0]), bit_order, symbol_bits=width, note=note)


def _of_padded_numbers(words: list[bytes]) -> Iterator[Reading]:
    """Bytes whose padding comes first, as that of a number does."""
    numbers = tuple(map(int.from_bytes, words))
    size = 8 * len(words[0])
    if size <= _SHORT_NUMBER_BITS and len(words) >= _WORDS_TO_SHOW_PADDING:
        for width in range(max(max(numbers).bit_length(), size - _MOST_PADDING), size):
            note = "write each word as one number, with 0x before it"
            yield Reading(numbers, width, note=note, is_second_choice=True)


def _of_bytes(words: list[bytes]) -> Iterator[Reading]:
    mirror = bytes(reverse(byte, 8) for byte in range(256))
    for bit_order in ("msb", "lsb"):
        numbers = [
            int.from_bytes(word.translate(mirror) if bit_order == "lsb" else word) for word in words
        ]
        for padding in range(_MOST_PADDING + 1):
            filler, count = Counter(number % (1 << padding) for number in numbers).most_common(1)[0]
            if count < _USUAL_SHARE * len(numbers):
                break
            note = f"its padding is {filler:0{padding}b}, where fecd writes zeros" if filler else ""
            unpadded = tuple(number >> padding for number in numbers)
            yield Reading(unpadded, 8 * len(words[0]) - padding, bit_order, padding > 0, note=note)


def reverse(number: int, width: int) -> int:
    """The number with its bits in the other order."""
    return int(f"{number:0{width}b}"[::-1], 2)
