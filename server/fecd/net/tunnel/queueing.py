"""What round trips and losses show of a link's queue: whether it has one, and whether it overflows."""

import functools
import itertools
import math
import statistics
from collections import deque

from fecd.net.tunnel.link_loss import Losses, LossEstimate

_QUEUE_SECONDS = 0.008  # the least that counts as a queue
_JITTER_MARGIN = 4
_JITTER_MARGIN_LATER = 5.5  # the shortest of many round trips lies further below the usual one
_LEAST_TRIPS = 6  # to know the jitter by
_ENOUGH_TRIPS = 16
_RECENT_TRIPS = 3  # all must be slow, since any one can be
_TRIPS_FOR_JITTER = 64
_BASE_SECONDS = 30  # the shortest round trip is remembered for once or twice this long

_NEARLY_FULL = 0.75  # of the longest queue that has been seen
_LEAST_OWN_LOSSES = 2
_DOUBT_SECONDS = 1.0  # for a queue to vary, and so to show which losses are the link's own
_OVERFLOW_FACTOR = 2  # parity that is planned for a loss still repairs most of twice that loss
_OVERFLOW_SECONDS = 2.0  # TCP slows down sooner than this


class QueueDelay:
    """Finds a queue by round trips that stay well above the shortest."""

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
    def latest_delay(self) -> float:
        """The longer wait in the queue of the last two round trips, or infinity if none is timed."""
        return max(list(self._trips)[-2:]) - self._base if self._trips else math.inf

    @property
    def recent_delay(self) -> float:
        """The shortest wait in the queue of the last few round trips."""
        return min(list(self._trips)[-_RECENT_TRIPS:]) - self._base if self._trips else 0

    @property
    def longest_delay(self) -> float:
        """The longest recent wait in the queue."""
        return max(self._trips) - self._base if self._trips else 0

    @property
    def _base(self) -> float:
        """The round trip with no queue."""
        return min(self._shortest, self._shortest_before)

    @property
    def has_queue(self) -> bool:
        """Whether datagrams have lately waited in a queue."""
        if len(self._trips) < _LEAST_TRIPS:
            return False
        trips = list(self._trips)
        # Only falls are counted, twice over, since a growing queue adds to the rises.
        falls = [max(earlier - later, 0) for earlier, later in itertools.pairwise(trips)]
        jitter = 2 * statistics.fmean(falls)
        if len(trips) < _ENOUGH_TRIPS:  # a mean of so few is often too low
            jitter = max(jitter, *falls)
        margin = _JITTER_MARGIN if len(trips) < _ENOUGH_TRIPS else _JITTER_MARGIN_LATER
        return self.recent_delay > max(_QUEUE_SECONDS, margin * jitter)


class Overflow:
    """Tells the link's own losses from those of a full queue.

    A queue drops nothing until it is full. So what is lost while the round trip is well below its
    longest is the link's own loss. The queue overflows if much more than that is lost.
    """

    def __init__(self, queue: QueueDelay) -> None:
        self._queue = queue
        self.own_loss = LossEstimate()
        # With the queue's delay. A longer delay may yet show that the queue was not full then.
        self._perhaps_full: list[tuple[float, Losses]] = []
        self._recent: deque[tuple[float, Losses]] = deque()  # with the time of the report
        self._queue_seconds = 0.0  # how long there has been a queue
        self._had_no_queue_at = -math.inf

    def add(self, losses: Losses, now: float) -> None:
        """Takes what a report says."""
        self._recent.append((now, losses))
        while self._recent[0][0] < now - _OVERFLOW_SECONDS:
            self._recent.popleft()
        if not self._queue.has_queue:
            self._had_no_queue_at = now
        self._queue_seconds = now - self._had_no_queue_at

        unsorted = [*self._perhaps_full[-_TRIPS_FOR_JITTER:], (self._queue.latest_delay, losses)]
        nearly_full = max(_QUEUE_SECONDS, _NEARLY_FULL * self._queue.longest_delay)
        self._perhaps_full = []
        for delay, each in unsorted:
            if delay < nearly_full:
                self.own_loss.add(each)
            else:
                self._perhaps_full.append((delay, each))

    @property
    def is_likely(self) -> bool:
        """Whether the queue stays nearly full, and more is lost than the link's own loss."""
        stays_full = self._queue.recent_delay >= _NEARLY_FULL * self._queue.longest_delay
        loses_more = self._recent_total.loss > self.own_loss.seen.loss
        return self._queue.has_queue and stays_full and self.own_loss.is_enough and loses_more

    @property
    def outweighs_own_loss(self) -> bool:
        """Whether a queue matters more than the link's own loss: there is none, or far less."""
        own = self.own_loss.seen
        recent = self._recent_total
        if self._queue_seconds >= _OVERFLOW_SECONDS:
            return not 0 < recent.loss <= _OVERFLOW_FACTOR * own.loss
        if own.runs >= _LEAST_OWN_LOSSES:
            return False
        # The link may still be lossy, if too few packets crossed it before the queue filled.
        return recent.runs < _LEAST_OWN_LOSSES or self._queue_seconds > _DOUBT_SECONDS

    @property
    def _recent_total(self) -> Losses:
        return functools.reduce(Losses.plus, (each for _, each in self._recent), Losses())
