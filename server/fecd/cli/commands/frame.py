"""`fecd frame`."""

from collections.abc import Iterator

import click

from fecd.cli.bit_formats import Formats, invert_option, output_format_option
from fecd.cli.connecting import line_code, refuse_bare_format
from fecd.cli.display import counted, summarize
from fecd.cli.files import Sink, Source
from fecd.cli.message_lines import bounded_lines, read_message
from fecd.cli.options import file_options, interleave_option, json_option, server_options
from fecd.coding import CodingError
from fecd.framing import Framer


@click.command()
@click.argument("spec")
@file_options
@interleave_option
@output_format_option
@invert_option
@server_options
@json_option
def frame(
    spec: str,
    file: str,
    output: str,
    force: bool,
    interleave: int,
    output_format: str,
    invert: bool,
) -> None:
    """Make a frame of each line of FILE, or of standard input.

    SPEC is ax100(...), ccsds(...), or the code of fecd's own messages. A line is JSON, with its
    payload in hex, as `fecd deframe` prints it.

    \b
    echo '{"payload": "68656c6c6f"}' | fecd frame 'ax100()' --output-format f32 -o sent.f32
    """
    refuse_bare_format(spec)
    writing = Formats.of(None, output_format, invert).writing
    framer = Framer(line_code(spec), interleave)
    source = Source(file)
    count = 0
    with Sink(output, force=force) as sink:
        sink.refuse_feeding(source)
        for wire in _frames(framer, source):
            sink.write(writing.write(wire))
            count += 1
        sink.commit()
    summarize(
        {"frames": count, "bytes_out": sink.bytes_written},
        f"wrote {counted(count, 'frame')} in {sink.bytes_written} bytes",
    )


def _frames(framer: Framer, source: Source) -> Iterator[bytes]:
    for number, line in enumerate(bounded_lines(source.chunks()), 1):
        if not line.strip():
            continue
        try:
            message = read_message(line)
            yield framer.send(message.payload, message.address)
        except CodingError as error:
            raise type(error)(f"line {number}: {error}") from None
