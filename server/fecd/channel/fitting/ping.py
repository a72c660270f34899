"""The output of ping on Linux, macOS, BSD and BusyBox, and of fping. Each line has a ping's number.

Lines are told by their shapes, since their words may be in any language.
"""

import re
from abc import ABC, abstractmethod
from dataclasses import replace

from fecd.channel.fitting.ping_runs import PingRun, Summary, record_of
from fecd.channel.fitting.record import LinkRecord, check_span
from fecd.values import CodingError

LONGEST_LINE = 400
ADDRESS = re.compile(
    r"(?<![\w.:])(?:\d{1,3}(?:\.\d{1,3}){3}|(?:[0-9a-f]{0,4}:){2,7}[0-9a-f]{1,4})(?!\w)",
    re.ASCII | re.IGNORECASE,
)
_DECIMAL = r"\d{1,9}(?:[.,]\d{1,9})?"
_CLOCK = re.compile(r"\[(\d{9,10}[.,]\d+)\] ?")  # from -D

_HEADING = re.compile(r"\bPING(?:6\(.*--> | )([^\s(]+?):? ?(?:\((.*?)\)|$| )")
_NUMBER = re.compile(r"(?:icmp_seq|icmp_req|\bseq)[= ](\d{1,9})")
_TRANSLATED_NUMBER = re.compile(r"[^\s=]=(\d{1,9})(?= +[^\s=]+=\d+ +[^\s=]+=\d)")
_TIME = re.compile(rf"[=<] ?({_DECIMAL}) ?([^\s\d.,=()]+)(?: +\(.*)?$")
_HOP_LIMIT = re.compile(r"(?i) (?:ttl|hlim)=\d")
_CUT_REPLY = re.compile(r"\d+ bytes from .*seq=\d+ ?[tl]*$")
_SECONDS_IN = {"s": 1.0, "sec": 1.0, "us": 1e-6, "usec": 1e-6}  # any other word means ms
_SUMMARY_TITLE = re.compile(r"--- .* ---$")
_SUMMARY = re.compile(r"[^\d=]*(\d{1,12})[^\d=]+(\d{1,12})(?:[^\d=][^=]*)?$")
_ENGLISH_SUMMARY = re.compile(r"(\d{1,12}) packets transmitted(?:, (\d{1,12}) )?")

_FPING_LINE = re.compile(r"(\S+) +: +\[(\d{1,9})\]")
_FPING_FATE = re.compile(rf" *, *(?:timed out|(?:duplicate for .*)?\d+ bytes *, *({_DECIMAL}) ms)")
_FPING_SUMMARY = re.compile(r"(\S+) +: xmt/rcv/%loss = (\d{1,12})/(\d{1,12})/")
_FPING_LIST = re.compile(r"(\S+) +:((?: (?:-|\d{1,9}\.\d+|\d{3,9}))++)$")  # from -C


def read_ping(lines: list[str], host: str | None) -> LinkRecord | None:
    """Reads a log of ping, joining several runs to one host. None if the lines are not ping's."""
    return _PingLog().read(lines, host)


def read_fping(lines: list[str], host: str | None) -> LinkRecord | None:
    """Reads a log of fping. None if the lines are not fping's."""
    return _FpingLog().read(lines, host)


def seconds_in(milliseconds: str) -> float:
    """A time that ping wrote in milliseconds."""
    return _decimal(milliseconds) / 1000


def _decimal(number: str) -> float:
    """A number with a point or a comma."""
    return float(number.replace(",", "."))


class _Log(ABC):
    form: str

    def __init__(self) -> None:
        self._runs: list[PingRun] = []
        self._open: dict[str, PingRun] = {}  # those with no summary yet, by address

    def read(self, lines: list[str], host: str | None) -> LinkRecord | None:
        passed_over = sum(
            not self._take(line, line_number) for line_number, line in enumerate(lines, 1) if line
        )
        if all(run.is_empty for run in self._runs):
            return None
        return replace(record_of(self._runs, self.form, host), lines_passed_over=passed_over)

    @abstractmethod
    def _take(self, line: str, line_number: int) -> bool:
        """Says whether the line was one of this form's."""

    def _start(self, run: PingRun) -> PingRun:
        self._runs.append(run)
        self._open[run.address] = run
        return run

    def _end(self, run: PingRun, summary: Summary) -> None:
        if summary.received > summary.sent:
            raise CodingError(f"line {summary.line} has more pings received than sent")
        run.summary = summary
        self._open.pop(run.address, None)


