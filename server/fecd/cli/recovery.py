"""The work of `fecd decode`: frames in, the original out, and an account of all that was lost."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import click

from fecd.cli.connecting import fetch_code
from fecd.cli.files import Sink, Source, cut
from fecd.cli.raw_units import RawUnits
from fecd.cli.totals import Totals
from fecd.client import Client
from fecd.coding.spec import spec_of
from fecd.coding.stream import Assembler, Gap, Splitter, read_header

# Less than any stream, so it can only be padding or line noise. More may be a second stream, which would be lost.
_HARMLESS_TRAILING_BYTES = 256


class Recovery:
    def __init__(
        self,
        client: Client,
        source: Source,
        sink: Sink,
        advance: Callable[[float], None],
        *,
        keep_going: bool,
        announce: bool,
    ) -> None:
        self._client, self._source, self._sink, self._advance = client, source, sink, advance
        self._keep_going, self._announce = keep_going, announce
        self.totals = Totals()
        self.gaps: list[Gap] = []
        self.noticed = dict.fromkeys(
            ["frames_repeated", "frames_reordered", "frames_foreign", "slips", "trailing_bytes"], 0
        )

    @property
    def ok(self) -> bool:
        return not self.gaps and self.noticed["trailing_bytes"] <= _HARMLESS_TRAILING_BYTES

    def read_stream(self, decoding: dict[str, Any]) -> None:
        header, chunks = read_header(self._source.chunks())
        splitter, assembler = Splitter(header), Assembler(header.stream_id)
        ends: deque[int] = deque()
        last_own = 0

        def frames() -> Iterator[bytes]:
            for frame, end in splitter.split(chunks):
                ends.append(end)
                yield frame

        code = spec_of(header.code)
        with self._client.decode_stream(code, frames(), interleave=header.interleave, **decoding) as results:
            for result in results:
                self.totals.add(result)
                self._advance(end := ends.popleft())
                if not result.ok:
                    assembler.note_damage()
                elif (pieces := assembler.add(result.payload)) is None:
                    self.noticed["frames_foreign"] += 1
                else:
                    last_own = end
                    self._write(pieces)
        self._write(assembler.finish())
        self.noticed.update(frames_repeated=assembler.repeated, frames_reordered=assembler.reordered)
        self.noticed.update(slips=splitter.slips, trailing_bytes=(splitter.position - last_own) * assembler.ended)
        if self.noticed["trailing_bytes"] > _HARMLESS_TRAILING_BYTES:
            self._tell(f"the stream ends at byte {last_own} of the input, and what follows is not part of it")

    def read_raw(self, code: str, interleave: int, size: int | None, decoding: dict[str, Any]) -> None:
        matrix = fetch_code(self._client, code)[1]
        units, offset = RawUnits.of(matrix, interleave), 0
        frames = cut(self._source.chunks(units.coded), units.coded * units.per_frame)
        options = {"raw": True, "interleave": interleave, "fingerprint": matrix.fingerprint, **decoding}
        with self._client.decode_stream(code, frames, **options) as results:
            for result in results:
                self.totals.add(result)
                self._advance(self._source.bytes_read)
                data = result.best_effort[: None if size is None else size - offset]
                if not result.ok:
                    # Fewer blocks decoded than were counted means that the last was cut short.
                    whole = result.blocks * matrix.k // 8 <= len(result.best_effort)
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
                    self._sink.write_zeros(piece.end - self._sink.bytes_written)
            elif self._keep_going or not self.gaps:
                self._sink.write(piece)

    def _lose(self, gap: Gap) -> None:
        self.gaps.append(gap)
        if gap.end is None:
            self._tell(f"the end is cut off or beyond repair: any bytes from {gap.start} on are lost")
        else:
            self._tell(f"bytes {gap.start}-{max(gap.start, gap.end - 1)} are missing or beyond repair")

    def _tell(self, message: str) -> None:
        """At once, since a pipe may never end."""
        if self._announce:
            click.echo(f"fecd: {message}", err=True)
