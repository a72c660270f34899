"""Chooses the implementation of the hot loops."""

import array
import os
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, Flags, pack, unpack
from fecd.coding.checks import CodingError, quoted
from fecd.coding.codes import Trellis
from fecd.coding.frames import FrameResult, Items, Layout
from fecd.coding.kernels.interface import Kernel
from fecd.coding.kernels.numpy_path import NumpyKernel
from fecd.coding.kernels.numpy_viterbi import Paths, States, Values
from fecd.coding.kernels.slow_warning import SlowWarning
from fecd.coding.kernels.tables import SLACK_BYTES, Leaders, Tables
from fecd.values import Columns

try:
    import fecd.coding.kernels._native as native
except ImportError:
    _NATIVE_PATHS = []
else:
    _NATIVE_PATHS = native.supported_paths()
    native.set_result_type(FrameResult)

Ratios = NDArray[np.float32]

_COUNT_COLUMNS = len(Columns._fields) - 1
_NUMPY_SLOWDOWN = 40
_TRELLIS_NANOSECONDS = 30  # NumPy lays out the frames of a convolutional code
_SLOW_WARNING = SlowWarning(
    "FECD_KERNEL asks for it, so unset that"
    if _NATIVE_PATHS
    else "reinstall fecd with a C compiler at hand"
)


class NativeKernel:
    """The kernel in C, on one of its paths.

    It also takes erasures and soft input, which for the NumPy kernel are the work of `decoders`.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.mirror = partial(native.mirror, name)
        self.respace = partial(native.respace, name)
        self.find_marker = partial(native.find_marker, name)
        self.write_records = native.write_records
        self.read_records = native.read_records
        # These run for every packet, where a method around them would cost as much as their work.
        self.multiply = partial(native.multiply, name)
        self.restore = partial(native.restore, name)
        self.seal = partial(native.seal, name)
        self.unseal = partial(native.unseal, name)

    def encode(self, tables: Tables, layout: Layout, payloads: list[bytes]) -> list[bytes]:
        """See `Kernel`."""
        frames: list[bytes] = native.encode(*self._setup(tables, layout), 0, payloads)
        return frames

    def decode(
        self, tables: Tables, layout: Layout, frames: list[bytes], radius: int
    ) -> list[FrameResult]:
        """See `Kernel`."""
        rows: list[FrameResult] = native.decode(*self._setup(tables, layout), radius, frames)
        return rows

    def encode_joined(self, tables: Tables, layout: Layout, payloads: Items, lead: bytes) -> bytes:
        """See `Kernel`."""
        return native.encode_joined(*self._setup(tables, layout), 0, payloads, lead)

    def decode_columns(self, tables: Tables, layout: Layout, frames: Items, radius: int) -> Columns:
        """See `Kernel`."""
        data, table = native.decode_columns(*self._setup(tables, layout), radius, frames)
        numbers = array.array("I", table)
        count = len(numbers) // _COUNT_COLUMNS
        columns = [numbers[each * count : (each + 1) * count] for each in range(_COUNT_COLUMNS)]
        return Columns(data, *columns)

    def encoder(self, tables: Tables, layout: Layout) -> Callable[[bytes], bytes]:
        """See `Kernel`."""
        return partial(native.encode, *self._setup(tables, layout), 0)

    def decoder(
        self, tables: Tables, layout: Layout, radius: int
    ) -> Callable[[bytes], FrameResult]:
        """See `Kernel`."""
        return partial(native.decode, *self._setup(tables, layout), radius)

    def decode_masked(
        self, tables: Tables, layout: Layout, frame: bytes, mask: bytes, radius: int
    ) -> FrameResult:
        """Decodes a binary code's frame with erasures. A radius of n means complete decoding."""
        return native.decode_masked(*self._setup(tables, layout), radius, frame, mask)

    def decode_ratios(
        self,
        tables: Tables,
        layout: Layout,
        signs: list[bytes],
        llrs: NDArray[Any],
        columns: bytes,
        radius: int,
    ) -> list[FrameResult]:
        """Decodes frames from their hard decisions, `signs`, and a row of `llrs` for each block.

        A radius of n means complete decoding. See `Soft` in native/kernel.h.
        """
        ratios = np.ascontiguousarray(llrs, np.float32)
        aligned = ratios if ratios.flags.aligned else ratios.copy()
        return native.decode_soft(*self._setup(tables, layout), radius, signs, aligned, columns)

    def choose_words(
        self, tables: Tables, llrs: Ratios, columns: bytes, radius: int
    ) -> tuple[Bits, Flags]:
        """A word for each row of ratios, and whether it failed and so kept its hard decisions.

        A radius of n means complete decoding.
        """
        signs = pack(llrs < 0) + bytes(SLACK_BYTES)
        failed = np.empty(len(llrs), bool)
        ratios = np.require(llrs, np.float32, ["C", "A"])
        words = native.choose_soft(self._prepared(tables), radius, signs, ratios, columns, failed)
        return unpack(words)[: llrs.size].reshape(llrs.shape), failed

    def decode_erased(self, tables: Tables, words: Bits, erased: Flags) -> Bits:
        """See `Kernel`."""
        messages = native.decode_erased(
            self._prepared(tables), pack(words) + bytes(SLACK_BYTES), erased.tobytes()
        )
        return unpack(messages)[: len(words) * tables.k].reshape(-1, tables.k)

    def find_paths(
        self, trellis: Trellis, values: Values, steps: int, stride: int, starts: States
    ) -> Paths:
        """See `Kernel`."""
        paths = Paths.empty(trellis, len(starts), steps)
        native.find_paths(self.name, trellis.outputs, trellis.width, values, stride, starts, *paths)
        return paths

    def build_leaders(self, columns: NDArray[np.uint32], checks: int) -> Leaders:
        """See `Kernel`."""
        leaders = np.empty(1 << checks, np.uint16)
        native.fill_leaders(columns, checks, leaders)
        return leaders

    def _setup(self, tables: Tables, layout: Layout) -> tuple[object, bool, int, int]:
        """The first arguments of every native function that takes frames."""
        return self._prepared(tables), *layout.native_framing

    def _prepared(self, tables: Tables) -> object:
        if self.name not in tables.prepared:
            tables.prepared[self.name] = native.prepare(self.name, tables.arrays)
        return tables.prepared[self.name]


