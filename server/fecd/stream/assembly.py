"""Puts the original back together from the pieces that survive."""

import hashlib
import heapq
import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

REORDER_FRAMES = 16  # how many may overtake a frame before it is given up


class Piece(NamedTuple):
    """Part of the original. The last has the SHA-256 of all of it."""

    offset: int
    data: bytes
    digest: bytes | None


@dataclass(frozen=True)
class Gap:
    """Bytes `start` up to `end` of the original are lost. With no `end`, so is all that came after."""

    start: int
    end: int | None


class Assembler:
    """Gives out the original in order: its bytes, and a `Gap` wherever they are lost."""

    def __init__(self, window: int = 0) -> None:
        """`window` is how many more frames may come before the parity that rebuilds a missing one."""
        self._most_held, self._digest = window + REORDER_FRAMES, hashlib.sha256()
        self._early: dict[int, Piece] = {}
        self._order: list[int] = []  # a heap of the same offsets
        self._gaps: deque[Gap] = deque(maxlen=64)
        self._highest = -1
        self._whole = True
        self.offset = self.repeated = self.reordered = 0
        self.end_seen = self.ended = False

    def start_at(self, offset: int) -> None:
        self.offset, self._whole = offset, offset == 0

    @property
    def up_to_date(self) -> bool:
        return not self._order and not self.ended

    def add(self, piece: Piece, settled: float, *, rebuilt: bool = False) -> list[bytes | Gap]:
        """No parity is still to come for what lies before the offset `settled`."""
        offset = piece.offset
        if offset < self.offset or offset in self._early or self.ended:
            too_late = any(gap.start <= offset < (gap.end or 0) for gap in self._gaps)
            self.reordered += too_late and not rebuilt
            self.repeated += not too_late and not rebuilt
            return []
        self.reordered += offset < self._highest and not rebuilt
        self._highest = max(offset, self._highest)
        self.end_seen |= piece.digest is not None
        self._early[offset] = piece
        heapq.heappush(self._order, offset)
        return self._release(settled, REORDER_FRAMES)

    def finish(self) -> list[bytes | Gap]:
        pieces = self._release(math.inf, 0)
        return pieces if self.ended else [*pieces, Gap(self.offset, None)]

    def _release(self, settled: float, patience: int) -> list[bytes | Gap]:
        released: list[bytes | Gap] = []
        while not self.ended and (order := self._order):
            if order[0] > self.offset and len(order) <= (patience if order[0] < settled else self._most_held):
                break
            offset, data, digest = self._early.pop(heapq.heappop(order))
            if offset < self.offset:
                continue
            if offset > self.offset:
                self._gaps.append(Gap(self.offset, offset))
                released.append(self._gaps[-1])
                self._whole = False
            self.offset, self.ended = offset + len(data), digest is not None
            self._digest.update(data)
            if data:
                released.append(data)
            if self.ended and self._whole and digest != self._digest.digest():
                released.append(Gap(0, self.offset))  # some frame slipped past its CRC, and there is no telling which
        return released
