"""Blocks with a chosen number of errors and erasures, and what a codec makes of them."""

import numpy as np

from tests.support import brute


def random_blocks(codec, count, rng):
    """Messages and their codewords, one in each row."""
    messages = rng.integers(0, 2, (count, codec.code.message_bits), np.uint8)
    frame = codec.encode(brute.packed(messages), raw=True, bits=messages.size)
    return messages, brute.unpacked(frame, count * codec.code.block_bits).reshape(count, -1)


def damage(code, count, errors, erasures, rng):
    """Bits to flip and bits to mark erased: that many symbols of each, the erased ones spoilt as
    well.
    """
    values, marks = np.zeros((2, count, code.n), np.int64)
    for row in range(count):
        places = rng.choice(code.n, errors + erasures, replace=False)
        values[row, places] = rng.integers(1, 1 << code.symbol_bits, len(places))
        marks[row, places[errors:]] = -1
    return [
        (part[:, :, None] >> np.arange(code.symbol_bits) & 1).astype(np.uint8).reshape(count, -1)
        for part in (values, marks)
    ]


def decode_blocks(codec, words, erased=None, **options):
    mask = None if erased is None else brute.packed(erased)
    return codec.decode(
        brute.packed(words),
        raw=True,
        bits=len(words) * codec.code.message_bits,
        erasures=mask,
        **options,
    )
