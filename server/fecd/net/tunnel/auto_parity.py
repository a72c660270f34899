"""`--group auto` and `--overhead auto`: as much parity as the loss calls for, and the link has room
for.
"""

import bisect
import math
from collections import deque

from fecd.net.tunnel.congestion import Congestion
from fecd.net.tunnel.link_loss import Losses, LossEstimate, ReportReader
from fecd.net.tunnel.repair_responder import last_try_copies
from fecd.net.tunnel.settings import FIRST_OVERHEAD, EndSettings, Groups, SlidingWindow
from fecd.packets import MAX_BLOCK_DATAGRAMS, NEWEST_NUMBERS, LossReport, PromptReport, Sender

MAX_GROUP_PARITY = 40
_WINDOW_MODELLED = 64  # a window does at least as well as a group of this many of its packets
_MOST_FOR_A_WINDOW = 2  # parity for each packet
_FIRST_TAIL_PARITY = 3  # before the loss is known; it is enough for 5%
_LEAST_OVERHEAD = 0.02
_OVERHEAD_BESIDE_REQUESTS = 0.01
_TRIES_TO_RELY_ON = 2  # before the loss is known
_MOST_TRIES = 8
_LEAST_LOSS = 0.001
_TRIM_SECONDS = 10.0
_SEND_TIME_SECONDS = 0.001  # how exactly the times of sending are kept
_SEND_TIMES = 4096
# Runs of losses that last so long are an outage, which no parity could bridge.
_OUTAGE_SECONDS = 2.0
_LEAST_OUTAGE_RUN = 4


