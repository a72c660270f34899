"""Tells a full link from a lossy one. More parity helps on the second, and harms on the first.

There are three signs of a full link:

1. A queue builds up, so the round trip grows beyond its jitter. If the link also loses packets
   with room in its queue, the queue must overflow too. TCP fills any queue, and on such a link it
   needs the parity more than the room.
2. Sending more brings no more through: the loss rises in step with the parity. This one needs no
   queue, and no timing from the other end.
3. Far more of the parity is lost than of the packets. A group's parity goes in a burst, and a full
   link with no queue drops the end of each burst, however long it is.

On any of them, the allowance of parity is cut to half of what was being sent, or less. It grows again
only while the link loses packets with no sign of being full. A link that just happens to get worse
can give the second sign too, so that cut is undone unless the loss falls.
"""

import math
from typing import NamedTuple

from fecd.net.tunnel.link_loss import Losses
from fecd.net.tunnel.queueing import Overflow, QueueDelay

_SAMPLE_PACKETS = 200  # enough to compare one loss with another
_SIGNIFICANT_RISE = 1.08  # in datagrams for each packet
_DEVIATIONS = 3
_ENOUGH_PARITY = 200  # datagrams, to compare their loss with that of the packets
_SIGNIFICANT_EXCESS = 0.15
_SETTLE_SECONDS = 0.5  # after a cut, for the queue to drain
_FIRST_PAUSE_SECONDS = 1.0
_LONGEST_PAUSE_SECONDS = 30.0
_LEAST_STEP = 0.1
_GROWTH = 1.5
_MOST_AFTER_A_CUT = 0.2
_CLEAN = 0.01  # less loss than this calls for no more parity, so a rise from it was not our doing


class _Sample(NamedTuple):
    """The losses among some packets, and their cost: the datagrams sent for each."""

    losses: Losses
    cost: float

    @property
    def loss_variance(self) -> float:
        """The variance of the measured loss. It allows for runs, which vary in length too."""
        sent, absent, runs = self.losses
        run = max(absent, 1) / max(runs, 1)
        loss = max(absent, 1) / sent
        return loss * (1 - loss) * (2 * run - 1) / sent


class _TentativeCut(NamedTuple):
    """A cut that stands only if the next sample loses less than this."""

    loss_to_beat: float
    allowance_before: float


def _extra_parity_was_lost(before: _Sample, after: _Sample) -> bool:
    """The second sign of a full link: under half of the extra datagrams came through, and not by chance."""
    rise = after.cost / before.cost
    if rise < _SIGNIFICANT_RISE or before.losses.loss < _CLEAN:
        return False
    more_loss = after.losses.loss - before.losses.loss
    if_full = (1 - before.losses.loss) * (1 - 1 / rise)
    by_chance = _DEVIATIONS * math.sqrt(before.loss_variance + after.loss_variance)
    return more_loss > max(if_full / 2, by_chance)


def _lost_far_more_parity(parity_sent: int, parity_heard: int, packets: _Sample) -> bool:
    """The third sign of a full link: a much larger share of the parity was lost, and not by chance."""
    if packets.losses.loss < _CLEAN:
        return False
    excess = 1 - parity_heard / parity_sent - packets.losses.loss
    variance = packets.loss_variance * (1 + packets.losses.sent / parity_sent)
    return excess > _SIGNIFICANT_EXCESS + _DEVIATIONS * math.sqrt(variance)


