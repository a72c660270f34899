"""A load test's result as one page that loads no other file."""

import math
import statistics
from collections.abc import Callable
from html import escape
from typing import Any

from fecd.load import facts
from fecd.load.baseline import Result
from fecd.load.charts import Band, Line, Point, chart
from fecd.load.timeline import describe_disturbance

_BLUE = "#1f63d0"
_ORANGE = "#c2410c"
_RED = "#b91c1c"
_PURPLE = "#7e22ce"
_GREY = "#6b7280"
_WARM_UP_SHADE = "#eef0f3"
_DISTURBED_SHADE = "#fde8e8"
_MOST_POINTS = 400
_MOST_DISTURBANCES = 20
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 52em; margin: 2em auto; padding: 0 1em; color: #1a1d23 }
h1 { font-size: 1.6em; margin: 0 }
.verdict { padding: .8em 1.1em; border-radius: 8px; background: #e7f6ec; border-left: 6px solid #15803d }
.verdict.failed { background: #fde8e8; border-color: #b91c1c }
.verdict p, .verdict ul { margin: .4em 0 }
.table { overflow-x: auto }
table { border-collapse: collapse; margin-bottom: 1em }
th, td { border-bottom: 1px solid #ddd; padding: .3em .7em; text-align: left }
tr.bad { background: #fde8e8 }
figure { margin: 1em 0 }
figcaption span { margin-left: .8em; white-space: nowrap }
svg { width: 100%; font-size: 12px; fill: #4b5563 }
pre { background: #f3f4f6; padding: .8em; white-space: pre-wrap; overflow-wrap: anywhere }
"""

_Read = Callable[[Result], Any]


def as_page(result: Result, baseline: Result | None = None) -> str:
    """The HTML for what `fecd load --json` prints. A `baseline` is drawn beside it."""
    sections = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width">',
        f"<title>fecd load: {'passed' if result['ok'] else 'failed'}</title><style>{_STYLE}</style>",
        _verdict(result),
    ]
    if "curve" in result:
        sections += _search(result["curve"])
    if result.get("timeline"):
        sections += _over_time(result, baseline)
        rows = facts.part_rows(result)
        whole = [facts.part_row("all", result)] if len(rows) > 1 else []
        sections += ["<h2>Parts</h2>", _table(facts.PART_HEADER, rows + whole)]
    if "baseline" in result:
        sections += [
            f"<h2>Beside the baseline of {escape(str(result['baseline']['date']))}</h2>",
            "<p>The rate and the latencies are those of the median second, "
            "or of the median among the seconds that were worse.</p>",
            _table(facts.BASELINE_HEADER, facts.baseline_rows(result)),
        ]
    sections.append("<h2>To repeat it</h2>")
    if "command" in result:
        sections.append(f"<pre>{escape(result['command'])}</pre>")
    sections.append(_table(["setting", "value"], list(map(list, facts.facts_of(result)))))
    return "\n".join(sections) + "\n</html>\n"


def _verdict(result: Result) -> str:
    summary = f"fecd load, {result['date']}."
    if "frames" in result:
        summary += (
            f" {result['frames']['sent']:,} frames in {result['seconds']:.1f} s, or "
            f"{result['achieved_rate']:,.0f} a second, with a p99 of "
            f"{facts.figure(result['latency_ms']['p99'])} ms."
        )
    if result.get("rate"):
        summary += f" The highest rate that passed was {result['rate']:.0f} frames a second."
    notes = [*result["missed"], *(f"Warning: {each}" for each in result.get("warnings", []))]
    if result.get("tester_was_the_limit"):
        notes.append("Warning: the load tester was the limit, so the speeds are not the server's.")
    kind, heading = ("verdict", "✓ Passed") if result["ok"] else ("verdict failed", "✕ Failed")
    return f'<div class="{kind}"><h1>{heading}</h1><p>{escape(summary)}</p>{_list(notes)}</div>'


def _over_time(result: Result, baseline: Result | None) -> list[str]:
    rows = result["timeline"]
    warm_up = result["settings"]["warm_up"]
    bands = [Band(0, warm_up, _WARM_UP_SHADE)] if warm_up else []
    for found in result["disturbances"]:
        seconds = found["recovered_after_seconds"] or len(rows)
        bands.append(Band(found["second"], found["second"] + seconds, _DISTURBED_SHADE))

    def count(name: str, colour: str) -> Line:
        return Line(name, colour, _points(rows, lambda row: row[name], statistics.fmean))

    def latency(name: str, colour: str, of: list[Result], label: str = "") -> Line:
        points = _points(of, lambda row: row["latency_ms"][name], max)
        return Line(label or name, colour, points, is_dashed=bool(label))

    rates = [count("sent", _GREY), count("answered", _BLUE)]
    latencies = [latency("p50", _BLUE, rows), latency("p99", _ORANGE, rows)]
    if baseline:
        for name, colour in (("p50", _BLUE), ("p99", _ORANGE)):
            latencies.append(latency(name, colour, baseline["timeline"], f"baseline {name}"))
    colours = {"failed": _RED, "retried": _PURPLE, "uncorrectable": _ORANGE, "lost": _GREY}
    failures = [count(*each) for each in colours.items() if any(row[each[0]] for row in rows)]
    shades = ["Grey is the warm-up, which is in no other figure."] if warm_up else []
    if result["disturbances"]:
        shades.append("Red is where the service was disturbed:")
    return [
        "<h2>Over time</h2>",
        chart("Frames a second", "seconds", rates, bands),
        chart("Latency in ms", "seconds", latencies, bands, is_log=True),
        chart("Failures a second", "seconds", failures, bands) or "<p>No frame or call failed.</p>",
        f"<p>{' '.join(shades)}</p>",
        _list(list(map(describe_disturbance, result["disturbances"][:_MOST_DISTURBANCES]))),
    ]


def _points(
    rows: list[Result], read: _Read, combine: Callable[[list[float]], float]
) -> list[Point]:
    """A point in the middle of each second, or in a long run, of each few."""
    width = math.ceil(len(rows) / _MOST_POINTS) or 1
    points: list[Point] = []
    for start in range(0, len(rows), width):
        values = [value for value in map(read, rows[start : start + width]) if value is not None]
        points.append((start + width / 2, combine(values) if values else None))
    return points


def _search(curve: list[Result]) -> list[str]:
    lines = [
        Line(name, colour, [(run["offered_rate"], run["latency_ms"][name]) for run in curve])
        for name, colour in (("p50", _BLUE), ("p99", _ORANGE))
    ]
    rows = [facts.part_row(f"{run['offered_rate']:.0f}", run) for run in curve]
    for row, run in zip(rows, curve, strict=True):
        notes = run["missed"] + ["the tester was the limit"] * run["tester_was_the_limit"]
        row.append("; ".join(notes))
    return [
        "<h2>At each rate</h2>",
        chart("Latency in ms", "frames offered each second", lines, is_log=True),
        _table(["offered/s", *facts.PART_HEADER[1:], "notes"], rows),
    ]


def _list(items: list[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>" if items else ""


def _table(header: list[str], rows: list[list[str]]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        start = '<tr class="bad">' if {"missed", "regressed"} & set(cells[1:]) else "<tr>"
        return start + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    lines = [line("th", header), *(line("td", row) for row in rows)]
    return '<div class="table"><table>' + "\n".join(lines) + "</table></div>"
