"""Lines up a file that was sent with the copy that was received, and finds the flipped bits."""

import math
from typing import BinaryIO, NamedTuple

import numpy as np

from fecd.channel.models import Positions
from fecd.coding.algebra import Bits, pack
from fecd.coding.notation import (
    HEAD_BYTES,
    BitFormat,
    BitReader,
    apparent_format,
    describe_format,
    two_byte_values,
)
from fecd.values import CodingError

_MAX_OFFSET = 1 << 16  # in bits, either way
_HEAD_BITS = 3 * _MAX_OFFSET
_START_BITS = 1024
_CHUNK_BITS = 1 << 21
_MAX_ERRORS = 2_000_000
_SIGMAS = 6  # by which an offset must beat having none
_MOST_NOISE = 0.25  # the share of wrong bits past which a match must stand out to be believed


class Differences(NamedTuple):
    """The places of the `errors` among the `bits` that were compared.

    The sent file's first bit is bit `offset` of the received one.
    """

    errors: Positions
    bits: int
    offset: int
    warnings: list[str]


def find_differences(
    sent: BinaryIO, received: BinaryIO, file_format: BitFormat | None, sent_format: BitFormat | None
) -> Differences:
    """With no `file_format`, the files are packed, and are refused if they do not look it.

    The sent file has the same format, unless it has a `sent_format`.
    """
    received_format = file_format or BitFormat()
    sent_format = sent_format or received_format
    original = BitReader(sent, sent_format)
    copy = BitReader(received, received_format)
    heads = original.peek(_HEAD_BITS), copy.peek(_HEAD_BITS)
    if not all(map(len, heads)):
        raise CodingError("a file is empty, so there is nothing to compare")
    if file_format is None:
        _refuse_another_format(*map(pack, heads))

    is_soft = sent_format.is_soft or received_format.is_soft
    offset = _find_offset(*heads, is_soft=is_soft)
    original.read(max(-offset, 0))
    copy.read(max(offset, 0))
    errors, bits, warnings = _compare(original, copy)
    is_either_packed = "packed" in (sent_format.name, received_format.name)
    if offset % 8 and is_either_packed:  # the last byte may end in padding
        bits -= 7
        errors = errors[errors < bits]
    if offset > 0:
        warnings.insert(0, f"the received file starts with {offset} extra bits, which were skipped")
    elif offset < 0:
        warnings.insert(0, f"the received file lacks the first {-offset} bits, which were skipped")
    return Differences(errors, bits, offset, warnings)


def _refuse_another_format(sent: bytes, received: bytes) -> None:
    if values := two_byte_values(sent + received):
        raise CodingError(
            f"the files hold only the bytes {values[0]} and {values[1]}, as if each were one bit. "
            "Give --input-format unpacked for bytes that are 0 or 1, "
            "or --input-format packed if each does hold eight bits"
        )
    if other := apparent_format(received[:HEAD_BYTES]):
        raise CodingError(f"{describe_format(other)}; give that, or --input-format packed")


def _find_offset(sent: Bits, received: Bits, *, is_soft: bool) -> int:
    """Slides the middle third of the received bits along the sent ones, to where they agree best.

    Raises CodingError if they agree nowhere, or only when one is inverted.
    """
    width = min(len(sent), len(received)) // 3
    if not width:
        return 0
    offsets = width - np.arange(2 * width + 1)
    mismatches = _mismatches(received[width : 2 * width], sent[: 3 * width])
    fewest = int(mismatches.min())
    offset: int = min(offsets[mismatches == fewest].tolist(), key=abs)  # a pattern may repeat
    in_place = int(mismatches[width])
    count = min(width, _START_BITS)
    unmoved = sent[:count] != received[:count]
    starts_agree = 2 * unmoved.mean() < np.median(mismatches) / width

    if_inverted = width - mismatches
    if _beats(if_inverted.min(), fewest) and _has_a_match(if_inverted) and not starts_agree:
        remedy = "give --invert, or drop it" if is_soft else "flip its bits back first"
        raise CodingError(f"the received file is an inverted copy of the sent one; {remedy}")

    is_moved = _beats(fewest, in_place)
    if not is_moved and (in_place == fewest or in_place <= _MOST_NOISE * width):
        return 0
    if not _has_a_match(mismatches):
        if starts_agree:
            return 0
        raise CodingError(
            f"cannot line these files up: they agree at no offset of up to {width} bits either way. "
            "Check that one is a copy of the other, and cut off what comes before it"
        )

    # If the starts agree as they stand, bits were lost or added later on.
    moved = sent[max(-offset, 0) :][:count] != received[max(offset, 0) :][:count]
    return offset if is_moved and moved.sum() <= unmoved.sum() else 0


def _beats(fewer: int, more: int) -> bool:
    """Whether one count of mismatches is under another by more than chance."""
    return more - fewer > _SIGMAS * math.sqrt(more)


def _has_a_match(mismatches: Positions) -> bool:
    """Whether the best offset is a true one: far better than most, or well ahead of the next best.

    To beat chance is not enough, since any two texts agree better where their bytes are in step.
    """
    fewest = int(mismatches.min())
    others = mismatches[mismatches > fewest]  # a pattern that repeats gives exact ties
    if not len(others) or 2 * fewest < np.median(mismatches):
        return True
    return _beats(fewest, int(others.min()))


def _mismatches(window: Bits, bits: Bits) -> Positions:
    """How many bits differ when `window` is laid at each place in `bits`, by a cross-correlation."""
    size = 1 << len(bits).bit_length()
    spectrum = np.fft.rfft(1.0 - 2.0 * bits, size) * np.fft.rfft(1.0 - 2.0 * window, size).conj()
    agreement = np.fft.irfft(spectrum)[: len(bits) - len(window) + 1]
    return np.rint((len(window) - agreement) / 2).astype(np.int64)


def _compare(original: BitReader, copy: BitReader) -> tuple[Positions, int, list[str]]:
    """The places of the errors, the bits that were compared, and why any were left out."""
    found = []
    bits = 0
    cause = ""
    while not cause:
        sent = original.read(_CHUNK_BITS)
        received = copy.read(_CHUNK_BITS)
        common = min(len(sent), len(received))
        found.append(bits + np.flatnonzero(sent[:common] != received[:common]))
        bits += common
        if len(sent) != len(received):
            cause = "the files differ in length"
        elif not common:
            return np.concatenate(found), bits, []
        elif sum(map(len, found)) > _MAX_ERRORS:
            cause = "there are very many errors"
    return np.concatenate(found), bits, [f"{cause}, so only their start was compared"]
