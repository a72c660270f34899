"""The cheapest sliding windows that meet a loss target, for the `loss` model and an ideal code.

Think of the lost packets as a queue, which each parity datagram that arrives shortens by one. All
that are waiting are rebuilt when the queue empties.

1. Follow the chances of each length of queue, datagram by datagram, until they settle. Beside each,
   keep the mean number of packets that are waiting.
2. By Little's law, the mean of that number gives the mean wait.
3. A packet is lost for good if too little parity arrives to reach it before it leaves the window,
   and it takes all that were waiting with it. Adding that up over every packet counts some twice,
   so it gives an upper bound.
"""

import bisect
from functools import cache

import numpy as np
from numpy.typing import NDArray

from fecd.channel.models import Loss
from fecd.coding.algebra import probability
from fecd.coding.checks import check_count
from fecd.packets import DEFAULT_WINDOW, MAX_WINDOW
from fecd.values import WindowRecommendation

_CYCLE = 20  # packets; overheads go in steps of one parity datagram for this many
_MOST_PARITY = 2 * _CYCLE
_WINDOWS = (16, 32, 64, 128, 256)
_LONGEST_QUEUE = 192  # a longer one counts as lost
_MOST_CYCLES = 150
_SETTLED = 0.002
_ARRIVED, _LOST = range(2)

_Chances = NDArray[np.float64]


class WindowOdds:
    """Bounds on what a sliding window loses, with `parity` datagrams for each 20 packets.

    `packet_loss` is the bound, and `mean_wait` is in packets.

    >>> f"{WindowOdds(0.05, None, parity=5, window=64).mean_wait:.1f}"
    '2.7'
    """

    def __init__(self, loss: float, burst: float | None, parity: int, window: int) -> None:
        after_delivery, after_loss = Loss(loss, burst).chances
        # [the fate of a datagram, that of the one before]
        self._step = np.array([[1 - after_delivery, 1 - after_loss], [after_delivery, after_loss]])
        self._parity_after = [
            (place + 1) * parity // _CYCLE - place * parity // _CYCLE for place in range(_CYCLE)
        ]
        self._too_little = [self._chance_of_too_little(place, window) for place in range(_CYCLE)]
        # [chance, or chance times the packets waiting; the last datagram's fate; the queue]
        self._state = np.zeros((2, 2, _LONGEST_QUEUE + 1))
        self._state[0, :, 0] = 1 - loss, loss
        self.packet_loss = 0.0
        waiting = 0.0
        for cycle in range(_MOST_CYCLES):
            before = self.packet_loss
            self.packet_loss, waiting = self._follow_cycle()
            has_settled = self.packet_loss <= before * (1 + _SETTLED)
            if self.packet_loss > loss or (has_settled and cycle * _CYCLE > window):
                break
        else:
            self.packet_loss = loss
        self.packet_loss = min(self.packet_loss, loss)
        self.mean_wait = waiting / loss if loss else 0.0

    def _follow_cycle(self) -> tuple[float, float]:
        """The packets lost for good, and those waiting, for each packet of the cycle."""
        lost = 0.0
        waiting = 0.0
        for place, parity in enumerate(self._parity_after):
            self._send_packet()
            lost += float(self._state[1, _LOST] @ self._too_little[place])
            for _ in range(parity):
                self._send_parity()
            waiting += float(self._state[1].sum())
        return lost / _CYCLE, waiting / _CYCLE

    def _send_packet(self) -> None:
        state = self._step @ self._state
        before = state[:, _LOST].copy()
        before[1] += before[0]  # one more is waiting
        state[:, _LOST, 0] = 0
        state[:, _LOST, 1:] = before[:, :-1]
        state[:, _LOST, -1] += before[:, -1]
        self._state = state

    def _send_parity(self) -> None:
        state = self._step @ self._state
        before = state[:, _ARRIVED].copy()
        state[:, _ARRIVED, :-1] = before[:, 1:]
        state[:, _ARRIVED, -1] = 0
        state[0, _ARRIVED, 0] += before[0, 0]
        state[1, _ARRIVED, 0] = 0  # the queue is empty, so all are rebuilt
        self._state = state

    def _chance_of_too_little(self, place: int, window: int) -> _Chances:
        """For each length of queue, the chance that less parity than that arrives in the window."""
        arrived = np.zeros((2, _LONGEST_QUEUE + 1))  # [the last datagram's fate; how much parity]
        arrived[_LOST, 0] = 1
        for later in range(place, place + window):
            for _ in range(self._parity_after[later % _CYCLE]):
                arrived = self._step @ arrived
                arrived[_ARRIVED, 1:] = arrived[_ARRIVED, :-1].copy()
                arrived[_ARRIVED, 0] = 0
            arrived = self._step @ arrived  # the next packet
        fewer_than: _Chances = np.append(0, arrived.sum(axis=0).cumsum()[:-1])
        fewer_than[-1] = 1
        return fewer_than


def recommend_windows(
    loss: float, target: float, burst: float | None = None, max_window: int = DEFAULT_WINDOW
) -> list[WindowRecommendation]:
    """The sliding windows that meet a loss target, least overhead first, in steps of 5%.

    One with more overhead is listed only if its window is smaller.
    """
    probability.check_probability("the target packet loss", target)
    max_window = check_count("the largest window", max_window, 1, MAX_WINDOW)
    ranking: list[WindowRecommendation] = []
    for window in [*(size for size in _WINDOWS if size < max_window), max_window]:
        cheapest = _cheapest(loss, target, burst, window)
        if cheapest and (not ranking or cheapest.overhead < ranking[-1].overhead):
            ranking.append(cheapest)
    return ranking[::-1]


def _cheapest(
    loss: float, target: float, burst: float | None, window: int
) -> WindowRecommendation | None:
    @cache
    def odds(parity: int) -> WindowOdds:
        return WindowOdds(loss, burst, parity, window)

    choices = range(1, _MOST_PARITY + 1)
    place = bisect.bisect_left(choices, True, key=lambda parity: odds(parity).packet_loss <= target)
    if place == len(choices):
        return None
    parity = choices[place]
    return WindowRecommendation(
        parity / _CYCLE, window, odds(parity).packet_loss, odds(parity).mean_wait
    )
