"""Blocks of a convolutional code: NumPy lays them out, and any kernel runs Viterbi's algorithm."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, Flags, ones_in_rows
from fecd.coding.codes import ConvolutionalCode, Trellis
from fecd.coding.kernels.interface import Kernel
from fecd.coding.kernels.numpy_path import NumpyKernel
from fecd.coding.kernels.numpy_viterbi import ANY_STATE, Paths, States, Values
from fecd.coding.kernels.tables import Tables

_TYPICAL_VALUE = 24  # so that one five times as large still fits in 8 bits
_VALUES_AT_ONCE = 1 << 20


class Likeliest(NamedTuple):
    """For each block, the message of a most likely codeword, and whether another is as likely."""

    messages: Bits
    is_tied: Flags


def quantize(ratios: NDArray[Any]) -> Values:
    """Each row as int8, scaled by its own geometric mean. Only a ratio of 0 becomes 0."""
    if ratios.dtype == np.int8:
        return ratios
    sizes = np.abs(ratios)
    is_measured = (sizes > 0) & (sizes < np.inf)
    logarithms = np.log2(np.where(is_measured, sizes, np.float32(1)))
    mean = logarithms.sum(axis=1) / np.count_nonzero(is_measured, axis=1).clip(min=1)
    scales = (_TYPICAL_VALUE / np.exp2(mean)).clip(max=1e38).astype(np.float32)
    with np.errstate(over="ignore"):
        steps = np.rint(sizes * scales[:, None]).clip(1, 127)
    return np.asarray(steps * np.sign(ratios)).astype(np.int8)


class TrellisKernel(NumpyKernel):
    """The kernel of a convolutional code. A tie counts as n errors, so only complete decoding takes it."""

    def __init__(self, kernel: Kernel, code: ConvolutionalCode) -> None:
        super().__init__(count_work=lambda size: None)
        self.name = kernel.name
        self._kernel = kernel
        self._code = code

    def find_paths(
        self, trellis: Trellis, values: Values, steps: int, stride: int, starts: States
    ) -> Paths:
        return self._kernel.find_paths(trellis, values, steps, stride, starts)

    def likeliest(self, values: Values) -> Likeliest:
        """Decodes a block from each row of values, in which positive means 0, and 0 unknown."""
        code = self._code
        if code.offset_row:
            values = np.where(code.offset_bits, -values.clip(min=-127), values)
        if not all(code.pattern):
            unpunctured = np.zeros((len(values), len(code.is_sent)), np.int8)
            unpunctured[:, code.is_sent] = values
            values = unpunctured
        if code.tail == "biting":
            return self._likeliest_cycles(values)
        paths = self._search(values, np.zeros(len(values), np.int16))
        return Likeliest(paths.inputs[:, : code.k], paths.metrics[:, 0] % 2 == 1)

    def _search(self, values: Values, starts: NDArray[Any]) -> Paths:
        code = self._code
        stride = values.shape[1]
        return self.find_paths(
            code.trellis, values.ravel(), code.steps, stride, starts.astype(np.int16)
        )

    def _likeliest_cycles(self, values: Values) -> Likeliest:
        """The best paths that end where they start.

        A pass from every state at once gives the least that a path to each state can cost. Then each
        state gets a pass of its own, unless that bound shows that it cannot win.
        """
        rows = np.arange(len(values))
        bounds = self._search(values, np.full(len(values), ANY_STATE)).metrics // 2
        first = bounds.argmin(axis=1)
        best = self._search(values, first)
        messages = best.inputs
        metrics = best.metrics[rows, first]

        may_win = bounds <= metrics[:, None] // 2
        may_win[rows, first] = False
        rivals = np.argwhere(may_win)
        at_once = _VALUES_AT_ONCE // values.shape[1]
        for start in range(0, len(rivals), at_once):
            blocks, states = rivals[start : start + at_once].T
            others = self._search(values[blocks], states)
            found = others.metrics[np.arange(len(blocks)), states]
            _keep_the_best(messages, metrics, blocks, others.inputs, found)
        return Likeliest(messages, metrics % 2 == 1)

    def _encode_words(self, tables: Tables, messages: Bits) -> Bits:
        return self._code.encode(messages)

    def _decode_words(
        self, tables: Tables, words: Bits, radius: int
    ) -> tuple[Bits, NDArray[Any], NDArray[Any]]:
        messages, is_tied = self.likeliest(1 - 2 * words.view(np.int8))
        errors = ones_in_rows(self._code.encode(messages) ^ words)
        return messages, np.where(is_tied, tables.n, errors), errors


def _keep_the_best(
    messages: Bits, metrics: NDArray[Any], blocks: NDArray[Any], inputs: Bits, found: NDArray[Any]
) -> None:
    """Updates each block's message and metric from further paths, of which a block may have several."""
    before = metrics // 2
    np.minimum.at(metrics, blocks, found)
    is_best = found // 2 == metrics[blocks] // 2
    messages[blocks[is_best]] = inputs[is_best]
    equals = np.bincount(blocks[is_best], minlength=len(metrics)) + (before == metrics // 2)
    metrics |= equals > 1


def kernel_for(tables: Tables, kernel: Kernel) -> Kernel:
    """The kernel that takes these tables: this one, unless they are a convolutional code's."""
    return TrellisKernel(kernel, tables.convolutional) if tables.convolutional else kernel
