"""Carries a stream's definition on cards, which are repeated, so that they can be read with no code known."""

import hashlib
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import ceil_div, pack, unpack

LATEST_VERSION = 2
CARD_BITS = 647  # a prime, so that periodic noise does not hit the same bit of every copy
CHUNK_BYTES = 67
FEW_COPIES = 5  # in the header of a short stream, where every window of this many rows votes too
_MAGIC = b"FECD"
_CARD = struct.Struct(f">4sBHH{CHUNK_BYTES}s")
_WHITENING = int.from_bytes(hashlib.shake_128(_MAGIC).digest(CHUNK_BYTES))
_LEVELS = 14  # votes among 2, 4, ... 16384 copies


class Card(NamedTuple):
    version: int
    number: int
    total: int
    chunk: bytes


def write_cards(version: int, definition: bytes, copies: int, size: int) -> bytes:
    """`size` bytes: each card `copies` times over, starting again with the first if there is room."""
    total = ceil_div(len(definition), CHUNK_BYTES)
    cards = []
    for number in range(total):
        chunk = definition[number * CHUNK_BYTES :][:CHUNK_BYTES].ljust(CHUNK_BYTES, b"\0")
        body = _CARD.pack(_MAGIC, version, number, total, _whiten(chunk))
        cards.append(unpack(body + zlib.crc32(body).to_bytes(4) + b"\0")[:CARD_BITS])
    order = np.arange(ceil_div(8 * size, CARD_BITS)) // copies % total
    return pack(np.array(cards)[order])[:size]


class CardReader:
    """Cuts its input into rows one card long. Wherever a run of copies starts, its rows are then all the same
    rotation of the card, so neighbouring rows can vote on each bit.
    """

    def __init__(self) -> None:
        self._spare = np.empty(0, np.uint8)
        self._last = np.zeros((_LEVELS, 1, CARD_BITS), np.int16)
        self._recent = np.zeros((FEW_COPIES - 1, CARD_BITS), np.int16)
        self._seen = [0] * _LEVELS

    def feed(self, data: bytes) -> Iterator[Card]:
        bits = np.concatenate([self._spare, unpack(data)])
        whole, self._spare = np.split(bits, [len(bits) - len(bits) % CARD_BITS])
        rows = 2 * whole.reshape(-1, CARD_BITS).astype(np.int16) - 1
        self._recent = np.concatenate([self._recent[1 - FEW_COPIES :], rows])
        yield from _cards_in(
            np.add.reduce([self._recent[age : age + len(rows)] for age in range(FEW_COPIES)], dtype=np.int16) > 0
        )
        for level in range(_LEVELS):
            if not len(rows):
                return
            votes = np.concatenate([self._last[level], rows[:-1]]) + rows
            self._last[level] = rows[-1]
            rows = votes[(self._seen[level] + 1) % 2 :: 2]
            self._seen[level] += len(votes)
            yield from _cards_in(votes > 0)


def _cards_in(rows: NDArray[np.bool_]) -> Iterator[Card]:
    wrapped = np.concatenate([rows, rows[:, :40]], axis=1)
    starts: dict[int, int] = {}
    for shift in range(8):
        packed = np.packbits(wrapped[:, shift:], axis=1)
        found = np.logical_and.reduce([packed[:, i : i - 4] == byte for i, byte in enumerate(_MAGIC)])
        starts.update((row, 8 * column + shift) for row, column in np.argwhere(found).tolist())
    for row, start in sorted(starts.items()):
        card = pack(np.roll(rows[row], -start))
        if zlib.crc32(card[: _CARD.size]) == int.from_bytes(card[_CARD.size : -1]):
            _, version, number, total, chunk = _CARD.unpack_from(card)
            if number < total or version > LATEST_VERSION:
                yield Card(version, number, total, _whiten(chunk))


def _whiten(chunk: bytes) -> bytes:
    """Keeps a header from looking like a run of zeros."""
    return (int.from_bytes(chunk) ^ _WHITENING).to_bytes(CHUNK_BYTES)
