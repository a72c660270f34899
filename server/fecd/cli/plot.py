"""The waterfall plot of `fecd simulate`."""

import importlib.util
import io
import itertools
import re
from pathlib import Path

from fecd.channel import CodingGain
from fecd.cli.failures import CommandError
from fecd.cli.sweep_tables import AnyPoint, curve_name

RATES = ("bit_errors", "block_errors", "frame_errors", "miscorrected_blocks", "undetected_blocks")
GROUP_RATES = ("packet_loss", "group_loss")
_SUFFIXES = (".png", ".svg", ".pdf")
_AXES = {
    "ebn0": "Eb/N0 (dB)",
    "esn0": "Es/N0 (dB)",
    "bsc": "channel bit error rate",
    "bec": "erasure rate",
    "loss": "link loss",
}


def check_plot(path: Path, values: list[float], rate: str, rates: tuple[str, ...]) -> None:
    """Refuses a plot that cannot be drawn, before the sweep has cost any work."""
    if rate not in rates:
        raise CommandError(f"this sweep has no {rate} to draw; it has {', '.join(rates)}")
    if path.suffix.lower() not in _SUFFIXES:
        raise CommandError(
            f"the plot's name must end in {', '.join(_SUFFIXES)}, which {path} does not"
        )
    if not values:
        raise CommandError("a plot needs a sweep: put x in the model, and give --values")
    if not importlib.util.find_spec("matplotlib"):
        raise CommandError("a plot needs matplotlib: install fecd with its plot extra")


def waterfall(
    points: list[AnyPoint], model: str, rate: str, suffix: str, gains: list[CodingGain]
) -> bytes:
    """An image of one error rate against x, with a curve for each code, in the format of `suffix`."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    figure = Figure(figsize=(7.5, 5), dpi=110, layout="constrained")
    axes = figure.subplots()
    keys: dict[str, Line2D] = {}
    bare: dict[tuple[tuple[float, float], ...], str] = {}
    for number, (label, group) in enumerate(itertools.groupby(points, curve_name)):
        curve = sorted(
            ((point.value or 0, getattr(point, rate)) for point in group), key=lambda pair: pair[0]
        )
        color = f"C{number}"
        if rate == "bit_errors" and gains[number:] and gains[number].gain is not None:
            label += f": {gains[number].gain:.1f} dB"
        seen = [(x, estimate) for x, estimate in curve if estimate.errors]
        bars = [e.rate - e.low for _, e in seen], [e.high - e.rate for _, e in seen]
        axes.errorbar(
            [x for x, _ in seen],
            [e.rate for _, e in seen],
            bars,
            fmt="o-",
            color=color,
            ms=4,
            label=label,
        )
        bounds = [(x, estimate.high) for x, estimate in curve if not estimate.errors]
        if bounds:
            axes.plot(*zip(*bounds, strict=True), "v", color=color, fillstyle="none")
            keys["upper bound: no error seen"] = Line2D(
                [], [], color="k", marker="v", fillstyle="none", ls=""
            )
        theory = [(x, estimate.theory) for x, estimate in curve if estimate.theory]
        if theory:
            axes.plot(*zip(*theory, strict=True), "k:", linewidth=1, zorder=3)
            keys["exact theory"] = Line2D([], [], color="k", linewidth=1, ls=":")
        uncoded = tuple((x, estimate.uncoded) for x, estimate in curve if estimate.uncoded)
        if uncoded:
            bare.setdefault(uncoded, color)
    for line, color in bare.items():  # one for each size of message
        axes.plot(
            *zip(*line, strict=True), "--", color=color if len(bare) > 1 else "k", linewidth=1
        )
        keys["uncoded"] = Line2D([], [], color="k", linewidth=1, ls="--")
    for gain in gains if rate == "bit_errors" else ():
        if gain.ebn0 is not None:
            axes.plot(
                [gain.ebn0, gain.uncoded_ebn0],
                [gain.bit_error_rate] * 2,
                "|-",
                color="0.4",
                linewidth=1,
            )
            keys[f"gain at {gain.bit_error_rate:g}"] = Line2D(
                [], [], color="0.4", linewidth=1, marker="|"
            )
    values = [point.value or 0 for point in points]
    swept = re.search(r"(\w+)\s*[=(]\s*x\b", model.lower())
    name = re.sub("awgn|rayleigh|rician", "ebn0", swept[1]) if swept else "x"
    decades = min(values) > 0 and max(values) / min(values) >= 20 and name not in ("ebn0", "esn0")
    axes.set(
        xscale="log" if decades else "linear",
        yscale="log",
        xlabel=_AXES.get(name, "x"),
        title=model[:80],
    )
    axes.set_ylabel(f"rate of {rate.replace('_', ' ')}, with 95% intervals")
    axes.grid(which="both", alpha=0.25)
    handles, labels = axes.get_legend_handles_labels()
    axes.legend([*handles, *keys.values()], [*labels, *keys], fontsize="small")
    picture = io.BytesIO()
    figure.savefig(picture, format=suffix[1:].lower())
    return picture.getvalue()
