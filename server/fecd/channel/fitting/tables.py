"""A CSV with a line for each packet: its sequence number, and its delay or its times."""

import contextlib
import csv
import itertools
import math
import operator
import re
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from fecd.channel.fitting.numbering import unwrap_numbers, usual_interval
from fecd.channel.fitting.record import Arrivals, LinkRecord
from fecd.coding.checks import quoted
from fecd.values import CodingError

_FORM = "CSV"
_EXPECTED = (
    "expected the output of ping, a pcap or pcapng file, a CSV of sequence numbers and times, "
    "a Mahimahi trace, or a row of 0 and 1. For a CSV, --column names its sequence numbers"
)
_NEVER_CAME = ("", "nan", "na", "n/a", "null", "none", "-", "lost", "timeout", "timed out")
_CAME = ("ok", "success", "received", "reply", "delivered")
_YES = ("1", "true", "yes", "y")
_NO = ("0", "false", "no", "n", "")
_GROUPED_DIGITS = re.compile(r"[1-9]\d{0,2}([,.' ])\d{3}(?:\1\d{3})*")
_TIMES = ("delay", "sent", "time")
_FEW = 8
_MOST_DUPLICATES = 0.25  # of the lines
_MOST_TITLE_LINES = 10

# What a heading must contain to name each kind of column. The first that fits wins.
_HEADINGS = {
    "number": r"seq|^(no|n|id|number|packet|index)\b",
    "lost": r"^(is |packet )?(lost|loss|dropped|timeout)$",
    "status": r"^(status|result|success|ok|delivered)$",
    "delay": r"rtt|delay|latency",
    "sent": r"sent|send|tx",
    "time": r"time|arriv|rec|rx|epoch|stamp|^t\b|^ts\b|^ms\b",
}
_UNITS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "sec": 1.0, "seconds": 1.0}


class _Column(NamedTuple):
    place: int
    unit: float | None = None  # in seconds, if the heading says


def read_table(lines: list[str], counter: str | None = None) -> LinkRecord:
    """Reads a CSV. `counter` is the heading of its sequence numbers, if it is not a usual one.

    Without headings, the number comes first. Then comes one time, or those of sending and arrival.
    """
    rows = _split(lines, counter)
    passed_over = sum(map(bool, lines)) - len(rows)
    first_row = rows[0][1]
    if _is_number(first_row[0]) and counter is None:
        kinds = ["number", "sent", "time"] if len(first_row) > 2 else ["number", "time"]
        columns = {kind: _Column(place) for place, kind in enumerate(kinds[: len(first_row)])}
    else:
        columns = _named_columns(first_row, counter)
        rows = [row for row in rows[1:] if row[1] != first_row]  # files may have been joined
    if "number" not in columns and counter is not None:
        raise CodingError(f"no column is named {quoted(counter)} among {quoted(first_row)}")
    if "number" not in columns or not rows:
        raise CodingError(_EXPECTED)
    _check_not_a_list_of_frames(first_row, columns)

    notes = []
    if counter is not None:
        for kind in _TIMES:
            if kind in columns and not _is_full_of_times(rows, columns[kind].place, kind):
                heading = first_row[columns.pop(kind).place]
                notes.append(
                    f"the column {quoted(heading)} was left out, as not all of it is times"
                )
    try:
        record = _read_rows(rows, columns)
    except CodingError as error:
        if counter is not None or _is_number(first_row[0]):
            raise
        taken = quoted(first_row[columns["number"].place])
        raise type(error)(
            f"{error}; to count packets by {taken} or another column, give --column"
        ) from None
    return replace(record, lines_passed_over=passed_over, notes=(*record.notes, *notes))


def _is_full_of_times(rows: list[tuple[int, list[str]]], place: int, kind: str) -> bool:
    """A blank delay marks a loss. A blank clock may only be a receiver with no GPS fix."""
    try:
        times = [_cell(*row, place) for row in rows]
    except CodingError:
        return False
    return kind == "delay" or None not in times


def _check_not_a_list_of_frames(headings: list[str], columns: dict[str, _Column]) -> None:
    if headings[columns["number"].place] == "No." and "Protocol" in headings:
        raise CodingError(
            "Wireshark's No. counts its own lines, and shows no loss; "
            "give the capture itself, or add a column of sequence numbers"
        )


