"""Slow, plain answers to check the product against.

Nothing here uses its algebra, tables or kernels.
"""

import itertools
import math
import zlib

import numpy as np

from fecd.coding import CodingError, LinearCode


def bits_of(text):
    return np.array([int(bit) for bit in text], np.uint8)


def text_of(bits):
    return "".join(str(int(bit)) for bit in bits)


def packed(bits):
    return np.packbits(
        bits_of(bits) if isinstance(bits, str) else np.asarray(bits, np.uint8).ravel()
    ).tobytes()


def unpacked(data, count=None):
    return np.unpackbits(np.frombuffer(data, np.uint8))[:count]


def flipped(data, *positions):
    damaged = bytearray(data)
    for position in positions:
        damaged[position // 8] ^= 128 >> position % 8
    return bytes(damaged)


def noisy(data, rate, rng):
    return packed(unpacked(data) ^ (rng.random(8 * len(data)) < rate))


def matrix(rows):
    return np.array([np.frombuffer(row.encode(), np.uint8) - ord("0") for row in rows])


def encode(code, messages):
    product = np.asarray(messages, np.float32) @ matrix(code.generator).astype(np.float32)
    return (product.astype(np.int32) % 2).astype(np.uint8) ^ bits_of(code.offset)


def all_words(length):
    return (np.arange(1 << length)[:, None] >> np.arange(length)[::-1] & 1).astype(np.uint8)


def distances(code, words, ignored=None):
    """[word, message]: how far each word is from each codeword."""
    signs = (1 - 2 * words.astype(np.float32)) * (1 if ignored is None else ~ignored)
    agreement = signs @ (1 - 2 * encode(code, all_words(code.k)).astype(np.float32)).T
    return ((np.abs(signs).sum(axis=1, keepdims=True) - agreement) // 2).astype(int)


def error_patterns(n, weight, rng, most):
    """The positions of every pattern of this weight, or of a sample if there are more than `most`."""
    if math.comb(n, weight) <= most:
        return np.array(list(itertools.combinations(range(n), weight)), int).reshape(
            math.comb(n, weight), weight
        )
    return rng.random((2000, n)).argsort(axis=1)[:, :weight]


def random_code(rng, n, k, offset=False):
    while True:
        try:
            rows = rng.integers(0, 2, (k, n)).tolist()
            return LinearCode.from_matrices(
                rows, offset=rng.integers(0, 2, n).tolist() if offset else None
            )
        except CodingError:
            continue


def checked_frame(code, payload, depth=1):
    """A checked frame, written from docs/formats.md alone."""
    n, k = code.n, code.k
    head = b"\x01" + len(payload).to_bytes(3)
    message = unpacked(head + zlib.crc32(head + payload).to_bytes(4) + payload)
    size = math.ceil(math.ceil(len(message) / (k * depth)) * n * depth / 8)
    capacity = 8 * size // (n * depth) * k * depth // 8
    groups = math.ceil(8 * capacity / (k * depth))
    words = encode(code, np.pad(message, (0, groups * depth * k - len(message))).reshape(-1, k))
    return packed(
        [words[g * depth + i][j] for g in range(groups) for j in range(n) for i in range(depth)]
    )
