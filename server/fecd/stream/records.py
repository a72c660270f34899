"""What each frame of a stream holds, and putting the data back together from those that survive."""

import hashlib
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

RECORD_HEAD = struct.Struct(">8sBQI")  # stream id, kind, offset, length
DIGEST_BYTES = 32
REORDER_FRAMES = 16  # how many may overtake a frame before it is given up
_DATA, _END = 0, 1


def make_records(stream_id: bytes, frame_size: int, chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Each chunk ends a record, so that nothing waits for data that has yet to come."""
    offset, digest = 0, hashlib.sha256()

    def record(kind: int, data: bytes) -> bytes:
        return RECORD_HEAD.pack(stream_id, kind, offset, len(data)) + data.ljust(frame_size, b"\0")

    for chunk in chunks:
        digest.update(chunk)
        for start in range(0, len(chunk), frame_size):
            data = chunk[start : start + frame_size]
            yield record(_DATA, data)
            offset += len(data)
    yield record(_END, digest.digest())


@dataclass(frozen=True)
class Gap:
    """Bytes `start` up to `end` of the original are lost. With no `end`, so is all that came after."""

    start: int
    end: int | None


class Assembler:
    """Gives out the original in order: its bytes, and a `Gap` wherever they are lost."""

    def __init__(self, stream_id: bytes) -> None:
        self._stream_id, self._digest = stream_id, hashlib.sha256()
        self._early: dict[int, tuple[int, bytes]] = {}
        self._gaps: list[tuple[int, int]] = []
        self._damage_seen = False
        self._highest = -1
        self.offset = self.repeated = self.reordered = 0
        self.ended = False

    def add(self, record: bytes) -> list[bytes | Gap] | None:
        """None if the record is from another stream."""
        if len(record) < RECORD_HEAD.size or not record.startswith(self._stream_id):
            return None
        _, kind, offset, length = RECORD_HEAD.unpack_from(record)
        if offset < self.offset or offset in self._early or self.ended:
            too_late = any(start <= offset < end for start, end in self._gaps)
            self.reordered, self.repeated = self.reordered + too_late, self.repeated + (not too_late)
            return []
        self.reordered += offset < self._highest
        self._highest = max(offset, self._highest)
        self._early[offset] = kind, record[RECORD_HEAD.size : RECORD_HEAD.size + length]
        # After a damaged frame, the missing one is not merely late, so a live stream need not wait for it.
        patience, self._damage_seen = 0 if self._damage_seen else REORDER_FRAMES, False
        return self._release(patience)

    def note_damage(self) -> None:
        self._damage_seen = True

    def finish(self) -> list[bytes | Gap]:
        pieces = self._release(0)
        return pieces if self.ended else [*pieces, Gap(self.offset, None)]

    def _release(self, patience: int) -> list[bytes | Gap]:
        pieces: list[bytes | Gap] = []
        while not self.ended and (self.offset in self._early or len(self._early) > patience):
            offset = min(self._early)
            kind, data = self._early.pop(offset)
            if offset < self.offset:
                continue
            if offset > self.offset:
                self._gaps.append((self.offset, offset))
                pieces.append(Gap(self.offset, offset))
            self.offset, self.ended = offset, kind == _END
            if not self.ended:
                self._digest.update(data)
                self.offset += len(data)
                pieces.append(data)
            elif not self._gaps and data != self._digest.digest():
                pieces.append(Gap(0, offset))  # some frame slipped past its CRC, and there is no telling which
        return pieces