def _read_rows(rows: list[tuple[int, list[str]]], columns: dict[str, _Column]) -> LinkRecord:
    numbers = _whole_numbers(rows, columns["number"].place)
    if _falls(numbers):  # the newest first
        rows = rows[::-1]
        numbers = numbers[::-1]
    line_numbers = [line for line, _ in rows]
    values = {
        kind: [_cell(*row, column.place) for row in rows]
        for kind, column in columns.items()
        if kind in _TIMES
    }
    times = values.get("delay") or values.get("time")
    has_delays = "delay" in columns or ("sent" not in columns and not _rise(times or []))
    clock = values.get("sent") or (
        None if has_delays and "delay" not in columns else values.get("time")
    )
    numbers = _unwrapped(numbers, line_numbers, clock or [])
    came = _whether_each_came(rows, columns, times)

    arrivals = Arrivals()
    if times is None:
        return _with_delays(arrivals, numbers, came, [None] * len(numbers), 1)
    if has_delays:
        column = columns.get("delay") or columns["time"]
        return _with_delays(arrivals, numbers, came, times, column.unit or _UNITS["ms"])

    unit = columns["time"].unit or _UNITS["s"]
    times = [time if has_come else None for time, has_come in zip(times, came, strict=True)]
    if "sent" in columns:
        delays = list(map(_delay, line_numbers, values["sent"], times))
        return _with_delays(arrivals, numbers, came, delays, unit)
    return _with_arrival_times(arrivals, numbers, times, unit)


def _whether_each_came(
    rows: list[tuple[int, list[str]]], columns: dict[str, _Column], times: list[float | None] | None
) -> list[bool]:
    """A packet was lost if it has no time, or the time -1, or if a column of its own says so."""
    came = [True] * len(rows)
    if times is not None:
        minus_one_is_a_mark = not any(time is not None and -1 != time < 0 for time in times)
        came = [time is not None and not (time == -1 and minus_one_is_a_mark) for time in times]
    for kind, yes_means_it_came in (("lost", False), ("status", True)):
        if kind in columns:
            said = [_flag(*row, columns[kind].place, yes_means_it_came) for row in rows]
            came = list(map(operator.and_, came, said))
    return came


def _flag(line: int, cells: list[str], place: int, yes_means_it_came: bool) -> bool:
    text = cells[place].strip().lower() if place < len(cells) else ""
    if text in _YES or text in _NO:
        return (text in _YES) == yes_means_it_came
    if text in _CAME or text in _NEVER_CAME:
        return text in _CAME
    raise CodingError(f"line {line}: {quoted(text)} does not say whether the packet came")


def _split(lines: list[str], counter: str | None) -> list[tuple[int, list[str]]]:
    """Each line's number and its cells, from the headings on."""
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line.strip(",; \t")]
    numbered = [(number, line) for number, line in numbered if not line.startswith("```")]
    if not numbered:
        raise CodingError(_EXPECTED)
    try:
        first_lines = [line for _, line in numbered[:_MOST_TITLE_LINES]]
        numbered = numbered[_count_titles(first_lines, counter) :]
        delimiter = _delimiter_of(numbered[0][1])
        return [(number, _cells(line, delimiter)) for number, line in numbered]
    except csv.Error:
        raise CodingError(_EXPECTED) from None


def _count_titles(lines: list[str], counter: str | None) -> int:
    """The lines above the headings, which are the last line of words to name a sequence number."""
    if lines[0].lower().startswith("sep=") and len(lines) > 1:  # Excel's hint
        return 1 + _count_titles(lines[1:], counter)
    titles = 0
    for place, line in enumerate(lines):
        cells = _cells(line, _delimiter_of(line))
        if _is_number(cells[0]):
            break
        if "number" in _named_columns(cells, counter) and not any(map(_is_number, cells)):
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


def _named_columns(headings: list[str], counter: str | None) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    for place, heading in enumerate(headings):
        words = re.sub(r"[\W_]+", " ", heading.lower()).strip()
        kind = next(
            (kind for kind, pattern in _HEADINGS.items() if re.search(pattern, words)), None
        )
        if counter is not None and heading.strip().lower() == counter.strip().lower():
            kind = "number"
        elif counter is not None and kind == "number":
            continue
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


