"""One run of ping: what its lines said, checked against its summary."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fecd.channel.fitting.numbering import unwrap_numbers
from fecd.channel.fitting.record import Arrivals, LinkRecord, check_span, joined
from fecd.coding.checks import quoted
from fecd.values import CodingError

_SEQUENCE_NUMBERS = 1 << 16
_HOSTS_NAMED = 8


class Summary(NamedTuple):
    """The totals that end a run, and the line that has them."""

    sent: int
    received: int
    line: int


@dataclass
class PingRun:
    """A run's pings, as columns with an entry for each line that tells of one.

    `first` is the number of its first ping, where a heading shows that none is left out.
    """

    host: str
    address: str = ""
    first: int | None = None
    wraps: bool = False
    summary: Summary | None = None
    numbers: list[int] = field(default_factory=list)
    came: list[bool] = field(default_factory=list)
    delays: list[float | None] = field(default_factory=list)
    times: list[float] = field(default_factory=list)  # by the clock, if the lines have them
    marked_duplicates: int = 0
    errors_counted_as_replies: int = 0  # Windows does so with a router's "unreachable"

    def add(self, number: int, *, came: bool, delay: float | None = None) -> None:
        """Notes a line that tells of one ping."""
        self.numbers.append(number)
        self.came.append(came)
        self.delays.append(delay)

    @property
    def is_empty(self) -> bool:
        """Whether it says nothing of any ping."""
        return not self.numbers and not (self.summary and self.summary.sent)


def record_of(runs: list[PingRun], form: str, host: str | None) -> LinkRecord:
    """The runs of one host, end to end. Raises CodingError if it is not clear which."""
    runs = _runs_of([run for run in runs if not run.is_empty], host)
    check_span(sum(run.summary.sent for run in runs if run.summary))
    records = []
    packets = 0
    for run in runs:
        records.append(_record(run, form))
        packets += len(records[-1].lost)
        check_span(packets)
    return joined(records)


def _runs_of(runs: list[PingRun], host: str | None) -> list[PingRun]:
    names = {run.address: run.host for run in runs if run.host not in ("", run.address)}
    hosts = list(dict.fromkeys(names.get(run.host, run.host) for run in runs if run.host))
    listed = ", ".join(map(quoted, hosts[:_HOSTS_NAMED]))
    if host is None:
        if len(hosts) > 1:
            raise CodingError(
                f"it has pings of {len(hosts)} hosts, and each is a link of its own: {listed}. "
                "Pick one with --host, or beside --trace, with --trace-host"
            )
        return runs
    chosen = [run for run in runs if host in (run.host, run.address)]
    if not chosen:
        raise CodingError(
            f"it has no pings of {quoted(host)}, only of {listed or 'an unnamed host'}"
        )
    return chosen


def _record(run: PingRun, form: str) -> LinkRecord:
    arrivals = Arrivals()
    arrivals.duplicates = run.marked_duplicates
    numbers, notes = _numbers_of(run)
    for number, came, delay in zip(numbers, run.came, run.delays, strict=True):
        if came:
            arrivals.note_arrival(number, delay)
        else:
            arrivals.note_sent(number)

    seen = arrivals.sent
    first = seen.start if run.first is None else min(run.first, seen.start)
    summary = run.summary
    if summary is None:
        return arrivals.record(form, range(first, seen.stop), notes)

    replies = len(arrivals.delays)
    if replies > summary.received or len(seen) > summary.sent:
        raise CodingError(
            f"line {summary.line} says that {summary.received} of {summary.sent} pings came back, "
            f"but the lines above it show {replies} of {len(seen)}"
        )
    if replies + run.errors_counted_as_replies < summary.received:
        return _from_summary(summary, form, run.errors_counted_as_replies)

    if summary.sent - len(seen) >= _SEQUENCE_NUMBERS and run.wraps and replies:
        notes.append(
            "only the summary shows an outage of 65536 pings or more, so it is put at the end; "
            "`ping -D` would show where it was"
        )
    first = max(first, seen.stop - summary.sent) if seen else 0
    return arrivals.record(form, range(first, first + summary.sent), notes)


def _numbers_of(run: PingRun) -> tuple[list[int], list[str]]:
    """The run's numbers with their wraps undone, and notes on that."""
    if not run.wraps:
        return run.numbers, []
    numbers, unproven = unwrap_numbers(run.numbers, _SEQUENCE_NUMBERS, run.times)
    if not unproven or run.summary:
        return numbers, []

    place = unproven[0]
    jump = f"the numbers go back from {run.numbers[place - 1]} to {run.numbers[place]}"
    may_be_a_new_run = run.first is None or run.times or run.numbers[place] <= 1
    if may_be_a_new_run:
        raise CodingError(
            f"{jump}, and nothing shows whether that is a new run or a long outage; "
            "keep each run's heading and summary in the file"
        )
    return numbers, [f"{jump}, which is read as an outage, since no new run starts there"]


def _from_summary(summary: Summary, form: str, errors: int) -> LinkRecord:
    lost = np.arange(summary.sent) >= summary.received - errors
    np.random.default_rng(0).shuffle(lost)
    note = (
        "the log lacks a line for each reply, so the loss is its summary's, "
        "and runs of loss and delays are unknown"
    )
    return LinkRecord(lost, form=form, notes=(note,), has_order=False)
