"""Tells a user who typed a word in one packing that it is clean in another."""

from fecd.coding.checks import CodingError
from fecd.coding.codes import BlockCode
from fecd.coding.notation.typed_words import TypedWords
from fecd.coding.notation.words import Packing


def other_readings(code: BlockCode, typed: TypedWords, packing: Packing) -> list[str]:
    """A remark for each other packing under which `typed` is all codewords, and different ones."""
    if typed.form == "bits":
        return []
    as_read = typed.words(code.block_bits, packing)
    clean_as_read = _are_codewords(code, as_read)
    seen = [as_read]
    remarks = []
    for align in (packing.align, not packing.align):
        for bit_order in ("msb", "lsb"):
            other = Packing(bit_order, align)
            try:
                words = typed.words(code.block_bits, other)
            except CodingError:
                continue
            if words in seen or not _are_codewords(code, words):
                continue
            seen.append(words)
            flags = _flags(other, packing)
            if clean_as_read:
                remarks.append(
                    f"this is clean as read, and also with {flags}; both readings are clean"
                )
            else:
                remarks.append(f"this is damaged as read, but clean with {flags}")
    return remarks


def _are_codewords(code: BlockCode, words: list[str]) -> bool:
    return all("?" not in word and "1" not in code.syndrome(int(word, 2)) for word in words)


def _flags(wanted: Packing, given: Packing) -> str:
    flags = f"--bit-order {wanted.bit_order}"
    if wanted.align:
        return f"{flags} --align"
    return f"{flags} and no --align" if given.align else flags
