"""Frames in, the original out, and an account of all that was lost."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from fecd.coding import BlockCode
from fecd.coding.algebra import cut
from fecd.stream.coder import Coder, LocalCoder
from fecd.stream.header import read_header
from fecd.stream.raw_units import RawUnits
from fecd.stream.records import Assembler, Gap
from fecd.stream.slots import Splitter
from fecd.stream.totals import Totals

# Less than any stream, so it can only be padding or line noise. More may be a second stream, which would be lost.
_HARMLESS_TRAILING_BYTES = 256
_ZEROS_AT_ONCE = 1 << 18


class Recovery:
    """`write` gets the original, `tell` each loss as it is found, and `advance` how much input is done."""

    def __init__(
        self,
        write: Callable[[bytes], object],
        coder: Coder | None = None,
        *,
        keep_going: bool = False,
        tell: Callable[[str], object] = lambda _: None,
        advance: Callable[[float], object] = lambda _: None,
    ) -> None:
        self._sink, self._coder, self._keep_going = write, coder or LocalCoder(), keep_going
        self._tell, self._advance = tell, advance
        self._written = 0
        self.totals = Totals()
        self.gaps: list[Gap] = []
        self.noticed = dict.fromkeys(
            ["frames_repeated", "frames_reordered", "frames_foreign", "slips", "trailing_bytes"], 0
        )

    @property
    def ok(self) -> bool:
        return not self.gaps and self.noticed["trailing_bytes"] <= _HARMLESS_TRAILING_BYTES

    def read_stream(self, chunks: Iterator[bytes], **decoding: Any) -> None:
        header, chunks = read_header(chunks)
        splitter, assembler = Splitter(header), Assembler(header.stream_id)
        ends: deque[int] = deque()
        last_own = 0

        def frames() -> Iterator[bytes]:
            for frame, end in splitter.split(chunks):
                ends.append(end)
                yield frame

        code = header.code.spec
        for result in self._coder.decode_stream(code, frames(), interleave=header.interleave, **decoding):
            self.totals.add(result)
            self._advance(end := ends.popleft())
            if not result.ok:
                assembler.note_damage()
            elif (pieces := assembler.add(result.best_effort)) is None:
                self.noticed["frames_foreign"] += 1
            else:
                last_own = end
                self._write(pieces)
        self._write(assembler.finish())
        self.noticed.update(frames_repeated=assembler.repeated, frames_reordered=assembler.reordered)
        self.noticed.update(slips=splitter.slips, trailing_bytes=(splitter.position - last_own) * assembler.ended)
        if self.noticed["trailing_bytes"] > _HARMLESS_TRAILING_BYTES:
            self._tell(f"the stream ends at byte {last_own} of the input, and what follows is not part of it")

    def read_raw(
        self, chunks: Iterable[bytes], name: str, code: BlockCode, interleave: int, size: int | None, **decoding: Any
    ) -> None:
        """`name` is what the coder knows `code` by. All chunks but the last must hold whole `RawUnits`."""
        units, offset = RawUnits.of(code, interleave, decoding.get("align", False)), 0
        frames = cut(chunks, units.coded * units.per_frame)
        for result in self._coder.decode_stream(name, frames, raw=True, interleave=interleave, **decoding):
            self.totals.add(result)
            self._advance(self.totals.blocks * code.block_bits / 8)
            data = result.best_effort[: None if size is None else size - offset]
            if not result.ok:
                # Fewer blocks decoded than were counted means that the last was cut short.
                whole = result.blocks * code.message_bits // 8 <= len(result.best_effort)
                self._lose(Gap(offset, offset + len(data) if whole else None))
            self._write([data])
            offset += len(data)
        if size is not None and offset < size:
            self._lose(Gap(offset, size))

    def _write(self, pieces: Iterable[bytes | Gap]) -> None:
        for piece in pieces:
            if isinstance(piece, Gap):
                self._lose(piece)
                if self._keep_going and piece.end is not None:
                    while (missing := piece.end - self._written) > 0:
                        self._put(bytes(min(missing, _ZEROS_AT_ONCE)))
            elif self._keep_going or not self.gaps:
                self._put(piece)

    def _put(self, data: bytes) -> None:
        self._sink(data)
        self._written += len(data)

    def _lose(self, gap: Gap) -> None:
        self.gaps.append(gap)
        if gap.end is None:
            self._tell(f"the end is cut off or beyond repair: any bytes from {gap.start} on are lost")
        else:
            self._tell(f"bytes {gap.start}-{max(gap.start, gap.end - 1)} are missing or beyond repair")
