"""Puts the original back together from the pieces that survive."""

import heapq
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from fecd.stream.digest import Digest
from fecd.stream.format import Piece

REORDER_FRAMES = 16  # how many may overtake a frame before it is given up


@dataclass(frozen=True)
class Gap:
    """Bytes `start` up to `end` of the original are lost. With no `end`, so is all that follows."""

    start: int
    end: int | None


_GAPS_REMEMBERED = 64  # to tell a late frame from a repeated one


class Assembler:
    """Gives out the original in order: its bytes, and a `Gap` wherever they are lost."""

    def __init__(self, window: int = 0, patience: int = REORDER_FRAMES) -> None:
        """Makes an assembler that starts at offset 0.

        `window` is how many more frames may come before the parity that rebuilds a missing one.
        After that, `patience` frames may overtake it before it is given up.
        """
        self._patience = patience
        self._most_held = window + patience
        self._digest = Digest()
        self._early: dict[int, Piece] = {}
        self._early_offsets: list[int] = []  # a heap of that dict's keys
        self._gaps: deque[Gap] = deque(maxlen=_GAPS_REMEMBERED)
        self._highest = -1
        self._has_every_byte = True
        self.offset = 0  # of the next byte to give out
        self.repeated = 0
        self.reordered = 0
        self.end_seen = False  # the last piece has arrived
        self.ended = False  # and has been given out

    def start_at(self, offset: int) -> None:
        """Starts at this offset, for a reader that joins in the middle. What came before is no gap."""
        self.offset = offset
        self._has_every_byte = offset == 0

    @property
    def up_to_date(self) -> bool:
        """Whether the piece at `offset` would be given out at once, with none behind it."""
        return not self._early and not self.ended

    def add(self, piece: Piece, settled: float, *, rebuilt: bool = False) -> list[bytes | Gap]:
        """Takes a piece, and returns what is now in order. No more parity will come before `settled`."""
        if piece.offset < self.offset or piece.offset in self._early or self.ended:
            if not rebuilt:
                self._count_useless(piece)
            return []
        if piece.offset < self._highest and not rebuilt:
            self.reordered += 1
        self._highest = max(piece.offset, self._highest)
        if piece.digest is not None:
            self.end_seen = True
        self._early[piece.offset] = piece
        heapq.heappush(self._early_offsets, piece.offset)
        return self._release(settled, self._patience)

    def finish(self) -> list[bytes | Gap]:
        """Returns all that is held, and a last gap unless the stream has ended."""
        pieces = self._release(math.inf, 0)
        return pieces if self.ended else [*pieces, Gap(self.offset, None)]

    def _count_useless(self, piece: Piece) -> None:
        came_too_late = any(gap.start <= piece.offset < (gap.end or 0) for gap in self._gaps)
        if came_too_late:
            self.reordered += 1
        else:
            self.repeated += 1

    def _release(self, settled: float, held_once_settled: int) -> list[bytes | Gap]:
        released: list[bytes | Gap] = []
        while self._early and not self.ended:
            first = self._early_offsets[0]
            may_hold = held_once_settled if first < settled else self._most_held
            if first > self.offset and len(self._early) <= may_hold:
                break
            piece = self._early.pop(heapq.heappop(self._early_offsets))
            if piece.offset >= self.offset:
                released += self._give(piece)
        return released

    def _give(self, piece: Piece) -> Iterator[bytes | Gap]:
        if piece.offset > self.offset:
            gap = Gap(self.offset, piece.offset)
            self._gaps.append(gap)
            self._has_every_byte = False
            yield gap
        self.offset = piece.offset + len(piece.data)
        self.ended = piece.digest is not None
        self._digest.add(piece.data)
        if piece.data:
            yield piece.data
        if self.ended and self._has_every_byte and piece.digest != self._digest.value():
            # Some frame slipped past its CRC, and there is no telling which.
            yield Gap(0, self.offset)
