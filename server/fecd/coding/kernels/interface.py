"""What every implementation of the hot loops provides."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, Flags
from fecd.coding.codes import Trellis
from fecd.coding.frames import FrameResult, Items, Layout
from fecd.coding.kernels.numpy_viterbi import Paths, States, Values
from fecd.coding.kernels.tables import Leaders, Tables
from fecd.values import Columns

Buffer = bytes | memoryview
Fields = tuple[bytes, int, int, bytes]  # a datagram's stamp, row, number and body
# The place of the datagram that stopped it; the packets before that; a name for each parity
# datagram, which is 256 times the number after its last packet's, plus its row; the bytes in the
# packets; and the fields of the datagram that stopped it, or None if its CRC fails.
Unsealed = tuple[int, list[bytes], list[int], int, Fields | None]


class Kernel(Protocol):
    """Takes whole batches.

    The caller has checked the sizes, and cleared any bits past a stated length.
    """

    @property
    def name(self) -> str:
        """The path's name, as `FECD_KERNEL` has it."""

    def encode(self, tables: Tables, layout: Layout, payloads: list[bytes]) -> list[bytes]:
        """A frame for each payload."""

    def decode(
        self, tables: Tables, layout: Layout, frames: list[bytes], radius: int
    ) -> list[FrameResult]:
        """A result for each frame, with up to `radius` errors corrected in each block."""

    def encode_joined(self, tables: Tables, layout: Layout, payloads: Items, lead: bytes) -> bytes:
        """The frames end to end, with `lead` before each."""

    def decode_columns(self, tables: Tables, layout: Layout, frames: Items, radius: int) -> Columns:
        """As `decode`, with no object for each frame."""

    def build_leaders(self, columns: NDArray[np.uint32], checks: int) -> Leaders:
        """The syndrome table of the code whose H has these columns."""

    def encoder(self, tables: Tables, layout: Layout) -> Callable[[bytes], bytes]:
        """A function that encodes one frame, with the least in the way."""

    def decoder(
        self, tables: Tables, layout: Layout, radius: int
    ) -> Callable[[bytes], FrameResult]:
        """A function that decodes one frame, with the least in the way."""

    def decode_erased(self, tables: Tables, words: Bits, erased: Flags) -> Bits:
        """The messages of Reed-Solomon words, with a flag for each symbol.

        One beyond repair is left as it came.
        """

    def find_paths(
        self, trellis: Trellis, values: Values, steps: int, stride: int, starts: States
    ) -> Paths:
        """Viterbi's algorithm, on a block of `steps` for each of `starts`.

        The blocks' values begin `stride` apart, and positive means 0. A block's path starts and ends
        in its state. With ANY_STATE, it starts and ends where it does best.
        """

    def find_marker(self, bits: Bits, start: int, marker: int, errors: int, /) -> int:
        """The first place from `start` at which 32 bits are within `errors` of the marker or its inverse.

        It is the number of bits if there is none.
        """

    def mirror(self, data: bytes, /) -> bytes:
        """Each byte with its bits reversed."""

    def respace(self, data: bytes, count: int, before: int, after: int, /) -> bytes:
        """The data's `count` fields of `before` bits, each cut, or padded with zeros, to `after`."""

    def multiply(
        self, matrix: bytes, columns: int, shards: list[Any], packets: int, /
    ) -> list[bytes]:
        """The product over GF(256) of a matrix and the first `columns` shards that are not None.

        The first `packets` of them each stand for their length in two bytes, themselves, and zeros
        up to the longest shard. With no packets, it raises ValueError unless all have one length.
        """

    def restore(
        self, plan: Callable[[bytes], bytes], columns: int, shards: list[Any], /
    ) -> list[bytes]:
        """The first `columns` shards, with those that are None computed from the rest.

        All must be bytes, or None. `plan` gives the matrix, from a byte for each shard that is 1
        where it is None.
        """

    def write_records(
        self,
        rows: Buffer,
        numbers: Buffer,
        offset: int,
        contents: Buffer,
        ending: bytes,
        mask: bytes,
        /,
    ) -> bytes:
        """Fills `rows` with a stream's data records, one for each 64-bit number, padded with zeros.

        They share `contents` equally, which starts at `offset` of the original. Returns them end to
        end, each cut to the mask's length and masked.
        """

    def read_records(
        self, masked: Buffer, mask: bytes, offset: int, size: int, rows: Buffer, index: Buffer, /
    ) -> bytes:
        """Opens records of the mask's length, while each has the next `size` bytes from `offset`.

        It stops at a stream's last record too, and returns the data so far. Each shard goes to the
        one of `rows` that has its number, modulo their count. `index` has two 64-bit numbers for
        each row: the number of its shard, and the size.
        """

    def seal(self, stamp: bytes, row: int, first: int, bodies: list[bytes], /) -> list[bytes]:
        """A datagram for each body, with numbers from `first`: its fields, and then their CRC-32."""

    def unseal(
        self, datagrams: list[bytes], start: int, stamp: bytes, expected: int, whole_from: int, /
    ) -> Unsealed:
        """Opens datagrams from `start` on, while each is sound, has this stamp, and is in sequence.

        That is so of the packet numbered `expected`, and of the next, and so on. It is also so of
        parity that covers only packets from `whole_from` up to those. It may stop sooner.
        """
