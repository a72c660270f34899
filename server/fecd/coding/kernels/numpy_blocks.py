"""The NumPy path's work on blocks, with one in each row."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, Flags
from fecd.coding.kernels.numpy_solvers import locate
from fecd.coding.kernels.tables import Tables, apply_map, undo_leaders, words_to_bits

_FAILED = 1 << 20  # a weight beyond any radius


def encode_words(tables: Tables, messages: Bits) -> Bits:
    """The codeword of each message."""
    if tables.decode_map.size:
        return words_to_bits(apply_map(tables.encode_map, messages), tables.n)
    words: Bits = np.hstack([messages, _register_checks(tables, messages)]) ^ _offset(tables)
    return words


def decode_words(
    tables: Tables, words: Bits, radius: int, erased: Flags | None = None
) -> tuple[Bits, NDArray[Any], NDArray[Any]]:
    """Each word's message; its errors, or anything over `radius` if it failed; and the bits that
    they take up.
    """
    if tables.leaders.size:
        mapped = apply_map(tables.decode_map, words)
        found = undo_leaders(tables, mapped, radius)
        return words_to_bits(mapped, tables.k), found, found
    messages, syndromes = _split(tables, words)
    damaged = np.flatnonzero(syndromes.any(axis=1))
    weights = np.zeros(len(words), np.int64)
    weights[damaged] = _FAILED
    if tables.codebook.size and damaged.size:
        nearest, weights[damaged] = _search(tables, words[damaged])
        within = weights[damaged] <= radius
        messages[damaged[within]] = (nearest[within, None] >> np.arange(tables.k)[::-1]) & 1
    if not (tables.locator and damaged.size):
        return messages, weights, weights
    flips = locate(
        tables.locator, tables.n, syndromes[damaged], None if erased is None else erased[damaged]
    )
    if tables.locator.spare is not None:
        flips[_split(tables, words[damaged] ^ flips)[1].any(axis=1), tables.locator.spare] = 1
    mended, left = _split(tables, words[damaged] ^ flips)
    errors = flips.reshape(len(flips), -1, tables.symbol_bits).any(axis=2).sum(axis=1)
    good = ~left.any(axis=1) & (errors <= radius)
    bits = np.zeros_like(weights)
    messages[damaged[good]] = mended[good]
    weights[damaged[good]] = errors[good]
    bits[damaged] = flips.sum(axis=1)
    return messages, weights, bits


def _split(tables: Tables, words: Bits) -> tuple[Bits, Bits]:
    """The uncorrected messages, and the syndromes in 64-bit integers as the native kernel has them."""
    if tables.decode_map.size:
        bits = words_to_bits(apply_map(tables.decode_map, words), 64 * tables.decode_map.shape[2])
        messages = bits[:, : tables.k].copy()
        bits[:, : tables.k] = 0
        return messages, bits
    messages, received = np.hsplit(words ^ _offset(tables), [tables.k])
    return messages, np.pad(
        received ^ _register_checks(tables, messages), ((0, 0), (0, -received.shape[1] % 64))
    )


def _offset(tables: Tables) -> Bits:
    return (
        np.unpackbits(tables.offset, count=tables.n)
        if tables.offset.size
        else np.zeros(tables.n, np.uint8)
    )


def _register_checks(tables: Tables, messages: Bits) -> Bits:
    chunk = tables.chunk_bits
    words = tables.encode_map.shape[2]
    padded = np.pad(messages, ((0, 0), (-(tables.k + tables.gap) % chunk, tables.gap)))
    state = np.zeros((len(messages), 64 * words + chunk), np.uint8)
    for start in range(0, padded.shape[1], chunk):
        leaving = np.pad(
            state[:, :chunk] ^ padded[:, start : start + chunk], ((0, 0), (0, 64 - chunk))
        )
        state[:, :-chunk] = state[:, chunk:] ^ words_to_bits(
            apply_map(tables.encode_map, leaving), 64 * words
        )
    checks = state[:, : tables.n - tables.k]
    if tables.extended:
        checks[:, -1] = (messages.sum(axis=1) + checks.sum(axis=1)) % 2
    return checks


def _search(tables: Tables, words: Bits) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The first nearest codeword to each word, and its distance."""
    nearest = np.zeros(len(words), np.int64)
    least = np.full(len(words), tables.n + 1)
    signs = 1 - 2 * words.astype(np.float32)
    for first in range(0, len(tables.codebook), 256):
        candidates = 1 - 2 * words_to_bits(tables.codebook[first : first + 256], tables.n).astype(
            np.float32
        )
        agreement = signs @ candidates.T
        distance = (tables.n - agreement.max(axis=1).astype(np.int64)) // 2
        nearest = np.where(distance < least, first + agreement.argmax(axis=1), nearest)
        least = np.minimum(least, distance)
    return nearest, least
