"""What is done to the whole stream, markers too: differential coding, then a convolutional code.

A stream has no end at which Viterbi's algorithm could trace back. So it is decoded in windows that
overlap, each by itself, and only the middle of each is kept. The windows lie at fixed places in the
stream, so the bits do not depend on how the input is cut.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, ceil_div
from fecd.coding.codes import Trellis
from fecd.coding.kernels import ANY_STATE, Kernel, quantize

_KEPT_STEPS = 1024
_MARGIN_STEPS = 96  # on each side; paths of K = 7 have met again long before this
_WINDOW_STEPS = _KEPT_STEPS + 2 * _MARGIN_STEPS


@dataclass(frozen=True)
class LineCode:
    """A stream's coding. With `differential`, a 1 changes the level and a 0 keeps it (NRZ-M)."""

    trellis: Trellis | None = None
    differential: bool = False

    @property
    def width(self) -> int:
        """The symbols that are sent for each bit."""
        return self.trellis.width if self.trellis else 1


class LineEncoder:
    """Turns a stream's bits into its symbols."""

    def __init__(self, code: LineCode) -> None:
        self._code = code
        self._recent = np.zeros(code.trellis.memory if code.trellis else 1, np.uint8)

    def encode(self, bits: Bits) -> Bits:
        """The symbols of the next bits."""
        if self._code.differential:
            bits = np.bitwise_xor.accumulate(bits) ^ self._recent[-1]
        inputs = np.concatenate([self._recent, bits])
        self._recent = inputs[len(bits) :]
        return self._code.trellis.encode(inputs) if self._code.trellis else bits


class LineDecoder:
    """Turns a stream's soft values into its bits, once for each symbol that may be a bit's first."""

    def __init__(self, code: LineCode, kernel: Kernel) -> None:
        self._code = code
        self._kernel = kernel
        self._held: NDArray[Any] = np.zeros(_MARGIN_STEPS * code.width, np.int8)  # 0 is unknown
        self._levels = [np.zeros(1, np.uint8)] * code.width

    def decode(self, values: NDArray[Any], *, is_final: bool = False) -> list[Bits]:
        """The bits that are now decided, for each pairing."""
        if self._code.trellis:
            pairings = self._viterbi(self._code.trellis, values, is_final)
        else:
            pairings = [(values < 0).view(np.uint8)]
        if self._code.differential:
            return [self._changes(pairing, levels) for pairing, levels in enumerate(pairings)]
        return pairings

    def _changes(self, pairing: int, levels: Bits) -> Bits:
        levels = np.concatenate([self._levels[pairing], levels])
        self._levels[pairing] = levels[-1:]
        return levels[1:] ^ levels[:-1]

    def _viterbi(self, trellis: Trellis, values: NDArray[Any], is_final: bool) -> list[Bits]:
        width = trellis.width
        stride = _KEPT_STEPS * width
        span = _WINDOW_STEPS * width + width - 1  # with room for the later pairings
        held = np.concatenate([self._held, values])
        undecided = len(held) - _MARGIN_STEPS * width
        if is_final:
            windows = ceil_div(undecided, stride)
            held = np.pad(held, (0, span))
        else:
            windows = max(0, (len(held) - span) // stride + 1)
        self._held = held[windows * stride :]
        if not windows:
            return [np.empty(0, np.uint8)] * width
        if held.dtype != np.int8:  # each window gets its own scale
            held = quantize(sliding_window_view(held, span)[::stride][:windows]).ravel()
            stride = span

        starts = np.full(windows, ANY_STATE, np.int16)
        pairings = []
        for pairing in range(width):
            paths = self._kernel.find_paths(trellis, held[pairing:], _WINDOW_STEPS, stride, starts)
            bits = paths.inputs[:, _MARGIN_STEPS:-_MARGIN_STEPS].ravel()
            pairings.append(bits[: (undecided - pairing) // width])
        return pairings
