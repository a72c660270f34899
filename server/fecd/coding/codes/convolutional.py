"""Convolutional codes, cut into blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, Flags, gf2
from fecd.coding.checks import CodingError, LimitError, check_count, check_range, limits, quoted
from fecd.coding.codes.linear_code import remembered
from fecd.coding.codes.spec_code import BlockCode, SpecCode
from fecd.coding.codes.trellis import Trellis

_MOST_BITING_BITS = 1024  # exact decoding may take a pass for each state
_MOST_PATTERN_BITS = 64
_FAR = 1 << 14  # the weight of no path


@dataclass(frozen=True)
class ConvolutionalCode(SpecCode):
    """k message bits, sent through a shift register.

    With a `zero` tail, K - 1 zeros follow them. With a `biting` one, the register starts in the
    state that it will end in. `pattern` repeats over the outputs, and has 0 for each that is not sent.
    """

    trellis: Trellis
    pattern: tuple[int, ...]
    tail: str

    @property
    def steps(self) -> int:
        """The steps of the register in one block."""
        return self.k + (self.trellis.memory if self.tail == "zero" else 0)

    @property
    def is_sent(self) -> Flags:
        """A flag for each output of each step."""
        outputs = self.steps * self.trellis.width
        return remembered(self, "sent", lambda: np.resize(np.array(self.pattern, bool), outputs))

    @property
    def offset_bits(self) -> Bits:
        """The offset, as an array."""
        return remembered(self, "offset", lambda: gf2.to_bits([self.offset_row], self.n).ravel())

    @property
    def d(self) -> int:
        """The minimum distance between two blocks."""
        return remembered(self, "d", lambda: _lightest_block(self))

    @property
    def can_correct(self) -> bool:
        return self.d > 2

    def encode(self, messages: Bits) -> Bits:
        """The codeword of each row."""
        memory = self.trellis.memory
        if self.tail == "zero":
            inputs = np.zeros((len(messages), self.k + 2 * memory), np.uint8)
            inputs[:, memory:-memory] = messages
        else:
            inputs = np.hstack([messages[:, -memory:], messages])
        outputs = self.trellis.encode(inputs)
        words = outputs if all(self.pattern) else outputs[:, self.is_sent]
        return words ^ self.offset_bits if self.offset_row else words

    def _spec_without_offset(self) -> str:
        polynomials = ", ".join(map(oct, self.trellis.polynomials))
        puncture = "" if all(self.pattern) else f", puncture={list(self.pattern)}"
        tail = "" if self.tail == "zero" else f", tail={self.tail}"
        return f"convolutional({self.k}, [{polynomials}]{puncture}{tail})"

    def needs_matrix(self, what: str) -> LimitError:
        """The error for something that this code cannot do."""
        return LimitError(f"{what} is not offered for a convolutional code")


def convolutional(
    k: int, polynomials: list[int], puncture: list[int] | str = "1", tail: str = "zero"
) -> ConvolutionalCode:
    """Blocks of k bits, with 2 to 4 polynomials in which the highest bit is for the newest input.

    `puncture` repeats over the bits as they would be sent, and has 0 for each that is left out.

    >>> code = convolutional(100, [0o171, 0o133])
    >>> code.n, code.d
    (212, 10)
    """
    check_range("the number of polynomials", len(polynomials), 2, 4)
    if min(polynomials) < 1:
        raise CodingError(f"each polynomial must be above 0, unlike {quoted(polynomials)}")
    trellis = Trellis(tuple(map(int, polynomials)))
    check_range("K, the bits in the longest polynomial,", trellis.memory + 1, 3, 9)
    if tail == "zero":
        k = check_count("k", k, 1, limits.MAX_BLOCK_BITS)
    elif tail == "biting":
        k = check_count("with a biting tail, k", k, trellis.memory + 1, _MOST_BITING_BITS)
    else:
        raise CodingError(f"tail is {quoted(tail)}, but must be zero or biting")
    pattern = _read_pattern(puncture)
    _check_not_catastrophic(trellis, pattern)

    steps = k + (trellis.memory if tail == "zero" else 0)
    n = int(np.resize(pattern, steps * trellis.width).sum())
    code = ConvolutionalCode(n, k, 1, trellis, pattern, tail)
    # With every bit sent, no two messages of a code that is not catastrophic are alike.
    if n <= k or (not all(pattern) and code.d == 0):
        raise CodingError("the puncturing leaves too few bits to tell all messages apart")
    return code


def _read_pattern(puncture: Sequence[int] | str) -> tuple[int, ...]:
    """The pattern in its shortest form, so that one code has one spec."""
    text = "".join(map(str, puncture))
    if len(text) != len(puncture) or text.strip("01") or "1" not in text:
        raise CodingError(
            f"puncture is {quoted(puncture)}, but must list 1 for each bit that is sent "
            "and 0 for each that is not, as in [1, 1, 0, 1]"
        )
    limits.check_limit("the puncturing pattern's length", len(text), _MOST_PATTERN_BITS)
    period = (text + text).index(text, 1)
    return tuple(map(int, text[:period]))


def _branch_weights(trellis: Trellis, pattern: tuple[int, ...]) -> NDArray[Any]:
    """[step, branch]: the ones that it sends, for as many steps as the pattern has bits."""
    is_sent = np.resize(pattern, (len(pattern), trellis.width))
    bits = np.unpackbits(trellis.outputs[:, None], axis=1, count=trellis.width, bitorder="little")
    return np.asarray(is_sent @ bits.T, np.int16)


def _advance(weights: NDArray[Any], branch_weights: NDArray[Any]) -> NDArray[Any]:
    """The lightest path to each state, one step later."""
    low, high = np.split(np.repeat(weights, 2, axis=-1) + branch_weights, 2, axis=-1)
    return np.asarray(np.minimum(low, high).clip(max=_FAR))


def _check_not_catastrophic(trellis: Trellis, pattern: tuple[int, ...]) -> None:
    """Refuses a code in which endless inputs other than zeros send only zeros."""
    branch_weights = _branch_weights(trellis, pattern)
    branch_weights[:, 0] = _FAR  # staying in state 0 is no fault
    weights = np.zeros(trellis.states, np.int16)
    for step in range(trellis.states * len(pattern)):
        weights = _advance(weights, branch_weights[step % len(pattern)])
        if weights.min() > 0:
            return
    cause = "the polynomials share a factor" if all(pattern) else "too much of it is punctured"
    raise CodingError(
        f"this code is catastrophic, so a few errors could spoil a whole block: {cause}"
    )


def _lightest_block(code: ConvolutionalCode) -> int:
    """The least weight of a path that ends where it starts, and is not all zeros."""
    trellis = code.trellis
    branch_weights = _branch_weights(trellis, code.pattern)
    starts = np.arange(trellis.states if code.tail == "biting" else 1)
    weights = np.full((len(starts), trellis.states), _FAR, np.int16)  # [start, state]
    weights[starts[1:], starts[1:]] = 0
    for step in range(code.steps):
        now = branch_weights[step % len(code.pattern)]
        weights = _advance(weights, now)
        weights[0, 1] = min(weights[0, 1], now[1])  # the path of zeros takes its first 1
    return int(weights[starts, starts].min())


def refuse_convolutional(code: BlockCode, what: str) -> None:
    """Raises LimitError for a convolutional code, and says that `what` is not offered for it."""
    if isinstance(code, ConvolutionalCode):
        raise code.needs_matrix(what)
