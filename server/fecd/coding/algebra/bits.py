"""Bytes, and arrays with one bit in each element. The first bit is the top of its byte."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
Flags = NDArray[np.bool_]


def ceil_div(dividend: int, divisor: int) -> int:
    """The quotient, rounded up."""
    return -(-dividend // divisor)


def unpack(data: bytes) -> Bits:
    """The bits of these bytes."""
    return np.unpackbits(np.frombuffer(data, np.uint8))


def pack(bits: NDArray[Any]) -> bytes:
    """These bits as bytes, with zeros to fill the last."""
    return np.packbits(bits.ravel()).tobytes()


def cut(chunks: Iterable[bytes], size: int) -> Iterator[bytes]:
    """The same bytes, in chunks of at most `size`."""
    return (chunk[start : start + size] for chunk in chunks for start in range(0, len(chunk), size))


def first_bits(data: bytes, count: int) -> bytes:
    """The first `count` bits, with zeros to fill the last byte."""
    whole = count // 8
    spare = -count % 8
    if not spare:
        return data[:whole]
    last = (data[whole] >> spare) << spare
    return bytes(data[:whole]) + bytes([last])


def ones_in_rows(blocks: Bits | Flags) -> NDArray[np.uint16]:
    """The ones in each row. A block has under 2^16 bits, and NumPy sums far faster in 16 than in 64."""
    return np.asarray(blocks.view(np.uint8).sum(axis=1, dtype=np.uint16))
