"""Bits in, a standard's frames out.

1. Find the next marker, with a few wrong bits and in either polarity. Where a frame has just ended,
   a worse one will do, if the next marker then confirms its place and its polarity.
2. Read the head, wait for the block, and decode it.
3. If `doubts.py` asks for it, wait for the next marker too.
4. After a failure, go on with the very next bit, so that a false marker cannot hide a true one.
"""

from typing import NamedTuple

import numpy as np

from fecd.coding.algebra import Bits, Flags, pack, unpack
from fecd.coding.frames import CORRECTED, MISCORRECTED, FrameResult
from fecd.framing.attempt import NO_BLOCKS, Attempt
from fecd.framing.standard.coder import StandardCoder
from fecd.framing.standard.doubts import Doubt, doubt_of, reach
from fecd.framing.standard.line_code import LineEncoder
from fecd.framing.standard.parts import MARKER_BITS, MARKER_ERRORS, Length
from fecd.framing.standard.tape import Tape
from fecd.values import StandardFrame

_ERRORS_AFTER_A_FRAME = 10  # Viterbi's errors come in bursts, which can spoil much of a marker
_SURE_ERRORS = 2  # in a marker and a head together; noise passes for that once in 5 billion bits
# In bytes. A larger shift leaves junk that noise cannot explain.
_SMALL_SHIFTS = (-3, -2, -1, 1, 2, 3)


class Finding(NamedTuple):
    """An attempt, and the symbols of the line that it covers."""

    start: int
    end: int
    attempt: Attempt


class _Marker(NamedTuple):
    place: int
    errors: int
    inverted: bool


class _NeedsMoreError(Exception):
    """The bits that would decide a frame have not come yet."""


