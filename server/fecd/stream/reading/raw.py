"""Bare codewords in, data out."""

from collections.abc import Iterator

from fecd.coding.frames import Batch, FrameResult
from fecd.coding.notation import Ratios
from fecd.stream.format import RawUnits
from fecd.stream.frame_coder import FrameCoder
from fecd.stream.reading.assembler import Gap
from fecd.stream.reading.input_buffer import InputBuffer
from fecd.stream.reading.report import ReadReport


def read_raw(
    buffer: InputBuffer, report: ReadReport, units: RawUnits, coder: FrameCoder, size: int | None
) -> Iterator[bytes]:
    """The data, up to `size` bytes. Where the report shows a gap, it is the decoder's best effort."""
    offset = 0
    for frames, ratios in _arriving_frames(buffer, units):
        results = report.decode(coder, frames, units.interleave, ratios)
        for result in map(FrameResult._make, results.rows()):
            data = result.payload if size is None else result.payload[: size - offset]
            if not result.ok:
                # Fewer blocks decoded than were counted means that the last was cut short.
                is_cut = len(result.payload) < result.blocks * units.message_bits // 8
                report.lose(Gap(offset, None if is_cut else offset + len(data)))
            yield data
            offset += len(data)
    if size is not None and offset < size:
        report.lose(Gap(offset, size))


def _arriving_frames(
    buffer: InputBuffer, units: RawUnits
) -> Iterator[tuple[Batch, list[Ratios] | None]]:
    """The whole units after each read, and whatever is left at the end."""
    more = True
    while more:
        more = buffer.extend()
        end = buffer.end - buffer.end % units.coded_bytes if more else buffer.end
        frame_size = units.coded_bytes * units.per_frame
        frames = Batch.cut(buffer.get(buffer.start, end), frame_size)
        ratios = buffer.ratios_of_frames([*range(buffer.start, end, frame_size), end])
        buffer.forget(end)
        if frames.sizes:
            yield frames, ratios
