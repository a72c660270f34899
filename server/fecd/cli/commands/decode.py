from dataclasses import asdict
from typing import Any, cast

import click

from fecd.cli.connecting import connect, fetch_code
from fecd.cli.display import progress_bar, summarize, tell
from fecd.cli.failures import DAMAGED
from fecd.cli.files import Sink, Source
from fecd.cli.options import (
    DEFAULT_CODE,
    file_options,
    interleave_option,
    json_option,
    mode_option,
    packing_options,
    radius_option,
    raw_packing,
    server_options,
)
from fecd.stream import Coder, RawUnits, Recovery


@click.command()
@file_options
@click.option("--keep-going", is_flag=True, help="After damage beyond repair, write the rest at its right offsets.")
@mode_option
@radius_option
@click.option("--raw", is_flag=True, help="Read bare codewords. Nothing then reveals a miscorrection.")
@click.option("--code", default=DEFAULT_CODE, metavar="CODE", help="With --raw: a name or a spec.")
@interleave_option
@packing_options
@click.option(
    "--size", type=click.IntRange(0), metavar="BYTES", help="With --raw: the original's length, to drop padding."
)
@json_option
@server_options
@click.pass_context
def decode(
    context: click.Context,
    /,
    file: str,
    output: str,
    force: bool,
    keep_going: bool,
    raw: bool,
    code: str,
    interleave: int,
    size: int | None,
    bit_order: str | None,
    align: bool,
    **decoding: Any,
) -> None:
    """Repair FILE, or standard input, and write the original.

    Damage beyond repair exits 1 and lists the bytes that it hit. Output then stops short of them, and an
    output file is not made, unless you give --keep-going. A stream names its own code and interleaving, so
    --code and --interleave count only with --raw.
    """
    if size is not None and not raw:
        raise click.UsageError("--size is for --raw; a stream carries its own length.")
    decoding |= raw_packing(raw, bit_order, align)
    source = Source(file)
    with Sink(output, force=force) as sink, connect() as client:
        with progress_bar("decoding", source.size, in_bytes=True) as advance:
            recovery = Recovery(sink.write, cast(Coder, client), keep_going=keep_going, tell=tell, advance=advance)
            if raw:
                matrix = fetch_code(client, code)[1]
                chunks = source.chunks(RawUnits.of(matrix, interleave, align).coded)
                recovery.read_raw(chunks, code, matrix, interleave, size, fingerprint=matrix.fingerprint, **decoding)
            else:
                recovery.read_stream(source.chunks(), **decoding)
        if kept := recovery.ok or keep_going:
            sink.commit()
    written = sink.bytes_written if kept or not sink.is_file else 0
    facts = {
        "ok": recovery.ok,
        "bytes_in": source.bytes_read,
        "bytes_out": written,
        **asdict(recovery.totals),
        **recovery.noticed,
        "damaged_ranges": recovery.gaps,
    }
    noticed = "".join(f"; {name.replace('_', ' ')}: {count}" for name, count in recovery.noticed.items() if count)
    verdict = "decoded" if recovery.ok else "DAMAGED: wrote"
    hint = "" if kept else ". --keep-going writes all that can be read"
    summarize(facts, f"{verdict} {written} bytes: {recovery.totals}{noticed}{hint}")
    if not recovery.ok:
        context.exit(DAMAGED)
