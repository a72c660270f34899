"""`fecd channel`."""

import asyncio
import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import click

from fecd.channel import Arrival, Channel, DelayLine, Link, count_faults
from fecd.cli.daemon_thread import on_daemon_thread
from fecd.cli.display import progress_bar, summarize
from fecd.cli.files import Sink, Source
from fecd.cli.options import MODELS_HELP, file_options, json_option, seed_option, trace_options
from fecd.cli.spellings import model_argument
from fecd.cli.traces import read_trace
from fecd.cli.value_types import Size
from fecd.coding.algebra import cut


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
    help="What counts as a frame for loss, duplicate, reorder, delay and rate_limit.",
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
) -> None:
    """Pass FILE, or standard input, through a channel MODEL. Erased bits come out as 0.

    \b
    fecd encode photo.jpg | fecd channel 'bsc(0.001)' | fecd decode -o copy.jpg
    """
    # With --trace, a lone argument may be the FILE.
    if trace and model and file == "-" and os.path.isfile(model):
        file = model
        model = None
    if model is None and not trace:
        raise click.UsageError("give a MODEL, or --trace.")

    record = read_trace(trace, trace_host)
    link = Link(Channel.of() if model is None else model, seed, trace=record)
    source = Source(file)
    if link.channel.soft:
        raise click.UsageError(
            "a file holds hard bits, so soft=true has no effect here; "
            "the Transmit RPC gives ratios."
        )
    models = link.channel.frame_models
    faults = count_faults([])
    with (
        Sink(output, force=force) as sink,
        progress_bar("passing", source.size, in_bytes=True) as advance,
    ):
        sink.refuse_feeding(source)

        def deliver(arrivals: list[Arrival]) -> None:
            faults.update(count_faults(arrivals))
            sink.write(b"".join(arrival.data for arrival in arrivals))
            advance(source.bytes_read)

        if models:
            # Where the cuts decide what is lost, they must not depend on how a pipe happens to
            # deliver.
            whole = all(model.keeps_byte_streams_whole for model in models)
            asyncio.run(
                _in_real_time(link, source.chunks(1 if whole else frame_size), frame_size, deliver)
            )
        else:
            for chunk in source.chunks():
                deliver(link.send([chunk]))
        sink.commit()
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


async def _in_real_time(
    link: Link, chunks: Iterator[bytes], frame_size: int, deliver: Callable[[list[Arrival]], None]
) -> None:
    line = DelayLine()
    read = partial(next, cut(chunks, 1024 * frame_size), b"")

    async def send() -> None:
        try:
            while chunk := await on_daemon_thread(read):
                line.put(link.send(list(cut([chunk], frame_size)), time.monotonic()))
                await line.room()
        finally:
            line.close()

    sender = asyncio.create_task(send())
    async for arrivals in line:
        deliver(arrivals)
    await sender
