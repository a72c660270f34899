import contextlib
import csv
import io
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from fecd.cli.connecting import connect
from fecd.cli.display import print_json, print_table, progress_bar, tell
from fecd.cli.files import Sink
from fecd.cli.options import (
    DEFAULT_CODE,
    FILE_PATH,
    MODELS_HELP,
    interleave_option,
    json_option,
    one_of,
    seed_option,
    server_options,
    shared,
)
from fecd.cli.plot import RATES, check_plot, waterfall
from fecd.client import Estimate, SimulationPoint
from fecd.coding.notation import parse_chance

_MAX_VALUES = 1000


def _read_values(context: click.Context, option: click.Parameter, text: str | None) -> list[float]:
    try:
        if not text or ":" not in text:
            return [parse_chance(value) for value in (text or "").replace(",", " ").split()]
        start, stop, step = map(Decimal, [*text.split(":"), "1"][: max(3, text.count(":") + 1)])
        count = int((stop - start) // step) + 1 if (stop - start) / step >= 0 else 0
    except (ValueError, ArithmeticError):
        raise click.BadParameter(f"{text!r} is neither a list such as 0.01,0.02 nor START:STOP:STEP.") from None
    if not 1 <= count <= _MAX_VALUES:
        raise click.BadParameter(f"{text} has {count} values, and must have from 1 to {_MAX_VALUES}.")
    return [float(start + index * step) for index in range(count)]


def _read_count(context: click.Context, option: click.Parameter, value: float) -> int:
    if not 1 <= value < 2**63:
        raise click.BadParameter(f"{value} is not from 1 to 2^63.")
    return int(value)


@click.command(epilog=MODELS_HELP)
@click.argument("model")
@click.option("--values", callback=_read_values, metavar="LIST", help="Of x: 0.01,0.02,0.05 or START:STOP:STEP.")
@click.option("--code", "codes", multiple=True, default=[DEFAULT_CODE], metavar="CODE", help="May be repeated.")
@click.option(
    "--decoder",
    "decoders",
    type=one_of(["bounded", "complete", "detect", "burst", "soft"]),
    multiple=True,
    default=["bounded"],
    help="May be repeated. soft needs awgn or rayleigh.",
)
@click.option("--frame-size", type=click.IntRange(1), default=64, metavar="BYTES", help="The payload of each frame.")
@interleave_option
@click.option(
    "--target-errors", type=click.IntRange(1), default=100, metavar="N", help="Frame errors that end a point."
)
@click.option(
    "--max-bits", type=float, default="1e8", callback=_read_count, metavar="N", help="Coded bits that end a point."
)
@seed_option
@click.option("--csv", "as_csv", is_flag=True, help="Give the results as CSV.")
@click.option("--plot", type=FILE_PATH, help="Also draw the curves, as .png, .svg or .pdf. Needs the plot extra.")
@click.option("--plot-rate", type=one_of(RATES), default="block_errors", help="The rate to draw.")
@click.option("-f", "--force", is_flag=True, help="Replace the plot if it exists.")
@json_option
@server_options
def simulate(
    model: str, codes: tuple[str, ...], as_csv: bool, plot: Path | None, plot_rate: str, force: bool, **options: Any
) -> None:
    """Measure error rates on a channel MODEL, in which x stands for the value to sweep.

    Each rate has a 95% interval, and exact theory beside it where there is a formula. Eb/N0 allows for each
    code's rate.

    \b
    fecd simulate 'bsc(x)' --values 0.01,0.02,0.05 --code hamming-7-4 --code golay-24-12
    fecd simulate 'awgn(ebn0=x)' --values 0:6:1 --decoder bounded --decoder soft --plot golay.png
    """
    if as_csv and shared("json"):
        raise click.UsageError("give --csv or --json, not both.")
    if plot:
        check_plot(plot, options["values"])
    points: list[SimulationPoint] = []
    with Sink(str(plot), force=force) if plot else contextlib.nullcontext() as picture:
        try:
            with connect() as client, progress_bar("simulating", 1) as advance:
                for code in codes if set(options["decoders"]) == {"bounded"} else ():
                    if client.get_code(code).radius == 0:
                        tell(f"{code.strip()[:60]} corrects no errors, so bounded decoding only detects them")
                for point in client.simulate(codes, model, **options):
                    advance(point.progress)
                    points += [point] * point.done
        finally:
            if points:  # those that were finished outlive Ctrl-C
                (print_json if shared("json") else _print_csv if as_csv else _print_table)(points)
        if plot and picture:
            picture.write(waterfall(points, model, plot_rate, plot.suffix))
            picture.commit()


def _print_table(points: list[SimulationPoint]) -> None:
    def rate(estimate: Estimate) -> str:
        if estimate.rate is None:
            return f"< {estimate.high:.1e}"
        return f"{estimate.rate:.2e} [{estimate.low:.1e}, {estimate.high:.1e}]"

    rows: list[list[object]] = []
    for point in points:
        heading = [point.code, point.decoder, "" if point.value is None else f"{point.value:g}"]
        for name in RATES:
            estimate = getattr(point, name)
            theory = "" if estimate.theory is None else f"{estimate.theory:.2e}"
            rows.append([*heading, name.replace("_", " "), estimate.errors, estimate.trials, rate(estimate), theory])
            heading = ["", "", ""]
    print_table(["code", "decoder", "x", "what", "errors", "of", "rate [95% interval]", "theory"], rows)
    click.echo(f"seed {points[0].seed}", err=True)


def _print_csv(points: list[SimulationPoint]) -> None:
    rows = [
        {
            # Names and specs start with a letter, so no spreadsheet takes one for a formula.
            "code": point.code.strip(),
            **{name: getattr(point, name) for name in ("decoder", "value", "seed")},
            **{f"{name}_{field}": value for name in RATES for field, value in vars(getattr(point, name)).items()},
        }
        for point in points
    ]
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    click.echo(text.getvalue(), nl=False)
