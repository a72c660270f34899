"""Bare codewords in, data out."""

import bisect
from collections.abc import Iterator

from fecd.coding import CodingError
from fecd.coding.frames import Batch, FrameResult
from fecd.coding.notation import Ratios
from fecd.stream.format import RawUnits
from fecd.stream.frame_coder import FrameCoder
from fecd.stream.reading.assembler import Gap
from fecd.stream.reading.input_buffer import InputBuffer
from fecd.stream.reading.report import ReadReport
from fecd.values import erased_mask


def read_raw(
    buffer: InputBuffer,
    report: ReadReport,
    units: RawUnits,
    coder: FrameCoder,
    size: int | None,
    erased: list[int],
) -> Iterator[bytes]:
    """The data, up to `size` bytes. Where the report shows a gap, it is the decoder's best effort.

    `erased` has the positions of the input's unknown bytes, in order.
    """
    offset = 0
    bytes_in = 0
    for frames, ratios in _arriving_frames(buffer, units):
        masks = _masks(frames, bytes_in, erased) if erased else None
        bytes_in += len(frames.data)
        ends_in_padding = buffer.padding and bytes_in == buffer.end
        if ends_in_padding and ratios is None:  # soft padding is erased already
            masks = _with_padding_erased(masks, frames, buffer.padding)
        results = report.decode(coder, frames, units.interleave, ratios, masks)
        for result in map(FrameResult._make, results.rows()):
            data = result.payload if size is None else result.payload[: size - offset]
            if not result.ok:
                # Fewer blocks decoded than were counted means that the last was cut short.
                is_cut = len(result.payload) < result.blocks * units.message_bits // 8
                report.lose(Gap(offset, None if is_cut else offset + len(data)))
            yield data
            offset += len(data)
    if erased and erased[-1] >= bytes_in:
        raise CodingError(
            f"erased byte {erased[-1]} is outside the input, which has {bytes_in} bytes"
        )
    if size is not None and offset < size:
        report.lose(Gap(offset, size))


def _masks(frames: Batch, position: int, erased: list[int]) -> list[bytes] | None:
    """The erasure masks of frames that start at this position of the input, if any has one."""
    masks = []
    for size in frames.sizes:
        first = bisect.bisect_left(erased, position)
        end = bisect.bisect_left(erased, position + size)
        own = [each - position for each in erased[first:end]]
        masks.append(erased_mask(own, size) if own else b"")
        position += size
    return masks if any(masks) else None


def _with_padding_erased(masks: list[bytes] | None, frames: Batch, padding: int) -> list[bytes]:
    """Adds the last frame's `padding` bits to the masks, or a word that was cut could be miscorrected."""
    *earlier, last = masks or [b""] * len(frames.sizes)
    mask = bytearray(last or bytes(frames.sizes[-1]))
    mask[-1] |= (1 << padding) - 1
    return [*earlier, bytes(mask)]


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
