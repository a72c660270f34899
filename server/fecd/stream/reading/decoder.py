"""Reads one stream, of either version, and stops where it ends.

Each slot that the splitter finds is decoded, and its record goes through the rebuilder to the
assembler. A slot that is good and is this stream's is *claimed*. The bytes between claimed slots
are junk, and are searched for other streams, so that none is dropped without a word.
"""

import itertools
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from fecd.coding.frames import CORRECTED, Batch
from fecd.stream.format import MAX_SCAN_BYTES, Header, Header2, Piece
from fecd.stream.frame_coder import FrameCoder
from fecd.stream.reading.assembler import REORDER_FRAMES, Assembler, Gap
from fecd.stream.reading.foreign_streams import ForeignStreamDetector, has_version1_markers
from fecd.stream.reading.input_buffer import InputBuffer
from fecd.stream.reading.rebuilder import Rebuilder, Version1Records
from fecd.stream.reading.report import ReadReport
from fecd.stream.reading.splitter import SlotRun, Splitter
from fecd.values import Columns

_LEAD_BYTES = 4 << 20
# In a file, so much may lie out of place before the bytes that it overtook are given up.
_MISPLACED_BYTES = 8 << 20
_MISPLACED_FRAMES = 4096
_GOOD_OUTCOMES = bytes(range(CORRECTED + 1))


class _Ending(Enum):
    """What is known of the end of the stream."""

    NOT_REACHED = auto()
    FOLLOWED = auto()  # its data is over, and something else starts after it
    CLOSED = auto()  # all of it has passed, down to the closing header


class _Slot(NamedTuple):
    """Where a frame or a header lies in the input."""

    start: int
    end: int


