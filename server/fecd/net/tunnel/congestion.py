"""Tells a full link from a lossy one. More parity helps on the second, and harms on the first.

There are three signs of a full link:

1. A queue builds up, so the round trip grows beyond its jitter. If the link also loses packets
   while its queue is empty, the queue must overflow too. TCP fills any queue, and on such a link it
   needs the parity more than the room.
2. Sending more brings no more through: the loss rises in step with the parity. This one needs no
   queue, and no timing from the other end.
3. Far more of the parity is lost than of the packets. A group's parity goes in a burst, and a full
   link with no queue drops the end of each burst, however long it is.

On any, the allowance of parity is cut to half of what was being sent, or less. It grows again
only while the link loses packets with no sign of being full. A link that just happens to get worse
can give the second sign too, so that cut is undone unless the loss falls.
"""

import functools
import itertools
import math
import statistics
from collections import deque
from typing import NamedTuple

from fecd.net.tunnel.link_loss import LossEstimate, Stretch

_QUEUE_SECONDS = 0.008  # the least that counts as a queue
_JITTER_MARGIN = 4
_JITTER_MARGIN_LATER = 5.5  # the shortest of many round trips lies further below the usual one
_LEAST_TRIPS = 6  # to know the jitter by
_ENOUGH_TRIPS = 16
_RECENT_TRIPS = 3  # all must be slow, since any one can be
_TRIPS_FOR_JITTER = 64
_BASE_SECONDS = 30  # the shortest round trip is remembered for once or twice this long

_OVERFLOW_FACTOR = 2  # parity that is planned for a loss still repairs most of twice that loss
_OVERFLOW_SECONDS = 2.0  # TCP slows down sooner than this

_EPOCH_PACKETS = 200  # enough to compare one loss with another
_TELLING_RISE = 1.08  # in datagrams for each packet
_DEVIATIONS = 3
_TELLING_PARITY = 200  # datagrams, to compare their loss with that of the packets
_TELLING_EXCESS = 0.15
_SETTLE_SECONDS = 0.5  # after a cut, for the queue to drain
_FIRST_PAUSE_SECONDS = 1.0
_LONGEST_PAUSE_SECONDS = 30.0
_LEAST_STEP = 0.1
_GROWTH = 1.5
_MOST_AFTER_A_CUT = 0.2
_CLEAN = 0.01  # less loss than this calls for no more parity, so a rise from it was not our doing


class QueueDelay:
    """The first sign: round trips that stay well above the shortest."""

    def __init__(self) -> None:
        self._trips: deque[float] = deque(maxlen=_TRIPS_FOR_JITTER)
        self._shortest = math.inf
        self._shortest_before = math.inf
        self._period_end = -math.inf

    def add(self, round_trip: float, now: float) -> None:
        """Takes one round trip, in seconds."""
        if now >= self._period_end:
            self._shortest_before = self._shortest
            self._shortest = math.inf
            self._period_end = now + _BASE_SECONDS
        self._shortest = min(self._shortest, round_trip)
        self._trips.append(round_trip)

    @property
    def is_empty(self) -> bool:
        """Whether the latest round trip was about as short as any."""
        shortest = min(self._shortest, self._shortest_before)
        return bool(self._trips) and self._trips[-1] < shortest + _QUEUE_SECONDS

    @property
    def has_queue(self) -> bool:
        """Whether datagrams have lately waited in a queue."""
        if len(self._trips) < _LEAST_TRIPS:
            return False
        trips = list(self._trips)
        queued = min(trips[-_RECENT_TRIPS:]) - min(self._shortest, self._shortest_before)
        # Only falls are counted, twice over, since a growing queue adds to the rises.
        falls = [max(earlier - later, 0) for earlier, later in itertools.pairwise(trips)]
        jitter = 2 * statistics.fmean(falls)
        if len(trips) < _ENOUGH_TRIPS:  # a mean of so few is often too low
            jitter = max(jitter, *falls)
        margin = _JITTER_MARGIN if len(trips) < _ENOUGH_TRIPS else _JITTER_MARGIN_LATER
        return queued > max(_QUEUE_SECONDS, margin * jitter)


class _Epoch(NamedTuple):
    """A stretch, and the datagrams that were sent for each of its packets."""

    stretch: Stretch
    cost: float

    @property
    def loss_variance(self) -> float:
        """Losses come in runs, which vary in length too."""
        sent, absent, runs = self.stretch
        run = max(absent, 1) / max(runs, 1)
        loss = max(absent, 1) / sent
        return loss * (1 - loss) * (2 * run - 1) / sent


class _Trial(NamedTuple):
    """A cut that stands only if the next epoch loses less than this."""

    loss_to_beat: float
    allowance_before: float


def _brought_no_more(before: _Epoch, after: _Epoch) -> bool:
    """The second sign: under half of the extra datagrams came through, and not by chance."""
    rise = after.cost / before.cost
    if rise < _TELLING_RISE or before.stretch.loss < _CLEAN:
        return False
    more_loss = after.stretch.loss - before.stretch.loss
    if_full = (1 - before.stretch.loss) * (1 - 1 / rise)
    by_chance = _DEVIATIONS * math.sqrt(before.loss_variance + after.loss_variance)
    return more_loss > max(if_full / 2, by_chance)


def _fared_worse(parity_sent: int, parity_heard: int, packets: _Epoch) -> bool:
    """The third sign: a much larger share of the parity was lost, and not by chance."""
    if packets.stretch.loss < _CLEAN:
        return False
    excess = 1 - parity_heard / parity_sent - packets.stretch.loss
    variance = packets.loss_variance * (1 + packets.stretch.sent / parity_sent)
    return excess > _TELLING_EXCESS + _DEVIATIONS * math.sqrt(variance)


