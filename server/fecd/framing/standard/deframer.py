"""A line's bits or soft values in, a standard's frames and their counts out."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding import CodingError, as_soft_values
from fecd.coding.algebra import unpack
from fecd.framing.attempt import Attempt
from fecd.framing.standard.coder import StandardCoder
from fecd.framing.standard.finder import Finding, FrameFinder
from fecd.framing.standard.line_code import LineDecoder
from fecd.framing.standard.tape import Tape
from fecd.values import Message, MessageCounts

_PIECE_SYMBOLS = 1 << 18  # enough windows to fill the vectors, and few enough to stay in the cache


class StandardDeframer:
    """Finds a standard's frames. `Deframer` says what each method does.

    Under a convolutional code, nothing shows which symbol starts a pair, and that can change at any
    moment. So both pairings are decoded and searched all the time.
    """

    def __init__(self, coder: StandardCoder) -> None:
        self.on_attempt: Callable[[Attempt], object] | None = None
        self._coder = coder
        self._values = Tape(np.int8)
        self._delivered = 0
        self._uncorrectable = 0
        self._bits_corrected = 0
        self._delivered_to = 0  # this and the next two count symbols
        self._symbols_delivered = 0
        self._symbols_skipped = 0
        self._start_again()

    @property
    def counts(self) -> MessageCounts:
        """What it has seen so far. Frames have no numbers, so none is known to be lost."""
        return MessageCounts(
            delivered=self._delivered,
            uncorrectable=self._uncorrectable,
            bits_corrected=self._bits_corrected,
            bytes_skipped=self._symbols_skipped // 8,
        )

    @property
    def counts_by_address(self) -> dict[int, MessageCounts]:
        """Nothing, since these frames have no addresses."""
        return {}

    def receive(self, chunk: bytes) -> list[Message]:
        """The frames that these packed bits complete."""
        frames = []
        for start in range(0, len(chunk), _PIECE_SYMBOLS // 8):
            bits = unpack(chunk[start : start + _PIECE_SYMBOLS // 8])
            frames += self._take(1 - 2 * bits.view(np.int8))
        return frames

    def receive_soft(self, values: Any) -> list[Message]:
        """The frames that these soft values complete."""
        if isinstance(values, bytes | bytearray):
            raise CodingError("bytes could be float32 or int8; say which with numpy.frombuffer")
        values = as_soft_values(values).ravel()
        if np.isnan(values.min(initial=0)):
            raise CodingError(f"soft value {self._values.end + np.isnan(values).argmax()} is NaN")
        frames = []
        for start in range(0, len(values), _PIECE_SYMBOLS):
            frames += self._take(values[start : start + _PIECE_SYMBOLS])
        return frames

    def flush(self) -> list[Message]:
        """The frames that waited for more input."""
        frames = self._take(np.empty(0, np.int8), is_final=True)
        self._start_again()
        return frames

    def _start_again(self) -> None:
        line_code = self._coder.format.line_code
        self._line = LineDecoder(line_code, self._coder.kernel)
        origins = range(self._values.end, self._values.end + line_code.width)
        self._finders = [FrameFinder(self._coder, self._values, origin) for origin in origins]

    def _take(self, values: NDArray[Any], *, is_final: bool = False) -> list[Message]:
        self._values.append(values)
        pairings = self._line.decode(values, is_final=is_final)
        findings = []
        for finder, bits in zip(self._finders, pairings, strict=True):
            findings += finder.take(bits, is_final=is_final)
        findings.sort(key=lambda finding: finding.start)
        for finding in findings:
            self._count(finding)

        decided = self._values.end if is_final else min(each.first_needed for each in self._finders)
        self._values.forget_before(decided)
        self._symbols_skipped = max(self._symbols_skipped, decided - self._symbols_delivered)
        return [each.attempt.message for each in findings if each.attempt.message]

    def _count(self, finding: Finding) -> None:
        frame = finding.attempt.message
        if frame:
            self._delivered += 1
            self._bits_corrected += frame.bits_corrected
            self._symbols_delivered += finding.end - max(finding.start, self._delivered_to)
            self._delivered_to = finding.end
        else:
            self._uncorrectable += 1
        if self.on_attempt:
            self.on_attempt(finding.attempt)