class StreamDecoder:
    """Reads one stream. `claimed` is the end of the last slot that was claimed."""

    def __init__(
        self,
        header: Header,
        buffer: InputBuffer,
        report: ReadReport,
        coder: FrameCoder,
        unfinished: list[bytes],
    ) -> None:
        """Begins at the start of the buffer.

        `unfinished` has the id of the stream before, if its damaged tail may still be in the
        buffer.
        """
        self._header = header
        self._buffer = buffer
        self._report = report
        self._coder = coder
        self.stream_id = header.stream_id
        self.splitter = Splitter(header, buffer, coder)
        self.records = Rebuilder(header) if isinstance(header, Header2) else Version1Records(header)
        misplaced = min(_MISPLACED_FRAMES, _MISPLACED_BYTES // header.frame_size)
        patience = max(REORDER_FRAMES, misplaced if buffer.is_stored else 0)
        self.assembler = Assembler(self.records.window, patience)
        self._foreign = ForeignStreamDetector(header.stream_id, *unfinished)
        self.claimed = buffer.start
        self._examined = buffer.start
        self._undecoded_since_frame = 0
        self._lead: bytes | None = None  # what came before the first claimed slot
        self._has_data = False
        self._was_opened = False  # by a header, ahead of its data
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

    @property
    def damaged_tail(self) -> int:
        """The input that did not decode since the last good frame, or 0 if a cut could explain it."""
        unclaimed = self._buffer.end - self.claimed
        is_damage = self._undecoded_since_frame or unclaimed >= self._header.slot_size
        return self._undecoded_since_frame + unclaimed if is_damage else 0

    def read(self, join: bool) -> Iterator[bytes | Gap]:
        """The original, in order. With `join` it starts at the first piece that comes."""
        for run in self.splitter.runs():
            if run and run.depth:
                yield from self._take_frames(run, join)
            elif run:
                self._take_header(_Slot(*run.bounds))
            passed = min(self.splitter.position, self.splitter.searched)
            self._examine_junk(passed)
            if self.closed and not self._buffer.is_stored:
                yield from self.assembler.finish()  # before any wait for what follows
            if self.closed and self._goes_on():
                self._reopen()
            elif self.closed and self._start_comes_next():
                self._reopen()
                message = (
                    f"the stream's start lies after its end, at byte {self.claimed} of the input"
                )
                self._fault_once("swapped", message)
            if self.followed:
                break
            # Some junk is kept, since the next stream's first frames may be in it.
            self._buffer.forget(min(passed, max(self.claimed, passed - MAX_SCAN_BYTES // 2)))
        else:
            self._examine_junk(self._buffer.end)
        yield from self.assembler.finish()
        self._finish()

    def _goes_on(self) -> bool:
        """Whether more of its frames follow its closing header, which was then out of place."""
        header = self._header
        end = self.claimed + header.size + header.slot_size
        self._buffer.reach(end)
        next_marker = self._buffer.get(self.claimed, end).find(header.common_marker)
        # With just a header's room before that marker, it is a second copy of the whole stream.
        return next_marker not in (-1, header.size) and not self.splitter.is_header(self.claimed)

    def _start_comes_next(self) -> bool:
        """Whether its own opening header follows, while all that was read still waits for its start."""
        is_waiting = self.assembler.offset == 0 and not self.assembler.ended
        return is_waiting and not self._was_opened and self.splitter.is_header(self.claimed)

    def _reopen(self) -> None:
        self._ending = _Ending.NOT_REACHED
        if self.assembler.ended:
            self._fault_once(
                "again",
                f"from byte {self.claimed} of the input, the stream comes again in part, "
                "which was left out",
            )

    def _finish(self) -> None:
        self._buffer.forget(self.claimed)
        if self._ending is not _Ending.FOLLOWED:  # what follows gets its own reading
            self._report_foreign()
        noticed = self._report.noticed
        if not self.assembler.ended:  # or else the rest is another stream, or trailing bytes
            noticed["undecoded_bytes"] += self._buffer.end - self.claimed
        noticed["frames_rebuilt"] += self.records.rebuilt
        noticed["frames_repeated"] += self.assembler.repeated
        noticed["frames_reordered"] += self.assembler.reordered
        noticed["slips"] += self.splitter.slips

    def _take_header(self, slot: _Slot) -> None:
        self._examine_junk(slot.start)
        if self.followed:
            return
        self._was_opened |= not self._has_data
        # Version 1 has no closing header, so one after its end starts a copy of the stream.
        if isinstance(self._header, Header2) or not self.assembler.end_seen:
            self._claim(slot.start, slot.end)
        if self.assembler.end_seen:
            self._ending = _Ending.CLOSED

    def _take_frames(self, run: SlotRun, join: bool) -> Iterator[bytes | Gap]:
        slots = self._buffer.view(run.bounds[0])
        frames = Batch.between(slots, run.bounds, skip=self._header.marker_size)
        ratios = self._buffer.ratios_of_frames(run.bounds, skip=self._header.marker_size)
        results = self._report.decode(self._coder, frames, run.depth, ratios)
        for places, records in _good_runs(results):
            yield from self._take_records(records, run.bounds[places.start : places.stop + 1], join)

    def _take_records(
        self, records: memoryview, bounds: Sequence[int], join: bool
    ) -> Iterator[bytes | Gap]:
        """Takes records in batches while they are in sequence, and the others one by one."""
        count = len(bounds) - 1
        size = len(records) // count
        place = 0
        while place < count:
            rest = records[place * size :]
            data = b""
            if self._has_data and bounds[place] == self.claimed and self.assembler.up_to_date:
                data = self.records.add_in_sequence(rest, size, self.assembler.offset)
            if data:
                place += len(data) // self._header.frame_size
                self._claim(self.claimed, bounds[place])
                self._undecoded_since_frame = 0
                piece = Piece(self.assembler.offset, data, None)
                yield from self.assembler.add(piece, self.records.settled)
                continue
            if not self.followed:
                slot = _Slot(bounds[place], bounds[place + 1])
                yield from self._take_record(slot, bytes(rest[:size]), join)
            place += 1

    def _take_record(self, slot: _Slot, record: bytes, join: bool) -> Iterator[bytes | Gap]:
        pieces = self.records.add(record)
        if pieces is None:
            self._take_foreign_frame(slot)
            return
        is_adjacent = slot.start == self.claimed
        self._claim(slot.start, slot.end)
        self._undecoded_since_frame = 0
        for place, piece in enumerate(pieces):
            rebuilt = place > 0 or not self.records.last_was_data
            if not self._has_data:
                self._begin(piece, join, rebuilt=rebuilt)
            # A link may repeat a stream's only frame. Any other first frame could be a second copy.
            has_both_ends = self.assembler.ended or (
                self.assembler.end_seen and self.assembler.offset
            )
            starts_again = has_both_ends and not rebuilt and piece.offset == 0
            if starts_again and not (is_adjacent and piece.digest):
                self._fault_once(
                    "again",
                    f"the stream starts again at byte {slot.start} of the input, with no header",
                )
            yield from self.assembler.add(piece, self.records.settled, rebuilt=rebuilt)

    def _take_foreign_frame(self, slot: _Slot) -> None:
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
        undecoded = max(start - self.claimed, 0)
        self._report.noticed["undecoded_bytes"] += undecoded
        self._undecoded_since_frame += undecoded
        self.claimed = end
        self._examined = end

    def _examine_junk(self, end: int) -> None:
        """Searches the skipped bytes for another stream. One after this one's end is read next."""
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


def _good_runs(results: Columns) -> Iterator[tuple[range, memoryview]]:
    """Each run of good frames with payloads of one size: their places, and the payloads."""
    payloads = memoryview(results.data)
    sizes = results.sizes
    # Each outcome's other bytes are zero.
    are_all_good = not results.outcomes.tobytes().translate(None, _GOOD_OUTCOMES)
    if are_all_good and sizes == sizes[:1] * len(sizes):
        yield range(len(sizes)), payloads
        return

    are_good = map(CORRECTED.__ge__, results.outcomes)
    first = 0
    for (size, is_good), alike in itertools.groupby(zip(sizes, are_good, strict=True)):
        count = len(list(alike))
        if is_good:
            yield range(first, first + count), payloads[: count * size]
        payloads = payloads[count * size :]
        first += count
