"""`fecd simulate`."""

import contextlib
import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from fecd.channel import coding_gains, read_values, uncoded_ebn0
from fecd.channel.simulation import channel_at
from fecd.cli.connecting import connect
from fecd.cli.display import print_json, progress_bar, summarize, tell
from fecd.cli.files import Sink
from fecd.cli.options import (
    FILE_PATH,
    MODELS_HELP,
    codes_option,
    interleave_option,
    json_option,
    refuse_given,
    seed_option,
    server_options,
    shared,
    trace_options,
)
from fecd.cli.plot import GROUP_RATES, RATES, check_plot, waterfall
from fecd.cli.spellings import AliasedOption, model_argument
from fecd.cli.sweep_tables import AnyPoint, describe_gain, point_name, print_csv, print_points
from fecd.cli.traces import read_trace
from fecd.cli.value_types import Chance, Rate, Size, one_of
from fecd.coding import CodingError

_FOR_CODES = ("codes", "decoders", "frame_size", "interleave", "max_bits", "gain_at")
_FOR_GROUPS = ("depth", "max_datagrams", "trace")


def _read_count(context: click.Context, option: click.Parameter, value: float | None) -> int | None:
    if value is not None and not 1 <= value < 2**63:
        raise click.BadParameter(f"{value} is not from 1 to 2^63.")
    return None if value is None else int(value)


def _read_values(context: click.Context, option: click.Parameter, text: str | None) -> list[float]:
    try:
        return read_values(
            text or "", lambda warning: click.echo(f"fecd: --values {warning}", err=True)
        )
    except CodingError as error:
        raise click.BadParameter(str(error)) from None


