"""`fecd decode`."""

import contextlib
import logging
import os
from typing import Any

import click

import fecd.stream
from fecd.cli.bit_formats import Formats, format_options
from fecd.cli.connecting import coding_place, find_code
from fecd.cli.display import describe_blocks, progress_bar, summarize, tell
from fecd.cli.failures import DAMAGED
from fecd.cli.files import Sink, Source
from fecd.cli.options import (
    DEFAULT_CODE,
    check_layout,
    file_options,
    interleave_option,
    is_given,
    json_option,
    layout_options,
    link_option,
    mode_option,
    packing_options,
    radius_option,
    raw_packing,
    server_options,
)
from fecd.cli.value_types import Positions, Size
from fecd.coding import BlockCode, CodingError, UncorrectableError
from fecd.coding.codes import built_in_name
from fecd.coding.kernels import reuse_freed_memory
from fecd.stream import NOTICED
from fecd.values import FecError


@click.command()
@file_options
@click.option(
    "--keep-going",
    is_flag=True,
    help="After damage beyond repair, write the rest at its right offsets.",
)
@click.option("--check", is_flag=True, help="Read and report, but write nothing.")
@click.option(
    "--join",
    is_flag=True,
    help="Start in the middle of a running stream, at the first frame that comes.",
)
@mode_option
@radius_option
@click.option(
    "--raw", is_flag=True, help="Read bare codewords. Nothing then reveals a miscorrection."
)
@click.option("--code", default=DEFAULT_CODE, metavar="CODE", help="With --raw: a name or a spec.")
@interleave_option
@packing_options
@layout_options
@click.option(
    "--erased",
    type=Positions(),
    multiple=True,
    metavar="N,N",
    help="With --raw: these bytes of the input, counted from 0, are unknown.",
)
@format_options
@click.option(
    "--size",
    type=Size(0),
    metavar="BYTES",
    help="With --raw: the original's length, to drop padding.",
)
@json_option
@link_option
@server_options
@click.pass_context
def decode(
    context: click.Context,
    /,
    file: str,
    output: str,
    force: bool,
    keep_going: bool,
    check: bool,
    erased: tuple[list[int], ...],
    mode: str,
    raw: bool,
    code: str,
    bit_order: str | None,
    align: bool,
    input_format: str | None,
    output_format: str,
    invert: bool,
    **options: Any,
) -> None:
    """Repair FILE, or standard input, and write the original.

    Damage beyond repair exits 1 and lists the bytes that it hit. Output then stops short of them,
    and an output file is not made, unless you give --keep-going. A stream names its own code and
    interleaving, and it warns if your flags say otherwise. Streams that stand end to
    end are decoded in turn. With --input-format f32 or i8, the decoding is soft.
    """
    if options["size"] is not None and not raw:
        raise click.UsageError("--size is for --raw; a stream carries its own length.")
    if erased and not raw:
        raise click.UsageError("--erased is for --raw; a stream finds its own damage.")
    check_layout(raw, options["deal"], options["tail"])
    if check and output != "-":
        raise click.UsageError("--check writes nothing, so it takes no --output.")
    reading, writing = Formats.of(input_format, output_format, invert)
    options |= raw_packing(raw, bit_order, align) | {
        "raw": raw,
        "erased": [position for listed in erased for position in listed] if erased else None,
        "keep_going": keep_going,
        "decode_mode": mode,
        "file_format": input_format,
        "invert": bool(reading and reading.invert),
    }
    reuse_freed_memory()
    source = Source(file)
    with (
        Sink(os.devnull if check else output, force=force) as sink,
        coding_place(code if raw else None) as (client, found),
    ):
        sink.refuse_feeding(source)
        with (
            fecd.stream.open(
                source.file, "rb", code=found, client=client, tell=tell, **options
            ) as stream,
            progress_bar(
                "checking" if check else "decoding", source.size, in_bytes=True
            ) as advance,
        ):
            # `check` raises any other error again. A loss is reported in full below.
            with contextlib.suppress(UncorrectableError):
                while data := stream.read1():
                    sink.write(b"" if check else writing.write(data))
                    advance(stream.bytes_in)
            ok = stream.check()
        if not raw:
            _warn_of_ignored_flags(stream, code, options["interleave"])
        kept = ok or keep_going
        if kept:
            source.file.close()  # Windows could not replace it
            sink.commit()
    facts = stream.facts
    written = facts["bytes_out"] = sink.bytes_written if kept or not sink.is_file else 0
    totals = describe_blocks(facts)
    noticed = "".join(
        f"; {name.replace('_', ' ')}: {facts[name]}" for name in NOTICED if facts[name]
    )
    if check:
        verdict = f"all {stream.tell()} bytes can be recovered" if ok else "DAMAGED"
    else:
        verdict = f"{'decoded' if ok else 'DAMAGED: wrote'} {written} bytes"
    hint = "" if kept else ". --keep-going writes all that can be read"
    summarize(facts, f"{verdict}: {totals}{noticed}{hint}")
    if not ok:
        context.exit(DAMAGED)


def _warn_of_ignored_flags(stream: fecd.stream.Reader, code: str, interleave: int) -> None:
    own = stream.code
    if own and is_given("code") and not _is_name_of(own, code):
        own_name = built_in_name(own) or f"a ({own.n},{own.k}) code"
        logging.warning(f"--code {code} was not used: the stream names {own_name}")
    if own and is_given("interleave") and interleave != stream.interleave:
        logging.warning(
            f"--interleave {interleave} was not used: the stream has {stream.interleave}"
        )


def _is_name_of(code: BlockCode, name: str) -> bool:
    try:
        return find_code(name)[1] == code
    except (CodingError, FecError):
        return False
