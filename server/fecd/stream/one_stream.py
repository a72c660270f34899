"""Reads one stream, of either version, and stops where it ends."""

import itertools
from collections.abc import Iterator

from fecd.coding.frames import CORRECTED
from fecd.stream.account import Account
from fecd.stream.assembly import Assembler, Gap, Piece
from fecd.stream.coder import Coding
from fecd.stream.header import Header, Header2
from fecd.stream.header_search import MAX_SCAN_BYTES, Strangers
from fecd.stream.rebuilder import Rebuilder
from fecd.stream.slots import Slot, Splitter
from fecd.stream.tape import Tape
from fecd.stream.version1 import Records1, has_markers

_LEAD_BYTES = 4 << 20


class OneStream:
    def __init__(self, header: Header, tape: Tape, account: Account, coding: Coding, unfinished: list[bytes]) -> None:
        """`unfinished` has the id of the stream before, if its damaged tail may still lie on the tape."""
        self._header, self._tape, self._account, self._coding = header, tape, account, coding
        self.stream_id, self.splitter = header.stream_id, Splitter(header, tape, coding)
        self.records = Rebuilder(header) if isinstance(header, Header2) else Records1(header)
        self.assembler = Assembler(self.records.window)
        self._strangers = Strangers(header.stream_id, *unfinished)
        self.claimed = self._examined = tape.start  # the end of the last slot that was good and this stream's
        self._lead: bytes | None = None  # what came before the first such slot
        self._has_data = self._mixed = self._again = False
        self.closed = False  # all of it has passed, down to the header that ends version 2
        self.followed = False  # something else may start at `claimed`

    def read(self, join: bool) -> Iterator[bytes | Gap]:
        splitter, assembler = self.splitter, self.assembler
        for batch in splitter.batches():
            for depth, alike in itertools.groupby(batch, lambda slot: slot.depth):
                if not depth:
                    self._pass_header(next(alike))
                    continue
                yield from self._take_all(list(alike), depth, join)
            passed = min(splitter.position, splitter.searched)
            self._examine(passed)
            if self.followed:
                break
            self._tape.forget(min(passed, max(self.claimed, passed - MAX_SCAN_BYTES // 2)))
        else:
            self._examine(self._tape.end)
        yield from assembler.finish()
        self._tape.forget(self.claimed)
        if not self.followed or self.closed:
            self._note_strangers()
        self._account.noticed["frames_rebuilt"] += self.records.rebuilt
        self._account.noticed["frames_repeated"] += assembler.repeated
        self._account.noticed["frames_reordered"] += assembler.reordered
        self._account.noticed["slips"] += splitter.slips

    def _pass_header(self, slot: Slot) -> None:
        self._examine(slot.start)
        if not self.followed and (isinstance(self._header, Header2) or not self.assembler.end_seen):
            self._claim(slot)
        if self.assembler.end_seen and not self.followed:
            self.closed = self.followed = True

    def _take_all(self, slots: list[Slot], depth: int, join: bool) -> Iterator[bytes | Gap]:
        """The slots lie end to end."""
        assembler, rows = self.assembler, self._account.decode(self._coding, [slot.frame for slot in slots], depth)
        records = self.records.unmask([row[0] if row[1] <= CORRECTED else b"" for row in rows])
        at = 0
        while at < len(slots):
            in_line = self._has_data and slots[at].start == self.claimed and assembler.up_to_date
            if in_line and (contents := self.records.add_in_line(records[at:], assembler.offset)):
                at += len(contents)
                self._claim(slots[at - 1]._replace(start=self.claimed))
                yield from assembler.add(Piece(assembler.offset, b"".join(contents), None), self.records.settled)
                continue
            if rows[at][1] <= CORRECTED:
                yield from self._take(slots[at], records[at], join)
            at += 1

    def _take(self, slot: Slot, record: bytes, join: bool) -> Iterator[bytes | Gap]:
        if self.followed:
            return
        if (pieces := self.records.add(record)) is None:
            self._examine(slot.start)
            self._examined = max(self._examined, slot.end)
            self._strangers.add_frame()
            self.followed = self.assembler.end_seen
            return
        adjacent = slot.start == self.claimed
        self._claim(slot)
        for place, piece in enumerate(pieces):
            rebuilt = place > 0 or not self.records.last_was_data
            if not self._has_data:
                self._begin(piece, join, rebuilt=rebuilt)
            # Frames may be repeated on the way, but this could as well be a second copy whose header is gone.
            repeat = self.assembler.ended and not rebuilt and piece.offset == 0
            if repeat and not (adjacent and piece.digest) and not self._again:
                self._again = True
                self._account.fault(f"the stream starts again at byte {slot.start} of the input, with no header")
            yield from self.assembler.add(piece, self.records.settled, rebuilt=rebuilt)

    def _begin(self, first: Piece, join: bool, *, rebuilt: bool) -> None:
        self._has_data, self._strangers.known_ids = True, (self.stream_id,)
        if join:
            self.assembler.start_at(first.offset)
            self._account.noticed["joined_at"] = first.offset
        elif (
            first.offset == 0
            and not rebuilt
            and has_markers(self._lead or b"", self._header.to_bytes() * 2 + self._header.common_marker)
        ):
            self._strangers.seen = True
            self._note_strangers()

    def _claim(self, slot: Slot) -> None:
        if self._lead is None:
            self._lead = self._tape.get(max(self._tape.start, slot.start - _LEAD_BYTES), slot.start)
        if slot.start > self._examined:
            self._examine(slot.start)
        self.followed = False
        if self._strangers.seen:
            self._note_strangers()
        self.claimed = self._examined = slot.end

    def _examine(self, end: int) -> None:
        """Looks through the junk up to `end`. Past this stream's last data, another may follow it."""
        if end > self._examined:
            self._strangers.feed(self._tape.get(self._examined, end))
            self._examined = end
            self.followed |= self._strangers.seen and self.assembler.end_seen

    def _note_strangers(self) -> None:
        self._account.noticed["frames_foreign"] += self._strangers.frames
        if self._strangers.seen and not self._mixed:
            self._mixed = True
            self._account.fault(
                f"parts of another stream lie after byte {self.claimed} of the input, and were not decoded"
            )
        self._strangers.seen, self._strangers.frames = False, 0
