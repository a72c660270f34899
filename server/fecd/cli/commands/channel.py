"""`fecd channel`."""

import asyncio
import contextlib
import logging
import os
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import click

from fecd.channel import (
    Arrival,
    Channel,
    DelayLine,
    Link,
    Schedule,
    adapted,
    count_faults,
    parse_channel,
    parse_schedule,
)
from fecd.cli.bit_formats import BitSource, Formats, format_options
from fecd.cli.channel_output import arrived_bytes, truth_line, without_padding
from fecd.cli.daemon_thread import on_daemon_thread
from fecd.cli.display import progress_bar, summarize
from fecd.cli.files import Sink
from fecd.cli.options import MODELS_HELP, file_options, json_option, seed_option, trace_options
from fecd.cli.schedules import schedule_options
from fecd.cli.spellings import model_argument
from fecd.cli.traces import read_trace
from fecd.cli.value_types import Size
from fecd.coding.algebra import cut
from fecd.coding.notation import BitFormat

_FRAMES_AT_ONCE = 1024


@click.command(epilog=MODELS_HELP)
@model_argument(then_file=True)
@file_options
@trace_options
@seed_option
@click.option(
    "--frame-size",
    type=Size(1, 1 << 20),
    default=1024,
    metavar="BYTES",
    help="What counts as a frame, for --schedule, --truth and the models of whole frames.",
)
@schedule_options
@format_options
@click.option(
    "--truth", metavar="FILE", help="Write a line of JSON for each frame, with what was done to it."
)
@json_option
def channel(
    model: str | None,
    file: str,
    output: str,
    force: bool,
    trace: Path | None,
    trace_host: str | None,
    seed: int | None,
    frame_size: int,
    schedule: str | None,
    loop: bool,
    input_format: str | None,
    output_format: str,
    invert: bool,
    truth: str | None,
) -> None:
    """Pass FILE, or standard input, through a channel MODEL. Erased bits come out as 0.

    With --output-format f32 or i8, a radio model gives its log-likelihood ratios.

    \b
    fecd encode photo.jpg | fecd channel 'bsc(0.001)' | fecd decode -o copy.jpg
    fecd channel 'rayleigh(esn0=12, doppler=0.001)' sent.bin --output-format f32 -o faded.f32
    """
    # With --trace or --schedule, a lone argument may be the FILE.
    if (trace or schedule) and model and file == "-" and os.path.isfile(model):
        file = model
        model = None
    if model is None and not (trace or schedule):
        raise click.UsageError("give a MODEL, or --trace or --schedule.")
    if truth and os.path.realpath(truth) == os.path.realpath(output):
        raise click.UsageError("--truth and the output need a file each.")

    reading, writing = Formats.of(input_format, output_format, invert)
    fitted = partial(_fitted, writing)
    steps = adapted(parse_schedule(schedule), fitted) if schedule else None
    link = Link(
        None if model is None else fitted(parse_channel(model)),
        seed,
        trace=read_trace(trace, trace_host),
        schedule=steps,
        loop=loop,
        truth=bool(truth),
    )
    for doubt in {doubt for each in link.channels for doubt in each.doubts}:
        logging.warning(doubt)
    source = BitSource(file, reading, may_be_floats=False)
    if steps and source.size is not None:
        _warn_of_steps_in_time(steps)
    with (
        Sink(output, force=force) as sink,
        Sink(truth, force=force) if truth else contextlib.nullcontext() as truth_sink,
        progress_bar("passing", source.size, in_bytes=True) as advance,
    ):
        sinks = [sink, truth_sink] if truth_sink else [sink]
        for each in sinks:
            each.refuse_feeding(source)
        passage = _Passage(link, source, frame_size, writing, sink, truth_sink, advance)
        passage.run()
        for each in sinks:
            each.commit()
    faults = passage.faults
    told = "".join(f", {count} {name.replace('_', ' ')}" for name, count in faults.items() if count)
    facts = {
        "seed": link.seed,
        "bytes_in": source.bytes_read,
        "bytes_out": sink.bytes_written,
        **faults,
    }
    summarize(
        facts, f"passed {source.bytes_read} bytes with seed {link.seed}{told or ', unharmed'}"
    )


def _fitted(writing: BitFormat, channel: Channel) -> Channel:
    """The channel, with ratios just if the output can hold them."""
    if channel.soft and not writing.is_soft:
        raise click.UsageError(
            "a packed or unpacked file holds hard bits, so soft=true has no effect here; "
            "give --output-format f32 or i8."
        )
    channel = channel.carrying(1, soft=writing.is_soft)
    channel.check_lengths()
    return channel


def _warn_of_steps_in_time(steps: Schedule) -> None:
    if not all(step.frames for step in steps):
        logging.warning(
            "a file is read at once, so it will not keep pace with steps in time; count frames"
        )


@dataclass
class _Passage:
    """The input's way through the link to the output."""

    link: Link
    source: BitSource
    frame_size: int
    writing: BitFormat
    sink: Sink
    truth_sink: Sink | None
    advance: Callable[[float], object]
    faults: Counter[str] = field(default_factory=lambda: count_faults([]))
    _frames_sent: int = 0
    _padded_frame: int | None = None  # the last, if the input ended within a byte

    def run(self) -> None:
        channels = self.link.channels
        models = [model for channel in channels for model in channel.frame_models]
        # Where the cuts decide what happens, they must not depend on how a pipe delivers.
        cuts_matter = (
            self.truth_sink
            or len(channels) > 1
            or not all(model.keeps_byte_streams_whole for model in models)
        )
        chunks = self.source.chunks(self.frame_size if cuts_matter else 1)
        if models or cuts_matter:
            batches = _batches(chunks, self.frame_size)
        else:
            batches = ([chunk] for chunk in chunks)
        if models:
            asyncio.run(self._run_in_real_time(batches))
        else:
            for frames in batches:
                self._deliver(self._send(frames))

    async def _run_in_real_time(self, batches: Iterator[list[bytes]]) -> None:
        line = DelayLine()

        async def send() -> None:
            try:
                while frames := await on_daemon_thread(partial(next, batches, None)):
                    line.put(self._send(frames))
                    await line.room()
            finally:
                line.close()

        sender = asyncio.create_task(send())
        async for arrivals in line:
            self._deliver(arrivals)
        await sender

    def _send(self, frames: list[bytes]) -> list[Arrival]:
        arrivals = self.link.send(frames, time.monotonic(), self._frames_sent)
        self._frames_sent += len(frames)
        if self.source.padding and not self.link.channel.changes_lengths:
            self._padded_frame = arrivals[-1].id
            arrivals[-1] = without_padding(arrivals[-1], self.source.padding)
        return arrivals

    def _deliver(self, arrivals: list[Arrival]) -> None:
        self.faults.update(count_faults(arrivals))
        self.sink.write(b"".join(map(self._bytes_of, arrivals)))
        if self.truth_sink:
            firsts = (each for each in arrivals if not each.duplicate)
            self.truth_sink.write(
                b"".join(truth_line(each, each.truth) for each in firsts if each.truth)
            )
        self.advance(self.source.bytes_read)

    def _bytes_of(self, arrival: Arrival) -> bytes:
        padding = self.source.padding if arrival.id == self._padded_frame else 0
        return arrived_bytes(arrival, self.writing, padding)


def _batches(chunks: Iterator[bytes], frame_size: int) -> Iterator[list[bytes]]:
    for batch in cut(chunks, _FRAMES_AT_ONCE * frame_size):
        yield list(cut([batch], frame_size))
