"""The kernel for machines with no C compiler. It gives the native kernel's bytes and counts."""

import struct
import zlib
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import BYTE_POLYNOMIAL, Bits, Flags, galois_field, pack, unpack
from fecd.coding.codes import Trellis
from fecd.coding.frames import FrameResult, Items, Layout, as_list
from fecd.coding.kernels.interface import Kernel, Unsealed
from fecd.coding.kernels.numpy_blocks import decode_words, encode_words
from fecd.coding.kernels.numpy_records import read_records, write_records
from fecd.coding.kernels.numpy_viterbi import Paths, States, Values, find_paths
from fecd.coding.kernels.tables import POSITION_BITS, Leaders, Tables
from fecd.values import Columns

_CHUNK_BITS = 1 << 22
_MARKER_PLACES = 1 << 14
_DATAGRAM_HEAD = struct.Struct(">10sBI")


class NumpyKernel(Kernel):
    """The kernel in NumPy, for machines with no compiler. `Kernel` says what each method does."""

    name = "numpy"
    write_records = staticmethod(write_records)
    read_records = staticmethod(read_records)

    def __init__(self, count_work: Callable[[int], object]) -> None:
        """Makes a kernel that tells `count_work` how many bytes each call works on."""
        self._count_work = count_work

    def encode(self, tables: Tables, layout: Layout, payloads: list[bytes]) -> list[bytes]:
        self._count_work(sum(map(len, payloads)))
        messages = [layout.to_messages(bytes(payload)) for payload in payloads]
        if not messages:
            return []
        words = [self._encode_words(tables, chunk) for chunk in _chunks(messages)]
        return [
            pack(layout.to_wire_order(frame))
            for frame in np.split(np.concatenate(words), _boundaries(messages))
        ]

    def decode(
        self, tables: Tables, layout: Layout, frames: list[bytes], radius: int
    ) -> list[FrameResult]:
        self._count_work(sum(map(len, frames)))
        words = [
            layout.from_wire_order(unpack(frame), layout.blocks_in(len(frame))) for frame in frames
        ]
        if not words:
            return []
        decoded = zip(
            *(self._decode_words(tables, chunk, radius) for chunk in _chunks(words)), strict=True
        )
        by_frame = (np.split(np.concatenate(parts), _boundaries(words)) for parts in decoded)
        results = []
        for frame, messages, weights, bits in zip(frames, *by_frame, strict=True):
            detected = int((weights > 0).sum())
            uncorrectable = int((weights > radius).sum())
            bits_corrected = int(bits[weights <= radius].sum())
            results.append(
                layout.result(bytes(frame), messages, detected, uncorrectable, bits_corrected)
            )
        return results

    def _encode_words(self, tables: Tables, messages: Bits) -> Bits:
        return encode_words(tables, messages)

    def _decode_words(
        self, tables: Tables, words: Bits, radius: int
    ) -> tuple[Bits, NDArray[Any], NDArray[Any]]:
        return decode_words(tables, words, radius)

    def encode_joined(self, tables: Tables, layout: Layout, payloads: Items, lead: bytes) -> bytes:
        return lead.join([b"", *self.encode(tables, layout, as_list(payloads))])

    def decode_columns(self, tables: Tables, layout: Layout, frames: Items, radius: int) -> Columns:
        return Columns.of(self.decode(tables, layout, as_list(frames), radius))

    def encoder(self, tables: Tables, layout: Layout) -> Callable[[bytes], bytes]:
        return lambda payload: self.encode(tables, layout, [payload])[0]

    def decoder(
        self, tables: Tables, layout: Layout, radius: int
    ) -> Callable[[bytes], FrameResult]:
        return lambda frame: self.decode(tables, layout, [frame], radius)[0]

    def decode_erased(self, tables: Tables, words: Bits, erased: Flags) -> Bits:
        return decode_words(tables, words, tables.n, erased)[0]

    def find_paths(
        self, trellis: Trellis, values: Values, steps: int, stride: int, starts: States
    ) -> Paths:
        self._count_work(len(values))
        return find_paths(trellis, values, steps, stride, starts)

    def find_marker(self, bits: Bits, start: int, marker: int, errors: int, /) -> int:
        marker_bits = unpack(marker.to_bytes(4))
        for first in range(start, len(bits) - 31, _MARKER_PLACES):
            places = min(_MARKER_PLACES, len(bits) - 31 - first)
            wrong = np.zeros(places, np.uint8)
            for place, bit in enumerate(marker_bits, first):
                wrong += bits[place : place + places] ^ bit
            near = np.flatnonzero((wrong <= errors) | (wrong >= 32 - errors))
            if near.size:
                return first + int(near[0])
        return len(bits)

    def build_leaders(self, columns: NDArray[np.uint32], checks: int) -> Leaders:
        leaders = np.zeros(1 << checks, np.uint16)
        reached = np.zeros(1 << checks, bool)
        reached[0] = True
        frontier = np.zeros(1, np.uint32)
        for weight in range(1, checks + 1):
            lighter = reached.copy()
            # Step out from the last layer or back from what is missing, whichever is smaller.
            outwards = 2 * len(frontier) < len(reached) - np.count_nonzero(reached)
            missing = frontier if outwards else np.flatnonzero(~reached).astype(np.uint32)
            for position, column in enumerate(columns):
                if outwards:
                    fresh = (frontier ^ column)[~reached[frontier ^ column]]
                else:
                    adjacent = lighter[missing ^ column]
                    fresh = missing[adjacent]
                    missing = missing[~adjacent]
                leaders[fresh] = (weight << POSITION_BITS) | position
                reached[fresh] = True
            if reached.all():
                break
            frontier = np.flatnonzero(reached & ~lighter).astype(np.uint32)
        return leaders

    def mirror(self, data: bytes, /) -> bytes:
        return np.packbits(unpack(data), bitorder="little").tobytes()

    def respace(self, data: bytes, count: int, before: int, after: int, /) -> bytes:
        fields = unpack(data)[: count * before].reshape(count, before)[:, :after]
        return pack(np.pad(fields, ((0, 0), (0, after - fields.shape[1]))))

    def multiply(
        self, matrix: bytes, columns: int, shards: list[Any], packets: int, /
    ) -> list[bytes]:
        shards = [len(packet).to_bytes(2) + packet for packet in shards[:packets]] + shards[
            packets:
        ]
        present = [np.frombuffer(shard, np.uint8) for shard in shards if shard is not None]
        self._count_work(sum(map(len, present)))
        sizes = set(map(len, present))
        if len(present) < columns or (len(sizes) > 1 and not packets):
            raise ValueError("the kernel was given inconsistent sizes")
        factors = np.frombuffer(matrix, np.uint8).reshape(-1, columns)
        sums = np.zeros((len(factors), max(sizes)), np.uint8)
        for column, shard in zip(factors.T, present, strict=False):
            sums[:, : len(shard)] ^= _byte_products()[column].take(shard, axis=1)
        return [row.tobytes() for row in sums]

    def restore(
        self, plan: Callable[[bytes], bytes], columns: int, shards: list[Any], /
    ) -> list[bytes]:
        if not {bytes, type(None)}.issuperset(map(type, shards)):
            raise ValueError("the kernel was given shards that are not bytes")
        rebuilt = iter(
            self.multiply(plan(bytes(shard is None for shard in shards)), columns, shards, 0)
        )
        return [next(rebuilt) if shard is None else shard for shard in shards[:columns]]

    def seal(self, stamp: bytes, row: int, first: int, bodies: list[bytes], /) -> list[bytes]:
        numbered = enumerate(bodies, first)
        unchecked = (_DATAGRAM_HEAD.pack(stamp, row, number) + body for number, body in numbered)
        return [fields + zlib.crc32(fields).to_bytes(4) for fields in unchecked]

    def unseal(
        self, datagrams: list[bytes], start: int, stamp: bytes, expected: int, whole_from: int, /
    ) -> Unsealed:
        """Opens at most the first datagram, which leaves the rest to the caller's general path."""
        fields = datagrams[start][:-4]
        crc = datagrams[start][-4:]
        if len(fields) < _DATAGRAM_HEAD.size or zlib.crc32(fields).to_bytes(4) != crc:
            return start, [], [], 0, None
        own_stamp, row, number = _DATAGRAM_HEAD.unpack_from(fields)
        return start, [], [], 0, (own_stamp, row, number, fields[_DATAGRAM_HEAD.size :])


@cache
def _byte_products() -> NDArray[np.uint8]:
    values = np.arange(256)
    return galois_field(BYTE_POLYNOMIAL).multiply(values[:, None], values).astype(np.uint8)


def _boundaries(frames: list[Bits]) -> NDArray[np.int64]:
    return np.cumsum([len(frame) for frame in frames])[:-1]


def _chunks(frames: list[Bits]) -> Iterator[Bits]:
    blocks = np.concatenate(frames)
    step = _CHUNK_BITS // blocks.shape[1]
    return (blocks[start : start + step] for start in range(0, len(blocks) or 1, step))
