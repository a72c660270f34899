"""A load test's result as files: one page that stands alone, and JUnit's XML for CI."""

import math
import platform
from dataclasses import asdict
from datetime import UTC, datetime
from html import escape
from importlib.metadata import version
from typing import Any
from xml.etree import ElementTree

from fecd.load.plan import LoadPlan
from fecd.load.thresholds import Thresholds
from fecd.values import __version__

_WIDTH, _HEIGHT, _MARGIN = 640, 320, 56
_LINES = {"p50": "#1f63d0", "p99": "#c2410c"}
_STYLE = """
body { font: 15px system-ui, sans-serif; max-width: 52em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; margin-bottom: 1.5em }
th, td { border-bottom: 1px solid #ccc; padding: .3em .8em; text-align: left }
svg { max-width: 100%; font-size: 12px }
"""


def circumstances(plan: LoadPlan, thresholds: Thresholds, **more: object) -> dict[str, Any]:
    """What a reader needs to repeat a run: its date, its settings, and the tester's versions."""
    return {
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
        "settings": asdict(plan) | asdict(thresholds) | more,
        "versions": {
            "fecd": __version__,
            "grpcio": version("grpcio"),
            "python": platform.python_version(),
        },
    }


def as_junit(result: dict[str, Any]) -> str:
    """One test case, which fails with whatever was missed. `result` is what `fecd load --json` prints."""
    runs = _runs_of(result)
    seconds = f"{sum(run['seconds'] for run in runs):.3f}"
    failures = str(int(not result["ok"]))
    suite = ElementTree.Element(
        "testsuite",
        name="fecd load",
        tests="1",
        failures=failures,
        time=seconds,
        timestamp=result["date"],
    )
    properties = ElementTree.SubElement(suite, "properties")
    for name, value in _facts(result):
        ElementTree.SubElement(properties, "property", name=name, value=value)
    case = ElementTree.SubElement(
        suite, "testcase", classname="fecd.load", name="thresholds", time=seconds
    )
    if not result["ok"]:
        ElementTree.SubElement(case, "failure", message=_printable("; ".join(result["missed"])))
    return ElementTree.tostring(suite, "unicode", xml_declaration=True) + "\n"


def as_page(result: dict[str, Any]) -> str:
    """HTML that needs no other file, with latency against rate."""
    runs = _runs_of(result)
    verdict = "Passed." if result["ok"] else f"Failed: {'; '.join(result['missed'])}."
    if result.get("rate"):
        verdict += f" The highest rate that passed was {result['rate']:.0f} frames a second."
    times = ["p50 ms", "p99 ms", "service p99 ms"]
    header = ["offered/s", "achieved/s", *times, "uncorrectable", "lost", "wrong", "notes"]
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
        f"<title>fecd load</title><style>{_STYLE}</style>",
        f"<h1>fecd load, {escape(result['date'])}</h1><p><strong>{escape(verdict)}</strong></p>",
        _chart(runs),
        _table(header, list(map(_row, runs))),
        _table(["setting", "value"], [list(fact) for fact in _facts(result)]),
    ]
    return "\n".join(parts) + "\n</html>\n"


def _runs_of(result: dict[str, Any]) -> list[dict[str, Any]]:
    return list(result.get("curve", [result]))


def _facts(result: dict[str, Any]) -> list[tuple[str, str]]:
    facts = result["settings"] | result["versions"]
    return [
        (name, _printable(", ".join(map(str, value)) if isinstance(value, tuple) else str(value)))
        for name, value in facts.items()
        if value is not None
    ]


def _printable(text: str) -> str:
    """XML cannot hold control characters."""
    return "".join(each if each.isprintable() else " " for each in text)


def _row(run: dict[str, Any]) -> list[str]:
    times = run["latency_ms"]["p50"], run["latency_ms"]["p99"], run["service_ms"]["p99"]
    frames = run["frames"]
    notes = run["missed"] + ["the tester was the limit"] * run["tester_was_the_limit"]
    counts = frames["uncorrectable"], frames["lost"] + frames["unsent"], frames["silently_wrong"]
    return [
        f"{run['offered_rate']:.0f}",
        f"{run['achieved_rate']:.0f}",
        *("-" if each is None else f"{each:.1f}" for each in times),
        *map(str, counts),
        "; ".join(notes),
    ]


def _table(header: list[str], rows: list[list[str]]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    lines = [line("th", header), *(line("td", row) for row in rows)]
    return "<table>" + "\n".join(lines) + "</table>"


def _chart(runs: list[dict[str, Any]]) -> str:
    """Latency, on a scale of decades, against the offered rate."""
    runs = [run for run in runs if run["latency_ms"]["p99"]]
    if not runs:
        return ""
    lowest = math.floor(math.log10(min(run["latency_ms"]["p50"] for run in runs)))
    highest = math.floor(math.log10(max(run["latency_ms"]["p99"] for run in runs))) + 1
    top_rate: float = 1.1 * max(run["offered_rate"] for run in runs)
    right, bottom = _WIDTH - _MARGIN, _HEIGHT - _MARGIN

    def x_of(rate: float) -> float:
        return round(_MARGIN + (right - _MARGIN) * rate / top_rate, 1)

    def y_of(ms: float) -> float:
        height: float = (math.log10(ms) - lowest) / (highest - lowest)
        return round(bottom - (bottom - 10) * height, 1)

    shapes = [
        f'<text x="{_WIDTH / 2}" y="{bottom + 40}" text-anchor="middle">frames offered each second</text>'
    ]
    for ms in (10.0**power for power in range(lowest, highest + 1)):
        shapes.append(
            f'<path d="M{_MARGIN} {y_of(ms)}H{right}" stroke="#ccc"/><text x="0" y="{y_of(ms) + 4}">{ms:g} ms</text>'
        )
    for rate in (top_rate * step / 4 for step in range(5)):
        shapes.append(
            f'<text x="{x_of(rate)}" y="{bottom + 18}" text-anchor="middle">{rate:.0f}</text>'
        )
    for name, colour in _LINES.items():
        points = [(x_of(run["offered_rate"]), y_of(run["latency_ms"][name])) for run in runs]
        path = " ".join(f"{x},{y}" for x, y in points)
        shapes.append(f'<polyline points="{path}" fill="none" stroke="{colour}"/>')
        shapes += [f'<circle cx="{x}" cy="{y}" r="3" fill="{colour}"/>' for x, y in points]
        shapes.append(
            f'<text x="{points[-1][0] + 8}" y="{points[-1][1] + 4}" fill="{colour}">{name}</text>'
        )
    return f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="Latency against rate">{"".join(shapes)}</svg>'
