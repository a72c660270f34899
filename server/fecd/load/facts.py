"""A result's settings and parts as rows of text, which the command, the page and JUnit share."""

from typing import Any

from fecd.load.baseline import Result
from fecd.load.thresholds import share_lost, share_uncorrectable

PART_HEADER = [
    "part",
    "sent",
    "frames/s",
    "p50 ms",
    "p99 ms",
    "uncorrectable",
    "lost",
    "wrong",
    "result",
]
BASELINE_HEADER = ["measure", "baseline", "this run", "verdict"]


def facts_of(result: Result) -> list[tuple[str, str]]:
    """Each setting that has a value, and the versions."""
    facts = result["settings"] | result["versions"]
    return [(name, printable(_as_text(value))) for name, value in facts.items() if _is_set(value)]


def part_row(name: str, figures: Result) -> list[str]:
    """The cells under `PART_HEADER`."""
    frames = figures["frames"]
    return [
        name,
        str(frames["sent"]),
        f"{figures['achieved_rate']:.0f}",
        figure(figures["latency_ms"]["p50"]),
        figure(figures["latency_ms"]["p99"]),
        f"{100 * share_uncorrectable(frames):.3g}%",
        f"{100 * share_lost(frames):.3g}%",
        str(frames["silently_wrong"]),
        "missed" if figures["missed"] else "ok",
    ]


def part_rows(result: Result) -> list[list[str]]:
    """A row for each code and size."""
    return [part_row(f"{part['name']}, {part['frame_size']} B", part) for part in result["parts"]]


def baseline_rows(result: Result) -> list[list[str]]:
    """The rows under `BASELINE_HEADER`."""
    rows = []
    for each in result["baseline"]["comparisons"]:
        now = figure(each["now"])
        if each["worse_seconds"]:
            now = "no answer" if each["now"] is None else now
            now += f" in {each['worse_seconds']} of {each['seconds']} s"
        rows.append([each["measure"], figure(each["baseline"]), now, each["verdict"]])
    return rows


def figure(value: float | None) -> str:
    """A measured number, to about three digits."""
    if value is None:
        return "unknown"
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def printable(text: str) -> str:
    """The text with a space for each control character, which XML cannot hold."""
    return "".join(each if each.isprintable() else " " for each in text)


def _is_set(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_is_set, value.values()))
    return value not in (None, "", [], ())


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{name} {_as_text(each)}" for name, each in value.items() if _is_set(each))
        return f"({', '.join(pairs)})"
    return ", ".join(map(_as_text, value)) if isinstance(value, list | tuple) else str(value)
