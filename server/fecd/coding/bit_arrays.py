"""Words as arrays of 0 and 1, as komm, galois and MATLAB users hold them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fecd.coding.algebra import Bits, Flags, ones_in_rows
from fecd.coding.checks import CodingError, quoted
from fecd.coding.decoders import Blocks
from fecd.values import check_ratios

_CHUNK_BITS = 1 << 18


@dataclass(frozen=True, eq=False)
class BitsResult:
    """The results of decoding an array of words.

    `messages` has the shape (..., k), and the others (...). Where `ok` is false, the message is
    left uncorrected.
    """

    messages: Bits
    ok: Flags
    bits_corrected: NDArray[np.int64]


def as_rows(values: ArrayLike, width: int, what: str) -> NDArray[Any]:
    """Any array of numbers whose last axis is one word."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise CodingError(f"the {what} are not all of one length") from None
    if array.dtype.kind not in "biuf":
        raise CodingError(f"the {what} must be numbers, not {quoted(values)}")
    if array.shape[-1:] != (width,):
        raise CodingError(
            f"the {what} have the shape {array.shape}, but the last axis must have {width} bits"
        )
    return array


def as_bits(values: ArrayLike, width: int, what: str, hint: str = "") -> Bits:
    """As `as_rows`, but raises CodingError for anything other than 0 and 1."""
    array = as_rows(values, width, what)
    stray = np.argwhere((array != 0) & (array != 1))
    if stray.size:
        place = tuple(stray[0].tolist())
        raise CodingError(
            f"the {what} must hold only 0 and 1, but have {array[place]} at {place}{hint}"
        )
    return array.astype(np.uint8)


def as_soft_values(llrs: Any) -> NDArray[Any]:
    """Ratios as on the wire: int8 if they are so, and otherwise in single precision.

    Bytes are little-endian float32, as a `Link` gives them.
    """
    if isinstance(llrs, bytes | bytearray) and len(llrs) % 4 == 0:
        return np.frombuffer(llrs, "<f4")
    check_ratios(llrs)
    try:
        with np.errstate(over="ignore"):
            array = np.asarray(llrs)
            item = np.int8 if array.dtype == np.int8 else np.float32
            return array.astype(item, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise CodingError(
            f"llrs must be a sequence of numbers, not this {type(llrs).__name__}"
        ) from None


def decode_rows(shape: tuple[int, ...], k: int, decode: Callable[[slice], Blocks]) -> BitsResult:
    """Decodes an array of words, a chunk at a time.

    `decode` takes some of the words, numbered as if they had one axis.
    """
    count = math.prod(shape[:-1])
    step = max(1, _CHUNK_BITS // shape[-1])
    messages = np.empty((count, k), np.uint8)
    ok = np.empty(count, bool)
    flips = np.empty(count, np.int64)
    for rows in (slice(start, start + step) for start in range(0, count, step)):
        blocks = decode(rows)
        messages[rows] = blocks.messages
        ok[rows] = ~blocks.failed
        flips[rows] = ones_in_rows(blocks.flips)
    return BitsResult(
        messages.reshape(*shape[:-1], k), ok.reshape(shape[:-1]), flips.reshape(shape[:-1])
    )
