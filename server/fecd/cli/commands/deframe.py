"""`fecd deframe`."""

import contextlib
import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from typing import Any

import click

from fecd.cli.bit_formats import BitSource, Formats, input_format_option, invert_option, soft_values
from fecd.cli.connecting import connect, line_code, refuse_bare_format, refuse_link
from fecd.cli.display import counted, progress_bar, summarize
from fecd.cli.files import Sink, Source
from fecd.cli.live_input import ended_by_ctrl_c
from fecd.cli.message_lines import write_message
from fecd.cli.options import (
    file_options,
    interleave_option,
    json_option,
    link_option,
    server_options,
    shared,
)
from fecd.framing import Deframer, Message, MessageCounts, is_frame_spec, parse_format

_NOTHING_FOUND = 1


@click.command()
@click.argument("spec")
@file_options
@interleave_option
@input_format_option
@invert_option
@link_option
@server_options
@json_option
def deframe(
    spec: str,
    file: str,
    output: str,
    force: bool,
    interleave: int,
    input_format: str | None,
    invert: bool,
) -> None:
    """Find the frames in FILE, or in standard input, and print a line of JSON for each.

    SPEC is ax100(...), ccsds(...), or the code of fecd's own messages. It exits 1 if it finds none.

    \b
    fecd deframe 'ax100()' pass.f32 --input-format f32
    fecd deframe 'ccsds(1115, interleave=5, convolutional=ccsds)' pass.i8 --input-format i8
    """
    refuse_bare_format(spec)
    reading = Formats.of(input_format, "packed", invert).reading
    is_soft = bool(reading and reading.name != "packed" and is_frame_spec(spec))
    chunks: Iterable[Any]
    if reading and is_soft:
        source = Source(file)
        chunks = soft_values(source, reading)
    else:
        source = BitSource(file, reading, may_be_floats=False)
        chunks = source.chunks()

    is_live = source.size is None
    with (
        ended_by_ctrl_c(chunks) if is_live else contextlib.nullcontext(chunks) as chunks,
        _finding(spec, interleave, chunks, is_soft=is_soft) as (messages, get_counts),
        Sink(output, force=force) as sink,
        progress_bar("searching", source.size, in_bytes=True) as advance,
    ):
        sink.refuse_feeding(source)
        if reading and reading.is_soft and not is_soft:
            logging.warning(
                "fecd's own messages are found in bytes, so only the values' signs are used"
            )
        try:
            for batch in messages:
                sink.write(b"".join(map(write_message, batch)))
                advance(source.bytes_read)
        except (Exception, KeyboardInterrupt):
            if is_live and sink.bytes_written:  # a pass cannot be played again
                sink.commit()
            raise
        sink.commit()
    counts = get_counts()
    facts = {"bytes_in": source.bytes_read, **asdict(counts)}
    summarize(
        facts, _found(counts) if counts.delivered else _why_none(spec, counts, source.bytes_read)
    )
    if not counts.delivered:
        raise SystemExit(_NOTHING_FOUND)


@contextlib.contextmanager
def _finding(
    spec: str, interleave: int, chunks: Iterable[Any], *, is_soft: bool
) -> Iterator[tuple[Iterable[list[Message]], Callable[[], MessageCounts]]]:
    """Batches of messages, from the server if one was named, and a way to ask for their counts."""
    if shared("server"):
        with connect() as client:
            call = client.deframe_soft if is_soft else client.deframe
            with call(spec, chunks, interleave=interleave) as stream:
                yield ([message] for message in stream), lambda: stream.counts
        return
    refuse_link()
    deframer = Deframer(line_code(spec), interleave)
    receive = deframer.receive_soft if is_soft else deframer.receive

    def batches() -> Iterator[list[Message]]:
        yield from map(receive, chunks)
        yield deframer.flush()

    yield batches(), lambda: deframer.counts


def _found(counts: MessageCounts) -> str:
    return (
        f"found {counted(counts.delivered, 'frame')}, with "
        f"{counted(counts.bits_corrected, 'bit')} corrected; "
        f"{counts.uncorrectable} more could not be repaired"
    )


def _why_none(spec: str, counts: MessageCounts, bytes_read: int) -> str:
    """Says what was seen, and what to check."""
    if is_frame_spec(spec):
        frame_format = parse_format(spec)
        of_blocks = f"its {frame_format.block_options}"
        of_markers = (
            "there is one value for each symbol. "
            f"Then check the spec's {frame_format.marker_options}"
        )
    else:
        of_blocks = "the code and --interleave"
        of_markers = "the sender makes fecd's own messages"
    if counts.uncorrectable:
        return (
            f"found {counted(counts.uncorrectable, 'marker')}, but no frame. The signal is too weak, "
            f"or the spec is not the sender's: check {of_blocks}"
        )
    return (
        f"found no marker in {counted(bytes_read, 'byte')}. Check --input-format, which is packed "
        f"unless you give it, and that {of_markers}"
    )
