"""A CSV with a line for each packet: its sequence number, and its delay or its times."""

import contextlib
import csv
import itertools
import math
import re
from datetime import datetime
from typing import NamedTuple

import numpy as np

from fecd.channel.fitting.record import Arrivals, LinkRecord
from fecd.coding.checks import quoted
from fecd.values import CodingError

_FORM = "CSV"
_EXPECTED = (
    "expected the output of ping, a pcap or pcapng file, a CSV of sequence numbers and times, "
    "or a row of 0 and 1"
)
_NEVER_CAME = ("", "nan", "na", "n/a", "null", "none", "-", "lost", "timeout")
_MOST_TITLE_LINES = 10

# What a heading must contain to name each kind of column. The first that fits wins.
_HEADINGS = {
    "number": r"seq|^(no|n|id|number|packet|index)\b",
    "delay": r"rtt|delay|latency",
    "sent": r"sent|send|tx",
    "time": r"time|arriv|rec|rx|epoch|stamp|^t\b|^ts\b|^ms\b",
}
_UNITS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "sec": 1.0, "seconds": 1.0}


class _Column(NamedTuple):
    place: int
    unit: float | None = None  # in seconds, if the heading says


def read_table(lines: list[str]) -> LinkRecord:
    """Without headings, the number comes first. Then comes one time, or those of sending and arrival."""
    rows = _split(lines)
    first_row = rows[0][1]
    if _is_number(first_row[0]):
        kinds = ["number", "sent", "time"] if len(first_row) > 2 else ["number", "time"]
        columns = {kind: _Column(place) for place, kind in enumerate(kinds[: len(first_row)])}
    else:
        columns = _named_columns(first_row)
        rows = rows[1:]
    if "number" not in columns or not rows:
        raise CodingError(_EXPECTED)

    values = {kind: [_cell(*row, column.place) for row in rows] for kind, column in columns.items()}
    line_numbers = [line for line, _ in rows]
    numbers = _whole_numbers(values["number"], line_numbers)
    times = values.get("delay") or values.get("time")
    arrivals = Arrivals(_modulus_of(numbers))
    if times is None:
        for number in numbers:
            arrivals.note_arrival(number)
        return arrivals.record(_FORM)

    if "delay" in columns or ("sent" not in columns and not _rise(times)):
        column = columns.get("delay") or columns["time"]
        return _with_delays(arrivals, numbers, times, column.unit or _UNITS["ms"])

    unit = columns["time"].unit or _UNITS["s"]
    if "sent" in columns:
        delays = list(map(_delay, line_numbers, values["sent"], times))
        return _with_delays(arrivals, numbers, delays, unit)
    return _with_arrival_times(arrivals, numbers, times, unit)


def _split(lines: list[str]) -> list[tuple[int, list[str]]]:
    """Each line's number and its cells, from the headings on."""
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line.strip(",; \t")]
    numbered = [(number, line) for number, line in numbered if not line.startswith("```")]
    if not numbered:
        raise CodingError(_EXPECTED)
    try:
        numbered = numbered[_count_titles([line for _, line in numbered[:_MOST_TITLE_LINES]]) :]
        delimiter = _delimiter_of(numbered[0][1])
        return [(number, _cells(line, delimiter)) for number, line in numbered]
    except csv.Error:
        raise CodingError(_EXPECTED) from None


def _count_titles(lines: list[str]) -> int:
    """The lines above the headings, which are the last line of words to name a sequence number."""
    if lines[0].lower().startswith("sep=") and len(lines) > 1:  # Excel's hint
        return 1 + _count_titles(lines[1:])
    titles = 0
    for place, line in enumerate(lines):
        cells = _cells(line, _delimiter_of(line))
        if _is_number(cells[0]):
            break
        if "number" in _named_columns(cells) and not any(map(_is_number, cells)):
            titles = place
    return titles


def _delimiter_of(line: str) -> str:
    return next((mark for mark in "\t;," if mark in line), " ")


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _delay(line: int, sent: float | None, came: float | None) -> float | None:
    if came is None:
        return None
    if sent is None:
        raise CodingError(f"line {line}: the packet has a time of arrival, but none of sending")
    return came - sent


def _named_columns(headings: list[str]) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    for place, heading in enumerate(headings):
        words = re.sub(r"[\W_]+", " ", heading.lower()).strip()
        kind = next(
            (kind for kind, pattern in _HEADINGS.items() if re.search(pattern, words)), None
        )
        # Wireshark's "No." counts the lines of its list, so a sequence number wins over it.
        if kind and (kind not in columns or "seq" in words):
            columns[kind] = _Column(place, _UNITS.get(words.rpartition(" ")[2]))
    return columns


def _is_number(text: str) -> bool:
    return re.fullmatch(r"[-+]?\d[\d.,eE+-]*", text.strip()) is not None


def _cell(line: int, cells: list[str], place: int) -> float | None:
    text = cells[place].strip() if place < len(cells) else ""
    if text.lower() in _NEVER_CAME:
        return None
    with contextlib.suppress(ValueError):
        value = float(text.replace(",", "."))
        if math.isfinite(value):
            return value
    with contextlib.suppress(ValueError):
        return datetime.fromisoformat(text).timestamp()
    raise CodingError(f"line {line}: {quoted(text)} is not a number or a time")


def _whole_numbers(values: list[float | None], lines: list[int]) -> list[int]:
    for line, value in zip(lines, values, strict=True):
        if value is None or value < 0 or not value.is_integer():
            raise CodingError(f"line {line}: the sequence number must be a whole number")
    return [int(value or 0) for value in values]


def _modulus_of(numbers: list[int]) -> int | None:
    """Numbers wrap if they fall by over half of the power of two that holds them."""
    bits = next((bits for bits in (8, 12, 16, 24, 32) if max(numbers) < 1 << bits), None)
    falls = (earlier - later for earlier, later in itertools.pairwise(numbers))
    return 1 << bits if bits and max(falls, default=0) > 1 << (bits - 1) else None


def _rise(times: list[float | None]) -> bool:
    """Times of arrival nearly always rise. Delays go up and down, or stay the same."""
    known = [time for time in times if time is not None]
    steps = np.diff(known)
    return bool(len(steps)) and known[-1] > known[0] and bool(np.mean(steps >= 0) > 0.9)


def _with_delays(
    arrivals: Arrivals, numbers: list[int], delays: list[float | None], unit: float
) -> LinkRecord:
    least = min([0.0, *(delay for delay in delays if delay is not None)])
    for number, delay in zip(numbers, delays, strict=True):
        if delay is None:
            arrivals.note_sent(number)
        else:
            arrivals.note_arrival(number, (delay - least) * unit)
    notes = ["some delays are negative, so all count from the least"] if least else []
    return arrivals.record(_FORM, notes=notes)


def _with_arrival_times(
    arrivals: Arrivals, numbers: list[int], times: list[float | None], unit: float
) -> LinkRecord:
    came_at: dict[int, float] = {}
    for number, came in zip(numbers, times, strict=True):
        if came is None:
            arrivals.note_sent(number)
        else:
            came_at.setdefault(arrivals.note_arrival(number), came * unit)
    arrivals.set_delays_from({number: number for number in came_at}, came_at)
    note = "it has only times of arrival, so delays assume even sending, and count from the least"
    return arrivals.record(_FORM, notes=[note])
