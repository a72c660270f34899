"""What a file says of a link, whatever its form."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fecd.channel.models import Trace
from fecd.coding.checks import check_limit
from fecd.values import CodingError

MAX_PACKETS = 16_000_000  # so that a trace fits one message


@dataclass(frozen=True, eq=False)
class LinkRecord(Trace):
    """A trace that was read from a file.

    `form` says what kind of file. `duplicates` and `reordered` count packets that came twice or
    late, which are not losses. `notes` say what the reader had to leave out or assume, and
    `lines_passed_over` counts the lines that said nothing of the link.

    Without `has_order`, the file said only how many packets were lost. `lost` then has that many,
    in places that are made up.
    """

    form: str = ""
    duplicates: int = 0
    reordered: int = 0
    notes: tuple[str, ...] = ()
    lines_passed_over: int = 0
    has_order: bool = True

    @property
    def description(self) -> str:
        """How the file was read, in a few words."""
        return f"read as {self.form}; lines passed over: {self.lines_passed_over}"

    def check_replayable(self) -> None:
        """Raises CodingError unless it knows the fate of each packet."""
        if not self.has_order:
            raise CodingError(
                "the record says how many packets were lost, but not which, so it cannot be "
                "replayed; use the model that `fecd fit` gives for it"
            )


class Arrivals:
    """Gathers numbered packets in the order in which they came. The numbers do not wrap."""

    def __init__(self) -> None:
        self.delays: dict[int, float | None] = {}  # in seconds, by number
        self.duplicates = 0
        self._reordered = 0
        self._newest = -math.inf
        self._never_came: list[int] = []

    def note_sent(self, number: int) -> None:
        """Learns that a packet was sent."""
        self._never_came.append(number)

    def note_arrival(self, number: int, delay: float | None = None) -> None:
        """Learns that a packet came."""
        if number in self.delays:
            self.duplicates += 1
            return
        self.delays[number] = delay
        if number < self._newest:
            self._reordered += 1
        else:
            self._newest = number

    @property
    def sent(self) -> range:
        """The numbers from the least to the greatest."""
        known = [*self.delays, *self._never_came]
        return range(min(known), max(known) + 1) if known else range(0)

    def record(self, form: str, sent: range | None = None, notes: Iterable[str] = ()) -> LinkRecord:
        """The record of all that was noted.

        `sent` is for a file that says more of what was sent than its numbers show.
        """
        sent = sent or self.sent
        check_span(sent.stop - sent.start)

        places = [number - sent.start for number in self.delays]
        lost = np.ones(len(sent), bool)
        lost[places] = False

        delays = None
        if places and None not in self.delays.values():
            delays = np.zeros(len(sent))
            delays[places] = list(self.delays.values())
        return LinkRecord(lost, delays, form, self.duplicates, self._reordered, tuple(notes))

    def set_delays_from(self, sent_at: dict[int, float], came_at: dict[int, float]) -> None:
        """Works out delays from two clocks whose zeros and rates are unknown.

        A straight line through the times takes those out. The quickest packet then has a delay of 0.
        """
        sent = np.array([sent_at[number] for number in self.delays], float)
        came = np.array([came_at[number] for number in self.delays], float)
        if len(sent) < 3 or not np.ptp(sent):
            return
        sent -= sent.mean()
        came -= came.mean()
        lateness = came - sent * (sent @ came) / (sent @ sent)
        self.delays = dict(zip(self.delays, (lateness - lateness.min()).tolist(), strict=True))


def check_span(packets: int) -> None:
    """Raises LimitError for a record of too many packets."""
    check_limit("the number of packets that the record spans", packets, MAX_PACKETS)


def joined(records: list[LinkRecord]) -> LinkRecord:
    """Several runs of one form, end to end. It has delays only if each run with an arrival has."""
    arrived = [each for each in records if not each.lost.all()]
    delays = None
    if arrived and all(each.delays is not None for each in arrived):
        delays = np.concatenate(
            [np.zeros(len(each.lost)) if each.delays is None else each.delays for each in records]
        )
    return LinkRecord(
        lost=np.concatenate([each.lost for each in records]),
        delays=delays,
        form=records[0].form,
        duplicates=sum(each.duplicates for each in records),
        reordered=sum(each.reordered for each in records),
        notes=tuple(dict.fromkeys(note for each in records for note in each.notes)),
        has_order=all(each.has_order for each in records),
    )
