"""What a file says of a link, whatever its form."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fecd.channel.models import Trace
from fecd.coding.checks import check_limit

MAX_PACKETS = 16_000_000  # so that a trace fits one message


@dataclass(frozen=True, eq=False)
class LinkRecord(Trace):
    """A trace that was read from a file.

    `form` says what kind of file. `duplicates` and `reordered` count packets that came twice or
    late, which are not losses. `notes` say what the reader had to leave out or assume.
    """

    form: str = ""
    duplicates: int = 0
    reordered: int = 0
    notes: tuple[str, ...] = ()


class Arrivals:
    """Gathers numbered packets in the order in which they came. Numbers wrap at `modulus`."""

    def __init__(self, modulus: int | None) -> None:
        self._modulus = modulus
        self.delays: dict[int, float | None] = {}  # in seconds, by number
        self._known: list[int] = []  # the least and the greatest number that was sent
        self._newest = -math.inf
        self._duplicates = 0
        self._reordered = 0

    def note_sent(self, number: int) -> int:
        """Learns that a packet was sent. Returns its number, unwrapped."""
        if self._known and self._modulus:
            number = unwrap(number, self._known[1], self._modulus)
        self._known = [min([number, *self._known]), max([number, *self._known])]
        return number

    def note_arrival(self, number: int, delay: float | None = None) -> int:
        """Learns that a packet came. Returns its number, unwrapped."""
        number = self.note_sent(number)
        if number in self.delays:
            self._duplicates += 1
        else:
            self._reordered += number < self._newest
            self._newest = max(self._newest, number)
            self.delays[number] = delay
        return number

    @property
    def sent(self) -> range:
        """The numbers from the least to the greatest."""
        return range(self._known[0], self._known[1] + 1) if self._known else range(0)

    def record(self, form: str, sent: range | None = None, notes: Iterable[str] = ()) -> LinkRecord:
        """`sent` is for a file that says more of what was sent than its numbers show."""
        sent = sent or self.sent
        check_limit(
            "the number of packets that the record spans", sent.stop - sent.start, MAX_PACKETS
        )

        places = [number - sent.start for number in self.delays]
        lost = np.ones(len(sent), bool)
        lost[places] = False

        delays = None
        if places and None not in self.delays.values():
            delays = np.zeros(len(sent))
            delays[places] = list(self.delays.values())
        return LinkRecord(lost, delays, form, self._duplicates, self._reordered, tuple(notes))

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


def unwrap(number: int, near: int, modulus: int) -> int:
    """The number nearest to `near` that equals this one modulo `modulus`."""
    half = modulus // 2
    return near + (number - near + half) % modulus - half


def joined(records: list[LinkRecord]) -> LinkRecord:
    """Several runs of one form, end to end."""
    delays = [np.zeros(len(each.lost)) if each.delays is None else each.delays for each in records]
    has_delays = any(each.delays is not None for each in records)
    return LinkRecord(
        np.concatenate([each.lost for each in records]),
        np.concatenate(delays) if has_delays else None,
        records[0].form,
        sum(each.duplicates for each in records),
        sum(each.reordered for each in records),
    )
