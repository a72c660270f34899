"""A stream's data records, written and read by column. `Kernel` says what each function does."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fecd.coding.kernels.interface import Buffer

Rows = NDArray[np.uint8]

_NUMBER_AT = 5
_OFFSET_AT = 10
_CONTENT_AT = 17
_MORE = 0x80
_WORD_BYTES = 8


def write_records(
    rows: Buffer, numbers: Buffer, offset: int, contents: Buffer, ending: bytes, mask: bytes, /
) -> bytes:
    """See `Kernel`."""
    each_number = np.frombuffer(numbers, np.uint64)
    count = len(each_number)
    size = len(contents) // count
    ending_at = _CONTENT_AT + size
    offsets = offset + size * np.arange(count)

    records = np.frombuffer(rows, np.uint8).reshape(count, -1)
    records[:] = 0
    records[:, _NUMBER_AT:_OFFSET_AT] = _big_endian(each_number, _OFFSET_AT - _NUMBER_AT)
    records[:, _OFFSET_AT:_CONTENT_AT] = _big_endian(offsets, _CONTENT_AT - _OFFSET_AT)
    records[:, _CONTENT_AT:ending_at] = np.frombuffer(contents, np.uint8).reshape(count, size)
    records[:, ending_at : ending_at + len(ending)] = np.frombuffer(ending, np.uint8)
    return (records[:, : len(mask)] ^ np.frombuffer(mask, np.uint8)).tobytes()


def read_records(
    masked: Buffer, mask: bytes, offset: int, size: int, rows: Buffer, index: Buffer, /
) -> bytes:
    """See `Kernel`."""
    records = np.frombuffer(masked, np.uint8).reshape(-1, len(mask)) ^ np.frombuffer(mask, np.uint8)
    ending_at = _CONTENT_AT + size
    due = _big_endian(offset + size * np.arange(len(records)), _CONTENT_AT - _OFFSET_AT)

    is_next = (records[:, _OFFSET_AT:_CONTENT_AT] == due).all(axis=1)
    is_next &= ~records[:, :_NUMBER_AT].any(axis=1)
    is_next &= records[:, ending_at] == _MORE
    is_next &= ~records[:, ending_at + 1 :].any(axis=1)
    taken = records if is_next.all() else records[: is_next.argmin()]

    # The bytes before each number are zero, so they can make it up to a word.
    numbers = taken[:, _OFFSET_AT - _WORD_BYTES : _OFFSET_AT].copy().view(">u8")[:, 0]
    entries = np.frombuffer(index, np.uint64).reshape(-1, 2)
    shards = taken[:, _OFFSET_AT : ending_at + 1]
    places = numbers % len(entries)
    np.frombuffer(rows, np.uint8).reshape(len(entries), -1)[places, : shards.shape[1]] = shards
    entries[places, 0] = numbers
    entries[places, 1] = shards.shape[1]
    return taken[:, _CONTENT_AT:ending_at].tobytes()


def _big_endian(values: ArrayLike, size: int) -> Rows:
    """A row of `size` bytes for each value."""
    return np.asarray(values, ">u8").view(np.uint8).reshape(-1, _WORD_BYTES)[:, -size:]