class AutoParity:
    """Sets a sender's parity from the reports about its session."""

    def __init__(
        self,
        settings: EndSettings,
        scheme: Groups | SlidingWindow,
        sender: Sender,
        congestion: Congestion,
    ) -> None:
        self._settings = settings
        self._scheme = scheme
        self._sender = sender
        self._reader = ReportReader()
        self._estimate = LossEstimate()
        self._send_times: deque[tuple[int, float]] = deque(maxlen=_SEND_TIMES)
        self._first_after_outage = 0  # the number of a packet
        self._parity: int | None = None
        self.congestion = congestion
        self._trimmed_until = -math.inf
        self._tries = 0
        self.relies_on_requests = False  # and sends next to no parity ahead

    def note_sent(self, first: int, now: float) -> None:
        """Learns that the packets from number `first` on were just sent."""
        times = self._send_times
        if times and first < times[-1][0]:  # a new session
            times.clear()
            self._first_after_outage = 0
        if not times or now - times[-1][1] >= _SEND_TIME_SECONDS:
            times.append((first, now))

    def note_outage(self) -> None:
        """Learns that the link is cut, so that the loss of the packets so far is not held against it."""
        self._first_after_outage = self._sender.sent

    def parity_for_tail(self, packets: int, most: int) -> int:
        """The parity that a burst's last packets need to meet the target, as no more will follow."""
        if not self._estimate.is_enough:
            return _FIRST_TAIL_PARITY
        parity = self._estimate.least_parity(max(packets, 1), 1, most, self._target_loss)
        return most if parity is None else parity

    def allow_for_requests(self, tries: int) -> None:
        """Learns how many times a lost packet can be repaired on request."""
        if tries == self._tries:
            return
        self._tries = tries
        self.relies_on_requests = False
        if self._estimate.is_enough or tries >= _TRIES_TO_RELY_ON:
            self._choose()
        else:
            self._sender.set_overhead(FIRST_OVERHEAD)

    def take_report(self, report: LossReport, now: float) -> list[bytes]:
        """Follows a report. Returns the parity that was still owed, if the groups changed."""
        losses = self._reader.read(report)
        if losses is None:
            self._estimate = LossEstimate()
            return []
        if not losses.sent:
            return []
        newest = self._newest_in(report)
        if isinstance(report, PromptReport):
            self._time_round_trip(newest, now)
        # An outage would raise the parity, and a second would then look like a full link.
        if self._covers_an_outage(losses, first=newest + 1 - int(losses.sent)):
            return []
        if self.congestion.update(losses, now):
            self._back_off()
        elif not self.congestion.is_settling(now):
            self._estimate.add(losses)
            self._trim_to_own_loss(now)
        return self._choose() if self._estimate.is_enough else []

    def take_parity_totals(self, sent: int, heard: int, now: float) -> None:
        """Learns how much of the parity so far has arrived."""
        if self.congestion.compare_parity(sent, heard, now):
            self._back_off()

    def _trim_to_own_loss(self, now: float) -> None:
        """After a likely overflow, allows only the parity that the link's own loss needs."""
        overflow = self.congestion.overflow
        if overflow.is_likely:
            self._trimmed_until = now + _TRIM_SECONDS
        self.congestion.ceiling = math.inf
        if isinstance(self._scheme, SlidingWindow) and now < self._trimmed_until:
            self.congestion.ceiling = self._overhead_for(overflow.own_loss, self._scheme)

    def _back_off(self) -> None:
        self._settings.metrics.backoffs.inc()
        self._estimate = LossEstimate()  # its losses were of our own making

    def _newest_in(self, report: LossReport) -> int:
        """The number of the last packet that a report covers. Only a prompt one says it exactly."""
        last = self._sender.sent - 1
        if not isinstance(report, PromptReport):
            return last
        return last - (last - report.newest) % NEWEST_NUMBERS

    def _sent_at(self, number: int) -> float | None:
        """When a packet was sent, or None if that is too long ago."""
        after = bisect.bisect_right(self._send_times, (number, math.inf))
        return self._send_times[after - 1][1] if after else None

    def _time_round_trip(self, newest: int, now: float) -> None:
        sent_at = self._sent_at(newest)
        if sent_at is not None:
            self.congestion.queue.add(now - sent_at, now)

    def _covers_an_outage(self, losses: Losses, first: int) -> bool:
        """Whether these losses, from packet `first` on, came of a cut.

        The heartbeat shows that. Where there is none, so does the time that the losses lasted.
        """
        if 0 <= first < self._first_after_outage:
            return True
        if losses.absent < _LEAST_OUTAGE_RUN * max(losses.runs, 1):
            return False
        began = self._sent_at(first)
        ended = self._sent_at(first + int(losses.absent) - 1)
        return began is not None and ended is not None and ended - began >= _OUTAGE_SECONDS

    def _choose(self) -> list[bytes]:
        """Sets the parity for the estimated loss. Returns what is owed, if the groups change."""
        if isinstance(self._scheme, Groups):
            return self._choose_group_parity(self._scheme)
        self.relies_on_requests = self._tries > 0 and self._estimate.seen.loss <= self._target_loss
        if self.relies_on_requests:
            self._sender.set_overhead(_OVERHEAD_BESIDE_REQUESTS)
        else:
            self._sender.set_overhead(self._overhead_for(self._estimate, self._scheme))
        return []

    def _overhead_for(self, loss: LossEstimate, scheme: SlidingWindow) -> float:
        data = min(scheme.window, _WINDOW_MODELLED)
        parity = self._least_parity(loss, data, depth=1, most=_MOST_FOR_A_WINDOW * data)
        return max(parity / data, _LEAST_OVERHEAD)

    def _choose_group_parity(self, scheme: Groups) -> list[bytes]:
        most = min(MAX_GROUP_PARITY, MAX_BLOCK_DATAGRAMS // scheme.depth - scheme.data)
        parity = max(self._least_parity(self._estimate, scheme.data, scheme.depth, most), 1)
        if parity == self._parity:
            return []
        self._parity = parity
        self._settings.metrics.group.labels("parity").set(parity)
        return self._sender.reshape(scheme.data, parity, scheme.depth)

    @property
    def _target_loss(self) -> float:
        """What parity ahead may leave lost, for the repairs on request to take their share."""
        if not self._tries:
            return self._settings.target_loss
        chances = min(self._tries - 1 + last_try_copies(self._tries), _MOST_TRIES)
        left_by_requests: float = max(self._estimate.seen.loss, _LEAST_LOSS) ** chances
        return min(self._settings.target_loss / left_by_requests, 1)

    def _least_parity(self, loss: LossEstimate, data: int, depth: int, most: int) -> int:
        parity = loss.least_parity(data, depth, most, self._target_loss)
        if parity is None:
            self._settings.warn_once(
                "the link loses too much for auto to meet --target-loss",
                loss=round(loss.seen.loss, 3),
            )
            return most
        return parity
