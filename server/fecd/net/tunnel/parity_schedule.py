"""Which scheme a session uses, and when it sends the parity that no new packet makes due.

There are two timers. The flush covers packets that have waited `--flush-ms` for parity. The tail
follows a burst, whose last packets get no help from later parity.
"""

import math

from fecd.coding.algebra import ceil_div
from fecd.net.tunnel.auto_parity import AutoParity
from fecd.net.tunnel.congestion import Congestion
from fecd.net.tunnel.settings import FIRST_OVERHEAD, EndSettings, Groups, SlidingWindow
from fecd.packets import DEFAULT_DATA, DEFAULT_PARITY, DEFAULT_WINDOW, Sender

_TAIL_FLUSHES = 5  # the silence before a tail, in flush times
_MOST_TAIL_PARITY = 3
_PACKETS_FOR_EACH_TAIL_PARITY = 3


class ParitySchedule:
    """One session's scheme and its timers. Call `due_parity` at the time `due`.

    `auto` is None for a scheme with a fixed amount of parity.
    """

    def __init__(self, settings: EndSettings, sender: Sender, congestion: Congestion) -> None:
        self._settings = settings
        self._sender = sender
        self._congestion = congestion
        self._flush_at = math.inf
        self._tail_at = math.inf
        self._burst_packets = 0
        self._had_outage = False
        self.last_sent_at = -math.inf
        self._use(settings.scheme)

    @property
    def due(self) -> float:
        """When the next timer goes off, or infinity."""
        return min(self._flush_at, self._tail_at)

    @property
    def has_auto_groups(self) -> bool:
        """Whether the scheme is `--group auto`."""
        return self.auto is not None and not self.has_window

    def note_sent(self, count: int, now: float) -> None:
        """Sets the timers, after the sender has sent so many packets."""
        flush_seconds = self._settings.flush_seconds
        if now - self.last_sent_at > flush_seconds:
            self._burst_packets = 0
        self._burst_packets += count
        self.last_sent_at = now

        pending = self._sender.pending
        if not pending:
            self._flush_at = math.inf
        elif pending <= count:  # or else an older packet has set it
            self._flush_at = now + flush_seconds
        self._tail_at = now + _TAIL_FLUSHES * flush_seconds if self.has_window else math.inf

        if self.auto:
            self.auto.note_sent(self._sender.sent - count, now)
            if self.auto.relies_on_requests:  # an offer shows the end of a burst
                self._flush_at = self._tail_at = math.inf

    def note_outage(self) -> None:
        """Learns that the link is cut."""
        self._had_outage = True
        if self.auto:
            self.auto.note_outage()

    def due_parity(self, now: float) -> list[bytes]:
        """The parity whose timer has gone off."""
        parity = []
        if now >= self._flush_at:
            self._flush_at = math.inf
            parity += self._sender.flush()
        if now >= self._tail_at:
            self._tail_at = math.inf
            parity += self._sender.repeat_parity(self._tail_size())
        return parity

    def move_to_window(self) -> list[bytes]:
        """Changes to `--overhead auto`. Returns the parity that was still owed."""
        owed = self._sender.slide(FIRST_OVERHEAD, DEFAULT_WINDOW)
        self._use(SlidingWindow(overhead=None))
        return owed

    def move_to_groups(self) -> list[bytes]:
        """Changes to `--group 10+4`. Returns the parity that was still owed."""
        owed = self._sender.regroup(DEFAULT_DATA, DEFAULT_PARITY)
        self._use(Groups())
        self.note_outage()  # it goes back to groups only when the answers have stopped
        return owed

    def _use(self, scheme: Groups | SlidingWindow) -> None:
        self.has_window = isinstance(scheme, SlidingWindow)
        self._congestion.allowance = self._congestion.ceiling = math.inf
        self._congestion.tolerates_queue = self.has_window
        self.auto = None
        if scheme.is_auto:
            self.auto = AutoParity(self._settings, scheme, self._sender, self._congestion)
            if self._had_outage:  # the first report that it reads will cover the whole session
                self.auto.note_outage()

    def _tail_size(self) -> int:
        """How many parity datagrams follow the latest burst, beside that of its flush."""
        burst = self._burst_packets
        size = ceil_div(burst, _PACKETS_FOR_EACH_TAIL_PARITY) if burst > 1 else 0
        if self.auto:
            last_packets = min(burst, _PACKETS_FOR_EACH_TAIL_PARITY)
            size = max(size, self.auto.parity_for_tail(last_packets, _MOST_TAIL_PARITY + 1) - 1)
        return min(size, _MOST_TAIL_PARITY)
