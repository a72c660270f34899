"""`fecd encode`."""

import logging
from typing import Any

import click

import fecd.stream
from fecd.cli.bit_formats import BitSource, Formats, format_options
from fecd.cli.connecting import coding_place
from fecd.cli.display import counted, progress_bar, summarize
from fecd.cli.files import Sink
from fecd.cli.options import (
    DEFAULT_CODE,
    check_layout,
    file_options,
    json_option,
    layout_options,
    packing_options,
    raw_packing,
    server_options,
)
from fecd.cli.value_types import Chance, Size
from fecd.coding import BlockCode
from fecd.coding.codes import built_in_name
from fecd.coding.kernels import reuse_freed_memory


def _check_overhead(
    context: click.Context, option: click.Parameter, text: str | None
) -> float | None:
    if text is None:
        return None
    share: float = Chance().convert(text, option, context)
    if share >= 1 and "%" not in text:
        raise click.BadParameter(f"write {share:g}%, or {100 * share:g}% if that is what you mean.")
    return share


@click.command()
@file_options
@click.option(
    "--overhead",
    callback=_check_overhead,
    metavar="SHARE",
    help="Grow the data by no more than this, such as 12%, with the code and parity that make "
    "the most of it.",
)
@click.option(
    "--code", metavar="CODE", help=f"A name or a spec. Without --overhead, {DEFAULT_CODE}."
)
@click.option(
    "--interleave",
    type=click.IntRange(1),
    metavar="D",
    help="Spread each D codewords symbol by symbol. By default, enough to repair 512 wiped "
    "bytes; with --raw, 1.",
)
@click.option(
    "--frame-size", type=Size(), metavar="BYTES", help="The most data in each frame. Usually 4096."
)
@click.option("--raw", is_flag=True, help="Write bare codewords, with no header, length or check.")
@packing_options
@layout_options
@format_options
@json_option
@server_options
def encode(
    file: str,
    output: str,
    force: bool,
    code: str | None,
    raw: bool,
    bit_order: str | None,
    align: bool,
    input_format: str | None,
    output_format: str,
    invert: bool,
    **shape: Any,
) -> None:
    """Protect FILE, or standard input, as a stream that `fecd decode` opens with no options.

    \b
    fecd encode photo.jpg -o photo.fec
    tar c notes | fecd encode --overhead 12% > notes.fec
    """
    if raw and (shape["frame_size"] is not None or shape["overhead"] is not None):
        raise click.UsageError("--raw has no frames, so it takes no --frame-size or --overhead.")
    check_layout(raw, shape["deal"], shape["tail"])
    shape |= raw_packing(raw, bit_order, align)
    reading, writing = Formats.of(input_format, output_format, invert)
    shape |= {"file_format": writing.name, "invert": writing.invert}
    reuse_freed_memory()
    source = BitSource(file, reading, may_be_floats=True)
    with Sink(output, force=force) as sink, coding_place(code) as (client, found):
        sink.refuse_terminal()
        sink.refuse_feeding(source)
        with (
            fecd.stream.open(sink, "wb", code=found, raw=raw, client=client, **shape) as stream,
            progress_bar("encoding", source.size, in_bytes=True) as advance,
        ):
            for chunk in source.chunks_and_pauses(stream.facts["frame_size"] or 1):
                stream.write(chunk) if chunk else stream.flush()
                advance(source.bytes_read)
        sink.commit()
    if source.padding:
        logging.warning(f"the input ends within a byte, which {source.padding} zeros now fill")
    facts = stream.facts
    name = code and code.strip().lower()
    name = name if name and "(" not in name else built_in_name(stream.code)
    described = name or f"a ({stream.code.n},{stream.code.k}) code"
    summarize(
        {"code": name or code or stream.code.spec, **facts},
        _report(facts, described, stream.code, shape["overhead"], writing.growth),
    )


def _report(
    facts: dict[str, Any], name: str, code: BlockCode, overhead: float | None, growth: int
) -> str:
    size = facts["bytes_in"]
    grown = facts["bytes_out"]
    parity = facts.get("parity_frames")
    with_parity = f" and {parity} parity frames" if parity else ""
    lines = [f"encoded {size} bytes into {grown} with {name}{with_parity}"]
    if overhead is not None and grown > (1 + overhead) * size * growth:
        lines.append(
            f"  that is over the budget of {100 * overhead:g}%: the input is too short, "
            f"or came in short writes"
        )
    radius = facts["radius"]
    if radius:
        unit = "flipped bit" if code.symbol_bits == 1 else "wrong symbol"
        lines.append(f"  repairs up to {counted(radius, unit)} in every block of {code.n}")
    else:
        lines.append("  this code corrects nothing, and only detects damage")
    burst = facts["repairable_run_bytes"]
    if burst > 1:
        where = "" if parity is None else " in every frame"
        lines.append(f"  a wiped run of up to {burst} bytes is repairable{where}")
    run = facts.get("rebuildable_run_bytes")
    if run:
        lines.append(f"  rebuilds one run of up to {run} bytes that is wiped or cut out, anywhere")
    if parity:
        lines += _what_parity_rebuilds(facts)
    return "\n".join(lines)


def _what_parity_rebuilds(facts: dict[str, Any]) -> list[str]:
    certain = facts["rebuildable_frames"]
    likely = facts["likely_rebuildable_frames"]
    line = f"  is certain to rebuild any {certain} spoilt {'frame' if certain == 1 else 'frames'}"
    if likely > certain:
        line += f", and 9 times in 10, {likely} at random places"
    return [line, f"  a bad sector of 4 kB spoils up to {facts['frames_in_a_sector']} frames"]