class Congestion:
    """One sender's view of whether its link is full.

    `allowance` is the parity for each packet that the link has room for. It is infinite until the
    link is found full.
    """

    def __init__(self) -> None:
        self.allowance = math.inf
        self.ceiling = math.inf  # a further limit on parity, which `AutoParity` sets
        self.tolerates_queue = False  # on a lossy link; groups cost too much parity for that
        self.queue = QueueDelay()
        self.overflow = Overflow(self.queue)
        self._losses = Losses()
        self.packets_sent = 0  # totals, which the sender keeps up
        self.parity_sent = 0
        self._sent_before = 0, 0  # those totals, when this sample began
        self._parity_before = 0, 0  # sent and heard, at the last comparison
        self._losses_beside_parity = Losses()  # what became of the packets since then
        self._parity_was_lost = False
        self._cheaper: _Sample | None = None  # the last sample before the cost began to rise
        self._last_cost = math.inf
        self._tentative_cut: _TentativeCut | None = None
        self._settled_at = -math.inf
        self._may_grow_at = -math.inf
        self._pause = _FIRST_PAUSE_SECONDS

    @property
    def parity_limit(self) -> float:
        """The parity that may now be sent for each packet."""
        return min(self.allowance, self.ceiling)

    def is_settling(self, now: float) -> bool:
        """Whether losses may still come from before the last cut."""
        return now < self._settled_at

    def update(self, losses: Losses, now: float) -> bool:
        """Takes what a report says. Returns whether the link is full, and the allowance was cut."""
        self._losses_beside_parity = self._losses_beside_parity.plus(losses)
        self.overflow.add(losses, now)
        if self.is_settling(now):
            self._start_sample()
            return False
        self._losses = self._losses.plus(losses)
        sample = _Sample(self._losses, self._cost)
        if self._queue_does_harm:
            self._cut(sample.cost, now)
            return True
        if self._losses.sent < _SAMPLE_PACKETS:
            return False
        if self._tentative_cut:
            if sample.losses.loss > self._tentative_cut.loss_to_beat:
                self.allowance = self._tentative_cut.allowance_before
            self._tentative_cut = None
        elif self._cheaper and _extra_parity_was_lost(self._cheaper, sample):
            halfway = (self._cheaper.losses.loss + sample.losses.loss) / 2
            self._tentative_cut = _TentativeCut(halfway, self.allowance)
            self._cut(self._cheaper.cost, now)
            return True
        # A rise may spread over two samples, so the comparison stands until the cost holds steady.
        if self._cheaper is None or sample.cost < self._last_cost * _SIGNIFICANT_RISE:
            self._cheaper = sample
        self._last_cost = sample.cost
        if sample.losses.absent and now >= self._may_grow_at:
            self._grow(sample.cost - 1)
        self._start_sample()
        return False

    def compare_parity(self, sent: int, heard: int, now: float) -> bool:
        """Takes the totals of parity. Returns whether the link is full, and the allowance was cut."""
        sent_before, heard_before = self._parity_before
        parity = sent - sent_before
        if 0 <= parity < _ENOUGH_PARITY:
            return False
        packets = _Sample(self._losses_beside_parity, self._cost)
        self._parity_before = sent, heard
        self._losses_beside_parity = Losses()
        # A restart or an outage can make parity seem lost once, but not twice in a row.
        was_lost_before = self._parity_was_lost
        is_comparable = parity > 0 and heard >= heard_before and not self.is_settling(now)
        self._parity_was_lost = is_comparable and _lost_far_more_parity(
            parity, heard - heard_before, packets
        )
        if not (was_lost_before and self._parity_was_lost):
            return False
        self._parity_was_lost = False
        self._cut(min(packets.cost, 1 + _MOST_AFTER_A_CUT), now)
        return True

    @property
    def _queue_does_harm(self) -> bool:
        """The first sign of a full link."""
        if not self.queue.has_queue:
            return False
        return not self.tolerates_queue or self.overflow.outweighs_own_loss

    @property
    def _cost(self) -> float:
        """The datagrams sent for each packet, in this sample."""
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
        self._start_sample()

    def _grow(self, used: float) -> None:
        """Raises the allowance to a step above the parity in use, if it is not there already."""
        self.allowance = max(self.allowance, max(_GROWTH * used, used + _LEAST_STEP))

    def _start_sample(self) -> None:
        self._losses = Losses()
        self._sent_before = self.packets_sent, self.parity_sent