def available_kernels() -> tuple[str, ...]:
    """The paths that run on this machine, fastest first."""
    return (*_NATIVE_PATHS, NumpyKernel.name)


def select_kernel(name: str | None = None) -> Kernel:
    """The named path, else the one in `FECD_KERNEL`, else the fastest."""
    return _kernel(
        (name or os.environ.get("FECD_KERNEL", "")).strip().lower() or available_kernels()[0]
    )


@cache
def _kernel(name: str) -> Kernel:
    if name not in available_kernels():
        choices = ", ".join(available_kernels())
        raise CodingError(
            f"kernel {quoted(name)} is not available here; FECD_KERNEL may be {choices}"
        )
    return NumpyKernel(_count_slow_work) if name == NumpyKernel.name else NativeKernel(name)


def warn_if_slow() -> None:
    """Warns at once if the NumPy kernel will be used. Long-running jobs call it as they start."""
    if select_kernel().name == NumpyKernel.name:
        _SLOW_WARNING.give()


def silence_slow_warning() -> None:
    """Turns that warning off, for a process whose parent has already given it."""
    _SLOW_WARNING.given = True


def _count_slow_work(size: int) -> None:
    # A caller who passes kernel="numpy", where a native one is the default, needs no warning.
    if not _SLOW_WARNING.given and select_kernel().name == NumpyKernel.name:
        _SLOW_WARNING.count(size)


def kernel_nanoseconds(
    kernel: Kernel, tables: Tables | None = None, *, decoding: bool = False
) -> float:
    """A rough worst case for each byte of a frame, or with no tables, for one pass over it."""
    nanoseconds = 1.0
    if tables:
        nanoseconds += tables.encode_map.shape[2] / 4
        nanoseconds *= 1 + tables.gap / tables.n
    if tables and tables.convolutional:
        nanoseconds += _TRELLIS_NANOSECONDS
    if tables and decoding:
        nanoseconds += tables.mend_nanoseconds * 8 / tables.n
    if kernel.name == NumpyKernel.name:
        nanoseconds *= _NUMPY_SLOWDOWN
    return nanoseconds
