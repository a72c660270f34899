"""The output of ping, as Linux, macOS, BusyBox and Windows print it."""

import re

from fecd.channel.fitting.record import Arrivals, LinkRecord, joined

_FORM = "ping"
_SEQUENCE_NUMBERS = 1 << 16
_LONGEST_LINE = 400

_NUMBER = re.compile(r"\b(?:icmp_seq|icmp_req|seq)[= ](\d{1,9})")
_TIME = re.compile(r"[=<] ?(\d{1,9}(?:[.,]\d+)?) ?(?:ms|мс)")
_IS_REPLY = re.compile(r"\bbytes from\b")
_SENT = re.compile(r"(\d{1,9}) packets transmitted")
_COUNTS_FROM_ZERO = re.compile(r" seq=|round-trip|Request timeout|packets received")

# Windows has no numbers, and translates its words. So its lines are told by their shapes.
_WINDOWS_HEADING = re.compile(r"(?i)(?=.*ping).*\s\d+\s\w.*:")
_WINDOWS_FAILURE = re.compile(r"(?i)timed out|unreachable|general failure|transmit failed|expired")


def read_ping(lines: list[str]) -> LinkRecord | None:
    """None if it is not ping's. Several runs in one file are joined."""
    lines = [line[:_LONGEST_LINE] for line in lines if line]
    if not any(_NUMBER.search(line) or _SENT.search(line) for line in lines):
        return _read_windows(lines)

    runs: list[list[str]] = [[]]
    for line in lines:
        if _is_heading(line):
            runs.append([])
        runs[-1].append(line)
    records = [record for record in map(_read_numbered, runs) if len(record.lost)]
    return joined(records) if records else None


def _is_heading(line: str) -> bool:
    return line.startswith(("PING ", "PING6"))


def _read_numbered(lines: list[str]) -> LinkRecord:
    arrivals = Arrivals(_SEQUENCE_NUMBERS)
    transmitted = 0
    for line in lines:
        number = _NUMBER.search(line)
        total = _SENT.search(line)
        if number and _IS_REPLY.search(line) and "exceeded" not in line:
            arrivals.note_arrival(int(number[1]), _seconds_in(line))
        elif number:
            arrivals.note_sent(int(number[1]))
        elif total:
            transmitted = int(total[1])

    # Only the heading and the summary show that the first or the last pings were lost.
    seen = arrivals.sent
    if not lines or not _is_heading(lines[0]):
        return arrivals.record(_FORM)
    first = 0 if any(map(_COUNTS_FROM_ZERO.search, lines)) else 1
    first = min(first, seen.start) if seen else first
    return arrivals.record(_FORM, range(first, max(first + transmitted, seen.stop)))


def _read_windows(lines: list[str]) -> LinkRecord | None:
    arrivals = Arrivals(None)
    sent = 0
    is_in_run = False
    is_in_summary = False
    for line in lines:
        if line.endswith(":"):
            is_in_run = bool(_WINDOWS_HEADING.fullmatch(line))
            is_in_summary = not is_in_run
            continue
        if is_in_summary:
            continue

        seconds = _seconds_in(line)
        if seconds is not None and ":" in line:
            arrivals.note_arrival(sent, seconds)
            sent += 1
        elif _WINDOWS_FAILURE.search(line) or (is_in_run and line.endswith(".")):
            sent += 1
    return arrivals.record(_FORM, range(sent)) if sent else None


def _seconds_in(line: str) -> float | None:
    match = _TIME.search(line)
    return float(match[1].replace(",", ".")) / 1000 if match else None
