import click

from fecd.cli.connecting import connect, fetch_code
from fecd.cli.display import progress_bar, summarize
from fecd.cli.files import Sink, Source
from fecd.cli.options import DEFAULT_CODE, file_options, json_option, packing_options, raw_packing, server_options
from fecd.coding.algebra import cut
from fecd.coding.decoders import decoding_radius, longest_burst
from fecd.stream import RawUnits, lay_out, make_records, plan_header


@click.command()
@file_options
@click.option("--code", default=DEFAULT_CODE, metavar="CODE", help="A name or a spec.")
@click.option(
    "--interleave",
    type=click.IntRange(1),
    metavar="D",
    help="Spread each D codewords bit by bit. By default, enough to repair 512 wiped bytes; with --raw, 1.",
)
@click.option("--frame-size", type=int, metavar="BYTES", help="The data in each frame. Usually 4096.")
@click.option("--raw", is_flag=True, help="Write bare codewords, with no header, length or check.")
@packing_options
@json_option
@server_options
def encode(
    file: str,
    output: str,
    force: bool,
    code: str,
    interleave: int | None,
    frame_size: int | None,
    raw: bool,
    bit_order: str | None,
    align: bool,
) -> None:
    """Protect FILE, or standard input, as a stream that `fecd decode` opens with no options.

    \b
    fecd encode photo.jpg -o photo.fec
    tar c notes | fecd encode --code bch-63-45 > notes.fec
    """
    if raw and frame_size is not None:
        raise click.UsageError("--raw has no frames, so it takes no --frame-size.")
    packing = raw_packing(raw, bit_order, align)
    source = Source(file)
    with Sink(output, force=force) as sink, connect() as client:
        sink.refuse_terminal()
        name, matrix = fetch_code(client, code)
        if raw:
            interleave = interleave or 1
            units = RawUnits.of(matrix, interleave, align)
            payloads = cut(source.chunks(units.data), units.data * units.per_frame)
        else:
            header = plan_header(matrix, interleave, frame_size)
            interleave, frame_size = header.interleave, header.frame_size
            payloads = make_records(header.stream_id, frame_size, source.chunks(frame_size, flush=True))
        frames = client.encode_stream(
            code, payloads, raw=raw, interleave=interleave, fingerprint=matrix.fingerprint, **packing
        )
        with frames, progress_bar("encoding", source.size, in_bytes=True) as advance:
            for piece in frames if raw else lay_out(header, frames):
                sink.write(piece)
                advance(source.bytes_read)
        sink.commit()
    burst = longest_burst(interleave * (radius := decoding_radius(matrix)), matrix.symbol_bits) // 8
    summarize(
        {
            "code": name or code,
            "interleave": interleave,
            "frame_size": frame_size,
            "bytes_in": source.bytes_read,
            "bytes_out": sink.bytes_written,
            "radius": radius,
            "repairable_run_bytes": burst,
        },
        f"encoded {source.bytes_read} bytes into {sink.bytes_written} with {name or f'a ({matrix.n},{matrix.k}) code'}"
        + (f"; a wiped run of up to {burst} bytes is repairable" if burst else "")
        + ("" if radius else "; this code corrects nothing, and only detects damage"),
    )
