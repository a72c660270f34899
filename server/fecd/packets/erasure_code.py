"""Systematic Reed-Solomon over GF(256), for whole shards.

In every layout, shard r is w_r * f(x_r) for one polynomial f of degree under `data`. So any shard
follows from any `data` others by Lagrange's formula, which cannot meet a singular matrix.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from fecd.coding import CodingError, UncorrectableError
from fecd.coding.algebra import BYTE_POLYNOMIAL, Elements, galois_field
from fecd.coding.checks import BytesLike, as_bytes, check_count, check_limit, quoted
from fecd.coding.kernels import select_kernel

LAYOUTS = ("cauchy", "zfec", "backblaze")
MAX_SHARDS = 256
CACHED_MATRICES = 1024  # in each cache, and of at most 16 KiB each
_MATRICES_FOR_A_CODE = 64


class ErasureCode:
    """Any `data` of the `data + parity` shards rebuild the rest. Safe to share between threads.

    A shard must be whole or None: a corrupt one spoils all that is rebuilt from it, and nothing
    here can tell.

    >>> code = ErasureCode(data=2, parity=1)
    >>> [parity] = code.encode([b"lost", b"kept"])
    >>> code.rebuild([None, b"kept", parity])
    [b'lost', b'kept']
    """

    def __init__(
        self, data: int, parity: int, layout: str = "cauchy", *, kernel: str | None = None
    ) -> None:
        check_group(data, parity)
        if layout not in LAYOUTS:
            raise CodingError(f"layout {quoted(layout)} is not one of {', '.join(LAYOUTS)}")
        self.data = int(data)
        self.parity = int(parity)
        self.layout = layout
        self._multiply = select_kernel(kernel).multiply
        self._restore = select_kernel(kernel).restore
        self._kernel_name = kernel
        self._matrix_for = _RebuildMatrices(self.data, layout).__getitem__
        self._matrix = parity_matrix(self.data, self.parity, layout)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(ErasureCode, kernel=self._kernel_name), (self.data, self.parity, self.layout)

    def __repr__(self) -> str:
        return f"ErasureCode(data={self.data}, parity={self.parity}, layout={self.layout!r})"

    def encode(self, shards: Iterable[BytesLike]) -> list[bytes]:
        """The parity shards of `data` buffers of one length."""
        given = shards if type(shards) is list else _listed(shards, may_be_lost=False)
        if len(given) != self.data:
            raise CodingError(
                f"this code takes {self.data} data shards, but {len(given)} were given"
            )
        _refuse_objects(given)
        try:
            return self._multiply(self._matrix, self.data, given, 0)
        except (ValueError, TypeError, BufferError):
            return self._multiply(self._matrix, self.data, _checked(given, may_be_lost=False), 0)

    def rebuild(self, shards: Iterable[BytesLike | None]) -> list[bytes]:
        """The data shards, from an entry for every shard in order, with None for those that are
        lost.
        """
        given: list[Any] = shards if type(shards) is list else _listed(shards, may_be_lost=True)
        if len(given) != self.data + self.parity:
            raise CodingError(
                f"this code has {self.data + self.parity} shards, but {len(given)} were given; "
                f"put None for a lost one"
            )
        _refuse_objects(given)
        try:
            return self._restore(self._matrix_for, self.data, given)
        except ValueError:
            plain = _checked(given, may_be_lost=True)
        return self._restore(self._matrix_for, self.data, plain)


def check_group(data: int, parity: int) -> None:
    """Raises CodingError unless an erasure code can have this shape."""
    check_count("data", data, 1, MAX_SHARDS)
    check_count("parity", parity, 0, MAX_SHARDS - 1)
    check_limit("data + parity", int(data) + int(parity), MAX_SHARDS)


def parity_matrix(data: int, parity: int, layout: str = "cauchy") -> bytes:
    """The matrix, row by row, that gives the parity shards from the data shards."""
    return interpolation(data, layout, bytes(range(data)), bytes(range(data, data + parity)))


@lru_cache(CACHED_MATRICES)
def interpolation(data: int, layout: str, sources: bytes, targets: bytes) -> bytes:
    """The matrix, row by row, that gives the shards numbered `targets` from the `data` numbered
    `sources`.
    """
    field = galois_field(BYTE_POLYNOMIAL)
    numbers = np.arange(MAX_SHARDS)
    points = np.append(0, field.exp[: MAX_SHARDS - 1]) if layout == "zfec" else numbers
    known = numbers[list(sources)]
    wanted = numbers[list(targets)]

    def log_gaps(rows: Elements, columns: Elements) -> Elements:
        # A point's gap to itself has zero's logarithm, a multiple of the order, so it drops out of
        # every product.
        gaps: Elements = field.log[points[rows, None] ^ points[columns]]
        return gaps

    def log_scale(rows: Elements) -> Elements:
        scale: Elements = log_gaps(rows, known).sum(axis=1)
        return scale - log_gaps(rows, numbers[:data]).sum(axis=1) if layout == "cauchy" else scale

    logs = log_scale(wanted)[:, None] - log_gaps(wanted, known) - log_scale(known)
    return field.power(logs).astype(np.uint8).tobytes()


class _RebuildMatrices(dict[bytes, bytes]):
    """A cache of the matrices that rebuild one code's lost shards.

    A key has a 1 for each shard that is lost, and a 0 for each other.
    """

    def __init__(self, data: int, layout: str) -> None:
        self._data = data
        self._layout = layout

    def __missing__(self, lost: bytes) -> bytes:
        data = self._data
        parity = len(lost) - data
        if sum(lost) > parity:
            raise UncorrectableError(
                f"{sum(lost)} of {len(lost)} shards are lost, and at most {parity} can be rebuilt"
            )
        if len(self) >= _MATRICES_FOR_A_CODE:
            self.clear()
        present = bytes(index for index, gone in enumerate(lost) if not gone)
        matrix = self[lost] = interpolation(
            data, self._layout, present[:data], bytes(i for i in range(data) if lost[i])
        )
        return matrix


def _listed(shards: Iterable[Any], *, may_be_lost: bool) -> list[Any]:
    """The shards in a list. A generator's are copied as they come, since it may reuse its buffer."""
    if isinstance(shards, tuple | np.ndarray):
        return list(shards)
    return _checked(shards, may_be_lost=may_be_lost)


def _refuse_objects(shards: Sequence[Any]) -> None:
    """Refuses an array of Python objects, whose pointers the kernel would take for data."""
    if np.ndarray in map(type, shards):
        for index, shard in enumerate(shards):
            if isinstance(shard, np.ndarray) and shard.dtype.hasobject:
                as_bytes(shard.data, f"shard numbered {index}")


def _checked(shards: Iterable[Any], *, may_be_lost: bool) -> list[bytes | None]:
    """Each shard as bytes. Raises CodingError, which names the shard at fault."""
    plain = [
        None if shard is None and may_be_lost else bytes(as_bytes(shard, f"shard numbered {index}"))
        for index, shard in enumerate(shards)
    ]
    sizes = {
        len(shard): index for index, shard in reversed(list(enumerate(plain))) if shard is not None
    }
    if len(sizes) > 1:
        (size, index), (other, later) = sorted(sizes.items(), key=lambda pair: pair[1])[:2]
        raise CodingError(
            f"shards must have one length, "
            f"but shard {index} has {size} bytes and shard {later} has {other}"
        )
    return plain