@click.command(epilog=MODELS_HELP)
@model_argument()
@click.option(
    "--values",
    callback=_read_values,
    metavar="LIST",
    help="Of x: 0.01,0.02 or START:STOP:STEP or log:START:STOP:COUNT.",
)
@codes_option
@click.option(
    "--mode",
    "--decoder",
    "decoders",
    cls=AliasedOption,
    type=one_of(["bounded", "complete", "detect", "burst", "soft"]),
    multiple=True,
    default=["bounded"],
    help="May be repeated. soft needs awgn, rayleigh or rician.",
)
@click.option(
    "--frame-size",
    type=Size(1),
    default=64,
    metavar="BYTES",
    help="The payload of each frame.",
)
@interleave_option
@click.option(
    "--target-errors",
    type=click.IntRange(1),
    default=100,
    metavar="N",
    help="Independent errors that end a point.",
)
@click.option(
    "--max-bits",
    type=Rate(),
    callback=_read_count,
    default="1e8",
    metavar="N",
    help="Coded bits that end a point.",
)
@click.option(
    "--group",
    "groups",
    multiple=True,
    metavar="DATA+PARITY",
    help="In place of codes, under loss. May be repeated.",
)
@click.option(
    "--overhead",
    "overheads",
    type=Chance(),
    multiple=True,
    metavar="SHARE",
    help="As --group, for a sliding window with this much parity. May be repeated.",
)
@click.option(
    "--window",
    type=int,
    metavar="N",
    help="With --overhead: the packets in the window.  [default: 64]",
)
@click.option(
    "--matrix",
    "matrices",
    multiple=True,
    metavar="LxD",
    help="As --group, for SMPTE 2022-1: 5x5, or '5x5 columns'. May be repeated.",
)
@click.option(
    "--depth", type=click.IntRange(1), default=1, metavar="N", help="Interleave N groups."
)
@click.option(
    "--max-datagrams",
    type=Rate(),
    callback=_read_count,
    metavar="N",
    help="Datagrams that end a point.  [default: 1e8, or for a window or a matrix, 2e6]",
)
@click.option(
    "--gain-at",
    type=Chance(),
    metavar="RATE",
    help="Tell each curve's coding gain at this bit error rate.",
)
@trace_options
@seed_option
@click.option("--csv", "as_csv", is_flag=True, help="Give the results as CSV.")
@click.option(
    "--plot",
    type=FILE_PATH,
    help="Also draw the curves, as .png, .svg or .pdf. Needs the plot extra.",
)
@click.option(
    "--plot-rate",
    type=one_of(RATES + GROUP_RATES),
    metavar="NAME",
    help=f"The rate to draw: {', '.join(RATES + GROUP_RATES)}.",
)
@click.option("-f", "--force", is_flag=True, help="Replace the plot if it exists.")
@json_option
@server_options
def simulate(
    model: str | None,
    as_csv: bool,
    plot: Path | None,
    plot_rate: str | None,
    force: bool,
    **options: Any,
) -> None:
    """Measure error rates on a channel MODEL, in which x stands for the value to sweep.

    Each rate has a 95% interval, and exact theory beside it where there is a formula. Eb/N0 allows
    for each code's rate.

    \b
    fecd simulate 'bsc(x)' --values log:1e-3:1e-1:5 --code hamming-7-4
    fecd simulate 'awgn(ebn0=x)' --values 0:9:1 --gain-at 1e-5 --plot golay.png
    fecd simulate 'loss(x, burst=2)' --values 2%,5% --group 10+4 --overhead 25%
    """
    model = model or ""
    if as_csv and shared("json"):
        raise click.UsageError("give --csv or --json, not both.")
    groups = [
        *options.pop("groups"),
        *_windows(options.pop("overheads"), options.pop("window")),
        *options.pop("matrices"),
    ]
    unused = _FOR_CODES if groups else _FOR_GROUPS
    refuse_given(unused, "does not go with --group" if groups else "needs --group")
    options = {name: value for name, value in options.items() if name not in unused}
    if bool(model) == bool(options.get("trace")):
        raise click.UsageError("give either a MODEL, or --trace.")
    record = read_trace(options.get("trace"), options.pop("trace_host", None))
    if record:
        options["trace"] = record.lost.tolist()
    codes = options.pop("codes", ())
    gain_at = options.pop("gain_at", None)
    plot_rate = plot_rate or (
        "packet_loss" if groups else "block_errors" if gain_at is None else "bit_errors"
    )
    if plot:
        check_plot(plot, options["values"], plot_rate, GROUP_RATES if groups else RATES)
    if gain_at is not None:
        uncoded_ebn0(model, gain_at)
    if "soft" in options.get("decoders", ()):
        first_value = next(iter(options["values"] or ()), None)
        for doubt in channel_at(model, first_value).carrying(1, soft=True).doubts:
            logging.warning(doubt)
    points: list[AnyPoint] = []
    with Sink(str(plot), force=force) if plot else contextlib.nullcontext() as picture:
        try:
            with connect() as client, progress_bar("simulating", 1) as advance:
                for code in codes if set(options.get("decoders", ())) == {"bounded"} else ():
                    if client.get_code(code).radius == 0:
                        tell(
                            f"{code.strip()[:60]} corrects no errors, "
                            f"so bounded decoding only detects them"
                        )
                if groups:
                    sweep: Iterable[AnyPoint] = client.simulate_groups(groups, model, **options)
                else:
                    sweep = client.simulate(codes, model, **options)
                for point in sweep:
                    advance(point.progress)
                    if point.done:
                        points.append(point)
        finally:
            if points:  # those that were finished outlive Ctrl-C
                (print_json if shared("json") else print_csv if as_csv else print_points)(points)
        for point in (point for point in points if point.cut_short):
            limit = "--max-datagrams" if groups else "--max-bits"
            seen = f"{point.events} of {options['target_errors']}"
            tell(f"{limit} ended {point_name(point)} early, with {seen} independent errors")
        gains = [] if gain_at is None else coding_gains(points, model, gain_at)
        if gains:
            summarize({"gains": gains}, "\n".join(map(describe_gain, gains)))
        if plot and picture:
            picture.write(waterfall(points, model, plot_rate, plot.suffix, gains))
            picture.commit()


def _windows(overheads: tuple[float, ...], window: int | None) -> list[str]:
    """Sliding windows, as the server takes them."""
    if window is not None and not overheads:
        raise click.UsageError("--window needs --overhead.")
    size = "" if window is None else f"/{window}"
    return [f"{100 * overhead:.10g}%{size}" for overhead in overheads]
