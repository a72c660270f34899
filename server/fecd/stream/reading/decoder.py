"""Reads one stream, of either version, and stops where it ends.

Each slot that the splitter finds is decoded, and its record goes through the rebuilder to the
assembler. A slot that is good and is this stream's is *claimed*. The bytes between claimed slots
are junk, and are searched for other streams, so that none is dropped without a word.
"""

import itertools
from collections.abc import Iterator
from enum import Enum, auto

from fecd.stream.format import MAX_SCAN_BYTES, Header, Header2, Piece
from fecd.stream.frame_coder import FrameCoder
from fecd.stream.reading.assembler import Assembler, Gap
from fecd.stream.reading.foreign_streams import ForeignStreamDetector, has_version1_markers
from fecd.stream.reading.input_buffer import InputBuffer
from fecd.stream.reading.rebuilder import Rebuilder, Version1Records
from fecd.stream.reading.report import ReadReport
from fecd.stream.reading.splitter import Slot, Splitter

_LEAD_BYTES = 4 << 20


class _Ending(Enum):
    """What is known of the end of the stream."""

    NOT_REACHED = auto()
    FOLLOWED = auto()  # its data is over, and something else starts after it
    CLOSED = auto()  # all of it has passed, down to the closing header


class StreamDecoder:
    """One stream's reading. `claimed` is the end of the last slot that was claimed."""

    def __init__(
        self,
        header: Header,
        buffer: InputBuffer,
        report: ReadReport,
        coder: FrameCoder,
        unfinished: list[bytes],
    ) -> None:
        """`unfinished` has the id of the stream before, if its damaged tail may still be in the
        buffer.
        """
        self._header = header
        self._buffer = buffer
        self._report = report
        self._coder = coder
        self.stream_id = header.stream_id
        self.splitter = Splitter(header, buffer, coder)
        self.records = Rebuilder(header) if isinstance(header, Header2) else Version1Records(header)
        self.assembler = Assembler(self.records.window)
        self._foreign = ForeignStreamDetector(header.stream_id, *unfinished)
        self.claimed = buffer.start
        self._examined = buffer.start
        self._lead: bytes | None = None  # what came before the first claimed slot
        self._has_data = False
        self._ending = _Ending.NOT_REACHED
        self._faults_told: set[str] = set()

    @property
    def closed(self) -> bool:
        """Whether all of the stream has passed, down to its closing header."""
        return self._ending is _Ending.CLOSED

    @property
    def followed(self) -> bool:
        """Whether the stream is over, so that another may start at `claimed`."""
        return self._ending is not _Ending.NOT_REACHED

    def read(self, join: bool) -> Iterator[bytes | Gap]:
        """The original, in order. With `join` it starts at the first piece that comes."""
        for batch in self.splitter.batches():
            for depth, slots in itertools.groupby(batch, lambda slot: slot.depth):
                if depth:
                    yield from self._take_frames(list(slots), depth, join)
                else:
                    self._take_header(next(slots))
            passed = min(self.splitter.position, self.splitter.searched)
            self._examine_junk(passed)
            if self.followed:
                break
            # Some junk is kept, since the next stream's first frames may be in it.
            self._buffer.forget(min(passed, max(self.claimed, passed - MAX_SCAN_BYTES // 2)))
        else:
            self._examine_junk(self._buffer.end)
        yield from self.assembler.finish()
        self._finish()

    def _finish(self) -> None:
        self._buffer.forget(self.claimed)
        if self._ending is not _Ending.FOLLOWED:  # what follows gets its own reading
            self._report_foreign()
        noticed = self._report.noticed
        noticed["frames_rebuilt"] += self.records.rebuilt
        noticed["frames_repeated"] += self.assembler.repeated
        noticed["frames_reordered"] += self.assembler.reordered
        noticed["slips"] += self.splitter.slips

    def _take_header(self, slot: Slot) -> None:
        self._examine_junk(slot.start)
        if self.followed:
            return
        # Version 1 has no closing header, so one after its end starts a copy of the stream.
        if isinstance(self._header, Header2) or not self.assembler.end_seen:
            self._claim(slot.start, slot.end)
        if self.assembler.end_seen:
            self._ending = _Ending.CLOSED

    def _take_frames(self, slots: list[Slot], depth: int, join: bool) -> Iterator[bytes | Gap]:
        """The slots lie end to end."""
        results = self._report.decode(self._coder, [slot.frame for slot in slots], depth)
        records = self.records.unmask([result.payload if result.ok else b"" for result in results])
        place = 0
        while place < len(slots):
            contents = self._contents_in_line(slots[place], records[place:])
            if contents:
                place += len(contents)
                self._claim(self.claimed, slots[place - 1].end)
                joined = Piece(self.assembler.offset, b"".join(contents), None)
                yield from self.assembler.add(joined, self.records.settled)
                continue
            if results[place].ok and not self.followed:
                yield from self._take_record(slots[place], records[place], join)
            place += 1

    def _contents_in_line(self, slot: Slot, records: list[bytes]) -> list[memoryview]:
        """The quick way for a sound stream: the data of as many records as simply come next."""
        if self._has_data and slot.start == self.claimed and self.assembler.up_to_date:
            return self.records.add_in_line(records, self.assembler.offset)
        return []

    def _take_record(self, slot: Slot, record: bytes, join: bool) -> Iterator[bytes | Gap]:
        pieces = self.records.add(record)
        if pieces is None:
            self._take_foreign_frame(slot)
            return
        is_adjacent = slot.start == self.claimed
        self._claim(slot.start, slot.end)
        for place, piece in enumerate(pieces):
            rebuilt = place > 0 or not self.records.last_was_data
            if not self._has_data:
                self._begin(piece, join, rebuilt=rebuilt)
            # A link may repeat a stream's only frame. Any other first frame could be a second copy.
            starts_again = self.assembler.ended and not rebuilt and piece.offset == 0
            if starts_again and not (is_adjacent and piece.digest):
                self._fault_once(
                    "again",
                    f"the stream starts again at byte {slot.start} of the input, with no header",
                )
            yield from self.assembler.add(piece, self.records.settled, rebuilt=rebuilt)

    def _take_foreign_frame(self, slot: Slot) -> None:
        self._examine_junk(slot.start)
        self._examined = max(self._examined, slot.end)
        self._foreign.add_frame()
        if self.assembler.end_seen:
            self._ending = _Ending.FOLLOWED

    def _begin(self, first: Piece, join: bool, *, rebuilt: bool) -> None:
        self._has_data = True
        self._foreign.known_ids = (self.stream_id,)
        if join:
            self.assembler.start_at(first.offset)
            self._report.noticed["joined_at"] = first.offset
        elif first.offset == 0 and not rebuilt and self._lead_has_frames():
            self._foreign.seen = True
            self._report_foreign()

    def _lead_has_frames(self) -> bool:
        own = self._header.to_bytes() * 2 + self._header.common_marker
        return has_version1_markers(self._lead or b"", own)

    def _claim(self, start: int, end: int) -> None:
        if self._lead is None:
            self._lead = self._buffer.get(max(self._buffer.start, start - _LEAD_BYTES), start)
        self._examine_junk(start)
        self._ending = _Ending.NOT_REACHED
        if self._foreign.seen:
            self._report_foreign()
        self.claimed = end
        self._examined = end

    def _examine_junk(self, end: int) -> None:
        """Another stream that shows after this one's last data is the next to be read."""
        if end <= self._examined:
            return
        self._foreign.feed(self._buffer.get(self._examined, end))
        self._examined = end
        if self._foreign.seen and self.assembler.end_seen and not self.followed:
            self._ending = _Ending.FOLLOWED

    def _report_foreign(self) -> None:
        self._report.noticed["frames_foreign"] += self._foreign.frames
        if self._foreign.seen:
            self._fault_once(
                "mixed",
                f"parts of another stream lie after byte {self.claimed} of the input, "
                f"and were not decoded",
            )
        self._foreign.seen = False
        self._foreign.frames = 0

    def _fault_once(self, kind: str, message: str) -> None:
        if kind not in self._faults_told:
            self._faults_told.add(kind)
            self._report.fault(message)