def _whole_numbers(rows: list[tuple[int, list[str]]], place: int) -> list[int]:
    numbers = []
    for line, cells in rows:
        text = cells[place].strip() if place < len(cells) else ""
        if _GROUPED_DIGITS.fullmatch(text) and not text.endswith(".000"):
            numbers.append(int(re.sub(r"\D", "", text)))
            continue
        value = _cell(line, cells, place)
        if value is None or value < 0 or not value.is_integer():
            raise CodingError(f"line {line}: the sequence number must be a whole number")
        numbers.append(int(value))
    return numbers


def _falls(numbers: list[int]) -> bool:
    return len(numbers) > 2 and all(a > b for a, b in itertools.pairwise(numbers))


def _unwrapped(numbers: list[int], lines: list[int], times: list[float | None]) -> list[int]:
    """The numbers with their wraps undone. Raises CodingError unless they count one run."""
    modulus = _modulus_of(numbers)
    if modulus:
        known_times = [time for time in times if time is not None]
        unwrapped, unproven = unwrap_numbers(numbers, modulus, known_times)
        doubtful = unproven or _wraps_in_long_gaps(numbers, unwrapped, known_times)
        if doubtful:
            place = doubtful[0]
            raise CodingError(
                f"line {lines[place]}: the numbers go back from {numbers[place - 1]} to "
                f"{numbers[place]}, and nothing shows whether they wrapped or started again"
            )
        numbers = unwrapped

    distinct = np.unique(numbers)
    if len(numbers) - len(distinct) > max(_FEW, _MOST_DUPLICATES * len(numbers)):
        raise CodingError("many sequence numbers repeat, as if it held several runs or hosts")
    if len(distinct) > _FEW and not (np.diff(distinct) == 1).any():
        raise CodingError("its numbers never go up by one, so they do not count packets")
    return numbers


def _wraps_in_long_gaps(numbers: list[int], unwrapped: list[int], times: list[float]) -> list[int]:
    """The places of wraps that would hide far more losses than any other gap, or than times allow."""
    steps = np.diff(unwrapped)
    wraps = (np.diff(numbers) < 0) & (steps > 0)
    allowed = np.full(len(steps), 2.0 * max(steps[~wraps].max(initial=0), _FEW))
    interval = usual_interval(numbers, times)
    if interval:
        allowed = np.maximum(allowed, 2 * np.diff(times) / interval)
    places: list[int] = (np.flatnonzero(wraps & (steps > allowed)) + 1).tolist()
    return places


def _modulus_of(numbers: list[int]) -> int | None:
    """The power of two at which the numbers wrap, if they ever fall by over a quarter of it."""
    bits = next((bits for bits in (8, 12, 16, 24, 32) if max(numbers) < 1 << bits), None)
    falls = (earlier - later for earlier, later in itertools.pairwise(numbers))
    return 1 << bits if bits and max(falls, default=0) > 1 << (bits - 2) else None


def _rise(times: list[float | None]) -> bool:
    """Whether these nearly always rise, as times of arrival do and delays do not."""
    known = [time for time in times if time is not None]
    steps = np.diff(known)
    return bool(len(steps)) and known[-1] > known[0] and bool(np.mean(steps >= 0) > 0.9)


def _with_delays(
    arrivals: Arrivals,
    numbers: list[int],
    came: list[bool],
    delays: list[float | None],
    unit: float,
) -> LinkRecord:
    least = min([0.0, *(delay or 0 for delay in itertools.compress(delays, came))])
    for number, has_come, delay in zip(numbers, came, delays, strict=True):
        if has_come:
            arrivals.note_arrival(number, None if delay is None else (delay - least) * unit)
        else:
            arrivals.note_sent(number)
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
            arrivals.note_arrival(number)
            came_at.setdefault(number, came * unit)
    arrivals.set_delays_from({number: number for number in came_at}, came_at)
    note = "it has only times of arrival, so delays assume even sending, and count from the least"
    return arrivals.record(_FORM, notes=[note])
