"""The output of ping on Windows, which has no numbers: each ping has one line, in turn.

Lines are told by their shapes, in any language:

- A reply has an address, and then a time.
- A heading ends with a colon, and has an address and the size of a ping.
- The summary's title ends with a colon too, but has no size. Its totals add up.
- A lost ping is a sentence, with a full stop, among the replies.
"""

import re
from collections import Counter
from dataclasses import replace

from fecd.channel.fitting.ping import ADDRESS, LONGEST_LINE, seconds_in
from fecd.channel.fitting.ping_runs import PingRun, Summary, record_of
from fecd.channel.fitting.record import LinkRecord
from fecd.coding.checks import quoted
from fecd.values import CodingError

_SENTENCES_QUOTED = 4
_COLONS = (":", "\N{FULLWIDTH COLON}")
_FULL_STOPS = (".", "\N{IDEOGRAPHIC FULL STOP}")
_TIME_OF_DAY = re.compile(r"[\[\d./ T-]*\d\d?:\d\d:\d\d[\d.,]*(?: ?[AP]M)?\]?[ :-]+")
_TIME = re.compile(r"[=<] ?(\d{1,9}) ?[^\s\d=,]{1,9}(?: +TTL ?= ?\d+)?$")
_NAMED_HOST = re.compile(r"([\w.-]+) ?\[", re.ASCII)
_SIZE = re.compile(r"(?<![\w.-])\d{1,5}(?![\d.-])", re.ASCII)
_TOTALS = re.compile(r"= ?(\d{1,12})\D+?= ?(\d{1,12})\D+?= ?(\d{1,12})")
_ENGLISH_FAILURE = re.compile(r"(?i)timed out|unreachable|general failure|transmit failed|expired")
_CONSOLE = re.compile(r"(?:PS )?[A-Z]:\\|```|\^C|\w+[-+]C$")  # a prompt, a fence or a key


def read_windows_ping(lines: list[str], host: str | None) -> LinkRecord | None:
    """Reads a log of Windows' ping, joining runs to one host. None if the lines are not its."""
    log = _WindowsLog([_without_time_of_day(line[:LONGEST_LINE]) for line in lines])
    if not log.is_ping or all(run.is_empty for run in log.runs):
        return None
    log.check_all_is_accounted_for()
    record = record_of(log.runs, "ping on Windows", host)
    return replace(record, notes=(*record.notes, *log.notes), lines_passed_over=log.passed_over)


def _without_time_of_day(line: str) -> str:
    stamp = _TIME_OF_DAY.match(line)
    return line[stamp.end() :] if stamp else line


class _WindowsLog:
    def __init__(self, lines: list[str]) -> None:
        self.runs: list[PingRun] = []
        self.is_ping = False
        self.passed_over = 0
        self._run: PingRun | None = None  # that is under way
        self._in_summary = False
        self._maybe_a_title = ""
        self._repeats = Counter(line for line in lines if line.endswith(_FULL_STOPS))
        self._unchecked: dict[str, PingRun] = {}  # sentences that only their shape calls a loss
        self._unknown: tuple[int, str] | None = None  # the latest line that fits no shape
        self._unknown_among_pings: list[tuple[PingRun, int, str]] = []
        for line_number, line in enumerate(lines, 1):
            if line and not self._take(line, line_number):
                self.passed_over += 1

    @property
    def notes(self) -> list[str]:
        sentences = [quoted(line) for line, run in self._unchecked.items() if not run.summary]
        notes = []
        if sentences:
            listed = ", ".join(sentences[:_SENTENCES_QUOTED])
            notes.append(f"with no summary to check by, these are read as losses: {listed}")
        if self._maybe_a_title and not self.runs[0].summary:
            notes.append(f"{quoted(self._maybe_a_title)} is read as a title, and not as a loss")
        return notes

    def check_all_is_accounted_for(self) -> None:
        """Refuses an unknown line among the pings, unless a summary confirms the count."""
        for run, line_number, line in self._unknown_among_pings:
            if not run.summary:
                raise CodingError(
                    f"line {line_number}, {quoted(line)}, stands among the pings, but is neither a reply "
                    "nor a loss; delete it, or start it with #"
                )

    def _take(self, line: str, line_number: int) -> bool:
        address = ADDRESS.search(line)
        if line.endswith(_COLONS):
            return self._take_title(line, address) if address else self._in_summary
        time = _TIME.search(line, address.end()) if address else None
        if address and time:
            self.is_ping = True
            run = self._run_for(address[0])
            self._add(run, seconds_in(time[1]))
            return True
        totals = _TOTALS.search(line)
        if totals:
            return self._take_totals(totals, line_number)
        if self._is_loss(line):
            self._take_loss(line, from_a_router=bool(address))
            return True
        if self._run and not _CONSOLE.match(line):
            self._unknown = line_number, line
        return self._in_summary and "%" in line

    def _take_title(self, line: str, address: re.Match[str]) -> bool:
        named = _NAMED_HOST.search(line)
        is_heading = bool(_SIZE.search(line.replace(address[0], " ")))
        if is_heading or not (self._run or self._in_summary):
            self._start(PingRun(named[1] if named else address[0], address[0]))
        self._in_summary = not is_heading
        return True

    def _take_totals(self, totals: re.Match[str], line_number: int) -> bool:
        sent, received, lost = map(int, totals.groups())
        if self._in_summary and self._run and sent == received + lost > 0:
            self.is_ping = True
            self._run.summary = Summary(sent, received, line_number)
            self._run = None
        return self._in_summary

    def _is_loss(self, line: str) -> bool:
        if _ENGLISH_FAILURE.search(line):
            self.is_ping |= line == "Request timed out."
            return not self._in_summary
        if self._in_summary or not line.endswith(_FULL_STOPS) or _CONSOLE.match(line):
            return False
        if self._run or self._repeats[line] > 1:
            return True
        self._maybe_a_title = line  # alone, above the first reply
        return False

    def _take_loss(self, line: str, *, from_a_router: bool) -> None:
        run = self._run_for("")
        self._add(run, None)
        run.errors_counted_as_replies += from_a_router
        if not _ENGLISH_FAILURE.search(line):
            self._unchecked[line] = run

    def _add(self, run: PingRun, delay: float | None) -> None:
        if self._unknown:
            self._unknown_among_pings.append((run, *self._unknown))
            self._unknown = None
        run.add(len(run.numbers), came=delay is not None, delay=delay)

    def _run_for(self, address: str) -> PingRun:
        run = self._run
        if run and address and not any(run.came):
            run.address = address
            run.host = run.host or address
        if run is None or self._in_summary or address not in ("", run.address):
            run = self._start(PingRun(address, address))
        return run

    def _start(self, run: PingRun) -> PingRun:
        self.runs.append(run)
        self._run = run
        self._in_summary = False
        self._unknown = None
        return run