class FrameFinder:
    """Looks for frames in one pairing of a line's symbols, which `values` holds.

    Its places count decoded bits. `origin` is the symbol at which the first of them began.
    """

    def __init__(self, coder: StandardCoder, values: Tape, origin: int) -> None:
        self._coder = coder
        self._format = coder.format
        self._reach_bits = 8 * reach(coder.format.interleave)
        self._values = values
        self._origin = origin
        self._bits = Tape(np.uint8)
        self._is_final = False
        self._found: list[Finding] = []
        self._next = 0  # the first place that may yet be a marker
        self._awaited = 0  # nothing can be decided until there are this many bits
        self._last_end: int | None = None  # of the last frame, delivered or counted
        self._unsure: dict[int, Finding] = {}  # failures that may be noise, by where they end

    @property
    def first_needed(self) -> int:
        """The first symbol that may yet be part of a frame."""
        return self._symbol_at(self._next)

    def take(self, bits: Bits, *, is_final: bool) -> list[Finding]:
        """The frames, and the sure failures, that these bits complete."""
        self._bits.append(bits)
        self._is_final = is_final
        if self._bits.end < self._awaited and not is_final:
            return []
        try:
            while marker := self._next_marker():
                self._next = self._try(marker)
        except _NeedsMoreError:
            pass
        self._bits.forget_before(self._next)
        self._unsure = {end: each for end, each in self._unsure.items() if end >= self._next}
        found = self._found
        self._found = []
        return found

    def _symbol_at(self, place: int) -> int:
        return self._origin + place * self._format.line_code.width

    def _has(self, end: int) -> bool:
        """Whether the bits reach this far. Raises _NeedsMoreError if they may yet."""
        if end > self._bits.end and not self._is_final:
            self._awaited = end
            raise _NeedsMoreError
        return end <= self._bits.end

    def _marker_at(self, place: int) -> _Marker:
        if not self._has(place + MARKER_BITS):
            return _Marker(place, MARKER_BITS, inverted=False)
        received = int.from_bytes(pack(self._bits.read(place, MARKER_BITS)))
        errors = (received ^ self._format.marker).bit_count()
        inverted = errors > MARKER_BITS // 2
        return _Marker(place, MARKER_BITS - errors if inverted else errors, inverted)

    def _search(self, start: int, end: int) -> int:
        """The first place of a marker that lies between these, or else `end`."""
        bits = self._bits.read(start, end - start)
        return start + self._coder.kernel.find_marker(bits, 0, self._format.marker, MARKER_ERRORS)

    def _next_marker(self) -> _Marker | None:
        """Moves on to the next place that is worth decoding."""
        place = self._search(self._next, self._bits.end)
        expected = self._last_end  # frames often follow one another with no gap
        if expected is not None:
            was_passed_over = self._next <= expected < place
            if was_passed_over and self._is_worth_a_try(expected):
                place = expected
        if place == self._bits.end:
            first_unfinished = place - MARKER_BITS + 1  # the last bits may yet start a marker
            self._next = max(self._next, first_unfinished)
            return None
        self._next = place
        return self._marker_at(place)

    def _is_worth_a_try(self, place: int) -> bool:
        """Whether a poor marker is here, with no good one so near that this could be its block, shifted."""
        if self._marker_at(place).errors > _ERRORS_AFTER_A_FRAME:
            return False
        end = place + self._reach_bits + MARKER_BITS
        return self._has(end) and self._search(place, end) == end

    def _try(self, marker: _Marker) -> int:
        """Decodes what follows a marker, and gives the place to go on from."""
        next_bit = marker.place + 1
        head_start = marker.place + MARKER_BITS
        block_start = head_start + 8 * self._format.head.size
        length = self._read_head(marker, head_start, block_start)
        if length is None:
            self._fail(marker, None, block_start, NO_BLOCKS)
            return next_bit

        end = block_start + 8 * self._format.block_size(length.payload_size)
        attempt = self._decode(marker, length, block_start, end)
        if attempt.message is None:
            self._fail(marker, length, end, attempt.result)
            return next_bit

        finding = self._finding(marker, end, attempt)
        self._report(marker, finding, end)
        if attempt.result.detected:
            # The code may have mended a frame that was cut short with the start of the next.
            return end - self._reach_bits
        return end

    def _read_head(self, marker: _Marker, start: int, end: int) -> Length | None:
        """What the head says. None if it is beyond repair, or the input ends within it."""
        if not self._has(end):
            return None
        head = self._bytes(marker, start, end)
        return self._format.head.read(head.tobytes())

    def _bytes(self, marker: _Marker, start: int, end: int) -> Bits:
        packed = np.packbits(self._bits.read(start, end - start))
        return ~packed if marker.inverted else packed

    def _decode(self, marker: _Marker, length: Length, start: int, end: int) -> Attempt:
        if not self._has(end):
            return Attempt(None, NO_BLOCKS)
        block = self._bytes(marker, start, end)
        reading = self._coder.decode(block, length.payload_size)
        if not reading.result.ok:
            return Attempt(None, reading.result)
        is_wrong, is_unknown = self._compare_with_line(marker, start, reading.sent)
        doubt = doubt_of(self._coder, length, block, reading, is_wrong | is_unknown)
        if marker.errors > MARKER_ERRORS and doubt is not Doubt.REFUSED:
            doubt = Doubt.NEXT_MARKER  # so poor a marker may show the wrong polarity
        if not self._is_cleared(doubt, marker, end):
            return Attempt(None, reading.result._replace(outcome=MISCORRECTED))
        is_repaired = block != reading.sent
        frame = StandardFrame(
            reading.result.payload,
            bits_corrected=int(np.count_nonzero(is_wrong)) + length.errors,
            position=self._symbol_at(marker.place),
            bytes_corrected=int(np.count_nonzero(is_repaired)),
            inverted=marker.inverted,
        )
        damaged_words = max(self._damaged_words(is_wrong, is_repaired), min(length.errors, 1))
        result = reading.result._replace(
            outcome=CORRECTED if damaged_words else reading.result.outcome,
            detected=damaged_words,
            bits_corrected=frame.bits_corrected,
        )
        return Attempt(frame, result)

    def _damaged_words(self, is_wrong: Flags, is_repaired: Flags) -> int:
        """The words that came damaged, even if Viterbi's algorithm left them nothing to repair."""
        symbols_in_a_byte = len(is_wrong) // len(is_repaired)
        is_damaged = is_repaired.copy()
        is_damaged[np.flatnonzero(is_wrong) // symbols_in_a_byte] = True
        by_word = is_damaged.reshape(-1, self._format.interleave)
        return int(np.count_nonzero(by_word.any(axis=0)))

    def _compare_with_line(self, marker: _Marker, start: int, sent: Bits) -> tuple[Flags, Flags]:
        """Codes the block again. Flags its symbols that came wrong, and those that came as 0."""
        line_code = self._format.line_code
        bits = unpack(self._format.marker.to_bytes(MARKER_BITS // 8) + sent.tobytes())
        with_marker = LineEncoder(line_code).encode(bits ^ marker.inverted)
        symbols = with_marker[MARKER_BITS * line_code.width :]
        values = self._values.read(self._symbol_at(start), len(symbols))
        is_unknown = values == 0
        differs = (values < 0) != symbols.view(bool)
        if 2 * np.count_nonzero(differs) > len(differs):  # differential coding hides the polarity
            differs = ~differs
        return differs & ~is_unknown, is_unknown

    def _is_cleared(self, doubt: Doubt, marker: _Marker, end: int) -> bool:
        if doubt in (Doubt.NONE, Doubt.REFUSED):
            return doubt is Doubt.NONE
        following = self._marker_at(end)
        if following.errors <= MARKER_ERRORS and following.inverted == marker.inverted:
            return True
        if doubt is Doubt.NEXT_MARKER:
            return False
        nearby = (self._marker_at(end + 8 * shift) for shift in _SMALL_SHIFTS)
        return all(each.errors > MARKER_ERRORS for each in nearby)

    def _fail(self, marker: _Marker, length: Length | None, end: int, result: FrameResult) -> None:
        """Counts a failure if its marker cannot be noise, which has 4 wrong bits once in 50,000."""
        if marker.errors > MARKER_ERRORS:
            return
        finding = self._finding(marker, end, Attempt(None, result))
        has_a_sure_head = (
            self._format.head.size and length and marker.errors + length.errors <= _SURE_ERRORS
        )
        follows_a_frame = marker.place == self._last_end or marker.place in self._unsure
        if marker.errors == 0 or has_a_sure_head or follows_a_frame:
            self._report(marker, finding, end)
        elif length:
            self._unsure[end] = finding

    def _finding(self, marker: _Marker, end: int, attempt: Attempt) -> Finding:
        return Finding(self._symbol_at(marker.place), self._symbol_at(end), attempt)

    def _report(self, marker: _Marker, finding: Finding, end: int) -> None:
        """A failure that ends just where this frame starts was a frame too."""
        if before := self._unsure.pop(marker.place, None):
            self._found.append(before)
        self._found.append(finding)
        self._last_end = end
