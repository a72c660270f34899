"""Reads streams that stand end to end, and leaves nothing between or after them unexplained."""

from collections import deque
from collections.abc import Iterator

from fecd.coding import CodingError
from fecd.coding.frames import Decoding
from fecd.stream.format import Header
from fecd.stream.frame_coder import FrameCoder, RemoteCoder
from fecd.stream.reading.assembler import Gap
from fecd.stream.reading.decoder import StreamDecoder
from fecd.stream.reading.foreign_streams import ForeignStreamDetector
from fecd.stream.reading.header_search import NoStreamError, find_header
from fecd.stream.reading.input_buffer import InputBuffer
from fecd.stream.reading.report import ReadReport

# Less than any stream, so it can only be padding or line noise.
_HARMLESS_BYTES = 256
_STREAMS_REMEMBERED = 1024


def read_streams(
    buffer: InputBuffer,
    report: ReadReport,
    client: RemoteCoder | None,
    decoding: Decoding,
    *,
    join: bool,
) -> Iterator[bytes | Gap]:
    """The original of each stream in turn. A gap is entered in the report just before it is given."""
    header: Header | None = find_header(buffer)
    base = 0  # of this stream's data, in the output
    earlier_ids: deque[bytes] = deque(maxlen=_STREAMS_REMEMBERED)
    unfinished: list[bytes] = []
    while header:
        report.header = header
        coder = FrameCoder(header.code, client, decoding=decoding)
        stream = StreamDecoder(header, buffer, report, coder, unfinished)
        if header.stream_id in earlier_ids and not stream.splitter.is_header(buffer.start):
            report.fault(
                f"from byte {buffer.start} of the input, an earlier stream comes again in part"
            )
        for piece in stream.read(join and not earlier_ids):
            if isinstance(piece, Gap):
                piece = Gap(base + piece.start, None if piece.end is None else base + piece.end)
                report.lose(piece, stream.damaged_tail)
            yield piece
        earlier_ids.append(header.stream_id)
        base += stream.assembler.offset
        report.streams += 1
        if not stream.assembler.ended:
            return
        unfinished = [] if stream.closed else [header.stream_id]
        header = _next_header(stream, buffer, report, unfinished)


def _next_header(
    stream: StreamDecoder, buffer: InputBuffer, report: ReadReport, unfinished: list[bytes]
) -> Header | None:
    """With no further stream, the rest of the input is read and accounted for."""
    cause = ""
    if stream.followed:
        try:
            return find_header(buffer, *unfinished)
        except NoStreamError:
            pass
        except CodingError as error:
            cause = f": {error}"
    _account_for_the_rest(stream, buffer, report, cause)
    return None


def _account_for_the_rest(
    stream: StreamDecoder, buffer: InputBuffer, report: ReadReport, cause: str
) -> None:
    foreign = ForeignStreamDetector(stream.stream_id)
    foreign.feed(buffer.get(buffer.start, buffer.start + 2 * _HARMLESS_BYTES))
    while buffer.extend():
        buffer.forget(buffer.end)
    own_tail = 0 if stream.closed else stream.records.tail_bytes
    trailing = max(0, buffer.end - stream.claimed - own_tail)
    report.noticed["trailing_bytes"] = trailing
    has_foreign = foreign.seen or (stream.followed and not stream.closed)
    if trailing > _HARMLESS_BYTES or has_foreign:
        report.fault(
            f"the stream ends at byte {stream.claimed} of the input, "
            f"and what follows is not part of it{cause}"
        )