class Congestion:
    """One sender's view of whether its link is full.

    `allowance` is the parity that may be sent for each packet.

    It is infinite until the link is found full.
    """

    def __init__(self) -> None:
        self.allowance = math.inf
        self.tolerates_queue = False  # on a lossy link; groups cost too much parity for that
        self.queue = QueueDelay()
        self._own_loss = LossEstimate()  # while the queue was empty
        self._behind_queue: deque[tuple[float, Stretch]] = deque()  # by the time of the report
        self._stretch = Stretch()
        self.packets_sent = 0  # totals, which the sender keeps up
        self.parity_sent = 0
        self._sent_before = 0, 0  # those totals, when this epoch began
        self._parity_before = 0, 0  # sent and heard, at the last comparison
        self._beside_parity = Stretch()  # what became of the packets since then
        self._parity_was_lost = False
        self._cheaper: _Epoch | None = None  # the last epoch before the cost began to rise
        self._last_cost = math.inf
        self._trial: _Trial | None = None
        self._settled_at = -math.inf
        self._may_grow_at = -math.inf
        self._pause = _FIRST_PAUSE_SECONDS

    def is_settling(self, now: float) -> bool:
        """Whether losses may still come from before the last cut."""
        return now < self._settled_at

    def update(self, stretch: Stretch, now: float) -> bool:
        """Takes a report's news. Returns whether the link is full, and the allowance was cut."""
        self._beside_parity = self._beside_parity.plus(stretch)
        if self.is_settling(now):
            self._start_epoch()
            return False
        self._stretch = self._stretch.plus(stretch)
        epoch = _Epoch(self._stretch, self._cost)
        if self._queue_does_harm(stretch, now):
            self._cut(epoch.cost, now)
            return True
        if self._stretch.sent < _EPOCH_PACKETS:
            return False
        if self._trial:
            if epoch.stretch.loss > self._trial.loss_to_beat:
                self.allowance = self._trial.allowance_before
            self._trial = None
        elif self._cheaper and _brought_no_more(self._cheaper, epoch):
            halfway = (self._cheaper.stretch.loss + epoch.stretch.loss) / 2
            self._trial = _Trial(halfway, self.allowance)
            self._cut(self._cheaper.cost, now)
            return True
        # A rise may spread over two epochs, so the comparison stands until the cost holds steady.
        if self._cheaper is None or epoch.cost < self._last_cost * _TELLING_RISE:
            self._cheaper = epoch
        self._last_cost = epoch.cost
        if epoch.stretch.absent and now >= self._may_grow_at:
            self._grow(epoch.cost - 1)
        self._start_epoch()
        return False

    def compare_parity(self, sent: int, heard: int, now: float) -> bool:
        """Takes the totals of parity. Returns whether they give the third sign, and it has cut."""
        sent_before, heard_before = self._parity_before
        parity = sent - sent_before
        if 0 <= parity < _TELLING_PARITY:
            return False
        packets = _Epoch(self._beside_parity, self._cost)
        self._parity_before = sent, heard
        self._beside_parity = Stretch()
        # A restart or an outage can make parity seem lost once, but not twice in a row.
        was_lost_before = self._parity_was_lost
        is_comparable = parity > 0 and heard >= heard_before and not self.is_settling(now)
        self._parity_was_lost = is_comparable and _fared_worse(
            parity, heard - heard_before, packets
        )
        if not (was_lost_before and self._parity_was_lost):
            return False
        self._parity_was_lost = False
        self._cut(min(packets.cost, 1 + _MOST_AFTER_A_CUT), now)
        return True

    def _queue_does_harm(self, stretch: Stretch, now: float) -> bool:
        """The first sign."""
        if not self.queue.has_queue:
            self._behind_queue.clear()
            if self.queue.is_empty:
                self._own_loss.add(stretch)
            return False
        if not (self.tolerates_queue and self._own_loss.has_losses):
            return True
        self._behind_queue.append((now, stretch))
        oldest_at, _ = self._behind_queue[0]
        if now < oldest_at + _OVERFLOW_SECONDS:
            return False
        lately = functools.reduce(Stretch.plus, (each for _, each in self._behind_queue))
        self._behind_queue.popleft()
        return lately.loss > _OVERFLOW_FACTOR * self._own_loss.seen.loss

    @property
    def _cost(self) -> float:
        """The datagrams sent for each packet, in this epoch."""
        packets_before, parity_before = self._sent_before
        return 1 + (self.parity_sent - parity_before) / max(self.packets_sent - packets_before, 1)

    def _cut(self, cost: float, now: float) -> None:
        self.allowance = min(self.allowance / 2, (cost - 1) / 2, _MOST_AFTER_A_CUT)
        if now > self._may_grow_at + 2 * _LONGEST_PAUSE_SECONDS:
            self._pause = _FIRST_PAUSE_SECONDS
        self._settled_at = now + _SETTLE_SECONDS
        self._may_grow_at = now + self._pause
        self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
        self._cheaper = None
        self._start_epoch()

    def _grow(self, used: float) -> None:
        """An allowance that is not being used has nothing to gain."""
        self.allowance = max(self.allowance, max(_GROWTH * used, used + _LEAST_STEP))

    def _start_epoch(self) -> None:
        self._stretch = Stretch()
        self._sent_before = self.packets_sent, self.parity_sent