class _PingLog(_Log):
    form = "ping"

    def __init__(self) -> None:
        super().__init__()
        self._title = ""  # of the summary that the next line has

    def _take(self, line: str, line_number: int) -> bool:
        line = line[:LONGEST_LINE]
        number = _NUMBER.search(line) or _TRANSLATED_NUMBER.search(line)
        if number:
            self._take_ping(line, number)
            return True
        if _SUMMARY_TITLE.search(line):
            self._title = line
            return True
        if self._take_summary(line, line_number):
            return True
        heading = _HEADING.search(line)
        if heading and re.search(r"\d.*\d", line):
            self._take_heading(line, heading[1])
            return True
        return "min/avg/max" in line

    def _take_heading(self, line: str, host: str) -> None:
        address = ADDRESS.search(line, line.rfind("-->") + 1)
        # Linux's iputils numbers its pings from 1, and these others from 0.
        is_bsd_or_busybox = "): " in line  # PING host (192.0.2.1): 56 data bytes
        is_bsd_ping6 = "PING6" in line
        is_solaris = f"{host}: " in line  # PING host: 56 data bytes
        first = 0 if is_bsd_or_busybox or is_bsd_ping6 or is_solaris else 1
        self._start(PingRun(host, address[0] if address else host, first, wraps=True))

    def _take_ping(self, line: str, number: re.Match[str]) -> None:
        time = _TIME.search(line, number.end())
        came = bool(time or _HOP_LIMIT.search(line, number.end()) or _CUT_REPLY.match(line))
        addresses = ADDRESS.findall(line, 0, number.start()) if came else []
        run = self._run_for(addresses[-1] if addresses else "")
        if "DUP!" in line:
            run.marked_duplicates += 1
            return

        delay = None
        if time:
            delay = _decimal(time[1]) * _SECONDS_IN.get(time[2], 1e-3)
        run.add(int(number[1]), came=came, delay=delay)
        clock = _CLOCK.match(line)
        if clock:
            run.times.append(_decimal(clock[1]))  # seconds since 1970

    def _run_for(self, address: str) -> PingRun:
        """The run that a reply belongs to. Pings of several hosts may share one file."""
        if address in self._open:
            return self._open[address]
        latest = next(reversed(self._open.values()), None)
        if latest and not address:
            return latest
        if latest and not any(latest.came):  # a host may answer from another address
            del self._open[latest.address]
            latest.address = address
            latest.host = latest.host or address
            self._open[address] = latest
            return latest
        return self._start(PingRun(address, address, wraps=True))

    def _take_summary(self, line: str, line_number: int) -> bool:
        title = self._title.split()
        self._title = ""
        totals = _ENGLISH_SUMMARY.search(line) or (_SUMMARY.match(line) if title else None)
        if not totals:
            return False
        check_span(int(totals[1]))
        if totals[2] is None:
            raise CodingError(f"line {line_number} does not say how many pings came back")

        named = [run for run in self._open.values() if run.host in title]
        run = named[-1] if named else self._run_for("")
        if run.first is None:
            run.first = 0 if "packets received" in line else 1
        self._end(run, Summary(int(totals[1]), int(totals[2]), line_number))
        return True


class _FpingLog(_Log):
    form = "fping"

    def _take(self, line: str, line_number: int) -> bool:
        clock = _CLOCK.match(line)
        start = clock.end() if clock else 0
        if ping := _FPING_LINE.match(line, start):
            fate = _FPING_FATE.match(line, ping.end())
            if fate is None:
                raise CodingError(f"line {line_number} does not say whether its ping came back")
            self._take_ping(ping[1], int(ping[2]), fate[1])
        elif totals := _FPING_SUMMARY.match(line, start):
            self._end(
                self._run_for(totals[1]), Summary(int(totals[2]), int(totals[3]), line_number)
            )
        elif listed := _FPING_LIST.match(line, start):
            self._take_list(listed[1], listed[2].split(), line_number)
        elif self._runs and "% loss)" in line:
            raise CodingError(f"line {line_number} has no host and number before its ping")
        else:
            return False
        return True

    def _take_ping(self, host: str, number: int, time: str | None) -> None:
        run = self._run_for(host)
        if number == 0 and run.numbers and run.numbers[-1] > 1:  # fping was started again
            run = self._start(PingRun(run.host, run.host))
        run.add(number, came=time is not None, delay=seconds_in(time) if time else None)

    def _take_list(self, host: str, times: list[str], line_number: int) -> None:
        run = self._run_for(host)
        if not run.numbers:
            for number, time in enumerate(times):
                self._take_ping(host, number, None if time == "-" else time)
        self._end(run, Summary(len(times), len(times) - times.count("-"), line_number))

    def _run_for(self, host: str) -> PingRun:
        host = host.lower()
        return self._open.get(host) or self._start(PingRun(host, host))

    def _end(self, run: PingRun, summary: Summary) -> None:
        run.first = 0
        super()._end(run, summary)
