"""The points of a sweep, as a table or as CSV."""

import csv
import io
import math
from collections.abc import Sequence

import click

from fecd.channel import CodingGain
from fecd.cli.display import print_table
from fecd.client import Estimate, GroupSimulationPoint, SimulationPoint

AnyPoint = SimulationPoint | GroupSimulationPoint


def curve_name(point: AnyPoint) -> str:
    """The name of the curve that a point is on."""
    return (
        point.group
        if isinstance(point, GroupSimulationPoint)
        else f"{point.code.strip()[:40]}, {point.decoder}"
    )


def point_name(point: AnyPoint) -> str:
    """The curve's name, and the point's x."""
    return curve_name(point) + ("" if point.value is None else f", x = {point.value:g}")


def _estimates(point: AnyPoint) -> dict[str, Estimate]:
    return {name: value for name, value in vars(point).items() if isinstance(value, Estimate)}


def _rate(estimate: Estimate) -> str:
    """With digits enough to tell the interval's ends from the rate."""
    if estimate.rate is None:
        return f"< {estimate.high:.1e}"
    power = math.floor(math.log10(estimate.rate))
    low, rate, high = (value / 10**power for value in (estimate.low, estimate.rate, estimate.high))
    gaps = [gap for gap in (rate - low, high - rate) if gap > 0]
    digits = min(max(2, math.ceil(-math.log10(min(gaps, default=1)))), 6)
    return f"{estimate.rate:.{digits}e} [{estimate.low:.{digits}e}, {estimate.high:.{digits}e}]"


def print_points(points: Sequence[AnyPoint]) -> None:
    """Prints a table for each point."""
    for point in points:
        rows = [
            [
                name.removesuffix("_blocks").replace("_", " "),
                e.errors,
                e.trials,
                _rate(e),
                "" if e.theory is None else f"{e.theory:.2e}",
            ]
            for name, e in _estimates(point).items()
        ]
        print_table(
            ["what", "count", "of", "rate [95% interval]", "theory"], rows, point_name(point)
        )
        if isinstance(point, GroupSimulationPoint) and point.mean_wait is not None:
            click.echo(f"mean wait for a repair: {point.mean_wait:.1f} packets")
    click.echo(f"seed {points[0].seed}", err=True)


def print_csv(points: Sequence[AnyPoint]) -> None:
    """Prints a row for each point."""
    rows = list(map(_csv_row, points))
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    click.echo(text.getvalue(), nl=False)


def _csv_row(point: AnyPoint) -> dict[str, object]:
    """Columns keep their places from release to release, so the newer ones go last."""
    fields = vars(point)
    row: dict[str, object] = {}
    # Codes start with a letter and groups with a digit, so no spreadsheet takes one for a formula.
    for name in ("code", "group", "decoder", "value", "seed"):
        if name in fields:
            row[name] = fields[name].strip() if isinstance(fields[name], str) else fields[name]
    estimates = _estimates(point)
    for name, estimate in estimates.items():
        row |= {
            f"{name}_{part}": value for part, value in vars(estimate).items() if part != "uncoded"
        }
    row |= {f"{name}_uncoded": estimate.uncoded for name, estimate in estimates.items()}
    row |= {name: fields[name] for name in ("events", "cut_short", "mean_wait") if name in fields}
    return row


def describe_gain(gain: CodingGain) -> str:
    """A coding gain in one line."""
    start = f"{gain.code.strip()[:40]}, {gain.decoder}:"
    if gain.gain is None:
        return f"{start} no gain to tell, as its points do not cross {gain.bit_error_rate:g}; widen --values"
    needs = f"{gain.ebn0:.2f} dB, uncoded {gain.uncoded_ebn0:.2f}"
    return f"{start} {gain.gain:.2f} dB of gain at {gain.bit_error_rate:g} ({needs})"
