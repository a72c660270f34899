"""Chooses the implementation of the hot loops."""

import os
from collections.abc import Callable
from functools import cache, partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, Flags, pack, unpack
from fecd.coding.checks import CodingError, quoted
from fecd.coding.frames import Layout, Row
from fecd.coding.kernels.numpy_path import NumpyKernel
from fecd.coding.kernels.tables import SLACK_BYTES, Leaders, Tables

try:
    import fecd.coding.kernels._native as native
except ImportError:
    _NATIVE_PATHS = []
else:
    _NATIVE_PATHS = native.supported_paths()


class Kernel(Protocol):
    """Takes whole batches. The caller has checked the sizes, and cleared any bits past a stated length."""

    @property
    def name(self) -> str: ...
    def encode(self, tables: Tables, layout: Layout, payloads: list[bytes]) -> list[bytes]: ...
    def decode(self, tables: Tables, layout: Layout, frames: list[bytes], radius: int) -> list[Row]: ...
    def build_leaders(self, columns: NDArray[np.uint32], checks: int) -> Leaders: ...

    def decode_erased(self, tables: Tables, words: Bits, erased: Flags) -> Bits:
        """The messages of Reed-Solomon words, with a flag for each symbol. One beyond repair is left as it came."""

    def mirror(self, data: bytes, /) -> bytes:
        """Each byte with its bits reversed."""

    def respace(self, data: bytes, count: int, before: int, after: int, /) -> bytes:
        """`count` fields of `before` bits, each cut, or padded with zeros, to `after`."""

    def mix(self, matrix: bytes, columns: int, shards: list[Any], packets: int, /) -> list[bytes]:
        """The product over GF(256) of a matrix and the first `columns` shards that are not None.

        The first `packets` of them each stand for their length in two bytes, themselves, and zeros up to the longest
        shard. With no packets, it raises ValueError unless all have one length.
        """

    def restore(self, plan: Callable[[bytes], bytes], columns: int, shards: list[Any], /) -> list[bytes]:
        """The first `columns` shards, with those that are None mixed from the rest. All must be bytes, or None.

        `plan` gives the matrix, from a byte for each shard that is 1 where it is None.
        """

    def seal(self, stamp: bytes, row: int, number: int, body: bytes, /) -> bytes:
        """A datagram: these fields, and then their CRC-32."""

    def unseal(self, datagram: bytes, /) -> tuple[bytes, int, int, bytes] | None:
        """Its fields, if the CRC holds."""


class NativeKernel:
    def __init__(self, name: str) -> None:
        self.name = name
        self.mirror, self.respace = partial(native.mirror, name), partial(native.respace, name)
        # These run for every packet, where a method around them would cost as much as their work.
        self.mix, self.restore = partial(native.mix, name), partial(native.restore, name)
        self.seal, self.unseal = partial(native.seal, name), partial(native.unseal, name)

    def encode(self, tables: Tables, layout: Layout, payloads: list[bytes]) -> list[bytes]:
        return native.encode(self.name, _prepared(tables), payloads, *layout.native_framing)

    def decode(self, tables: Tables, layout: Layout, frames: list[bytes], radius: int) -> list[Row]:
        return native.decode(self.name, _prepared(tables), frames, *layout.native_framing, radius)

    def decode_erased(self, tables: Tables, words: Bits, erased: Flags) -> Bits:
        messages = native.decode_erased(
            self.name, _prepared(tables), pack(words) + bytes(SLACK_BYTES), erased.tobytes()
        )
        return unpack(messages)[: len(words) * tables.k].reshape(-1, tables.k)

    def build_leaders(self, columns: NDArray[np.uint32], checks: int) -> Leaders:
        leaders = np.empty(1 << checks, np.uint16)
        native.fill_leaders(columns, checks, leaders)
        return leaders


def _prepared(tables: Tables) -> object:
    if not tables.prepared:
        tables.prepared.append(native.prepare(tables.arrays))
    return tables.prepared[0]


def available_kernels() -> tuple[str, ...]:
    """The paths that run on this machine, fastest first."""
    return (*_NATIVE_PATHS, NumpyKernel.name)


def select_kernel(name: str | None = None) -> Kernel:
    """The named path, else the one in `FECD_KERNEL`, else the fastest."""
    return _kernel((name or os.environ.get("FECD_KERNEL", "")).strip().lower() or available_kernels()[0])


@cache
def _kernel(name: str) -> Kernel:
    if name not in available_kernels():
        choices = ", ".join(available_kernels())
        raise CodingError(f"kernel {quoted(name)} is not available here; FECD_KERNEL may be {choices}")
    return NumpyKernel() if name == NumpyKernel.name else NativeKernel(name)


def kernel_nanoseconds(kernel: Kernel, tables: Tables | None = None, *, decoding: bool = False) -> float:
    """A rough worst case for each byte of a frame, or with no tables, for one pass over it."""
    native_time = 1 + (
        tables.encode_map.shape[2] / 4 + decoding * tables.mend_nanoseconds * 8 / tables.n if tables else 0
    )
    return native_time * (40 if kernel.name == "numpy" else 1)
