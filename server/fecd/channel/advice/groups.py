"""Exact packet loss after repair, for the `loss` model, and the cheapest groups that meet a target."""

import bisect

import numpy as np
from numpy.typing import NDArray

from fecd.channel.models import Loss
from fecd.coding.algebra import probability
from fecd.coding.checks import check_count
from fecd.packets import MAX_BLOCK_DATAGRAMS, MAX_DEPTH, MAX_SHARDS
from fecd.values import GroupRecommendation

DEFAULT_MAX_GROUP = 64

_Chances = NDArray[np.float64]


class GroupOdds:
    """The exact odds that a group loses a packet, for groups of up to `largest` datagrams.

    Only positive terms are summed, so tiny results keep their precision.

    >>> f"{GroupOdds(0.05).packet_loss(10, 4):.3%}"
    '0.016%'
    """

    def __init__(
        self,
        loss: float,
        burst: float | None = None,
        depth: int = 1,
        largest: int = DEFAULT_MAX_GROUP,
    ) -> None:
        largest = check_count("the largest group", largest, 1, MAX_SHARDS)
        depth = check_count("depth", depth, 1, MAX_DEPTH)
        after_delivery, after_loss = Loss(loss, burst).chances
        # A group's datagrams are `depth` apart. State 1 is that the last of them was lost.
        step = np.linalg.matrix_power(
            [[1 - after_delivery, after_delivery], [1 - after_loss, after_loss]], depth
        )
        # [datagrams, state before them, state after them, how many were lost]
        paths = np.zeros((largest + 1, 2, 2, largest + 2))
        paths[0, :, :, 0] = np.eye(2)
        for count in range(largest):
            moved = np.einsum("abj,bc->acj", paths[count], step)
            paths[count + 1, :, 0] = moved[:, 0]  # the next one arrives
            paths[count + 1, :, 1, 1:] = moved[:, 1, :-1]  # or it is one more loss
        self._losses: _Chances = np.einsum("a,kabj->kbj", [1 - loss, loss], paths)
        self._at_least: _Chances = paths.sum(axis=2)[:, :, ::-1].cumsum(axis=2)[:, :, ::-1]

    def packet_loss(self, data: int, parity: int) -> float:
        """The share of packets that stay lost, which are those of the groups that cannot be rebuilt."""
        lost = np.arange(1, data + 1)
        beyond_repair = self._at_least[parity][:, np.maximum(parity + 1 - lost, 0)]
        return float((lost * self._losses[data][:, lost] * beyond_repair).sum() / data)

    def group_loss(self, data: int, parity: int) -> float:
        """The chance that a group cannot be rebuilt."""
        return float(self._losses[data + parity][:, parity + 1 :].sum())

    def least_parity(self, data: int, target: float, most: int) -> int | None:
        """The least parity, up to `most`, that leaves at most `target` of the packets lost."""
        parity = bisect.bisect_left(
            range(most + 1), True, key=lambda parity: self.packet_loss(data, parity) <= target
        )
        return parity if parity <= most else None


def recommend_groups(
    loss: float,
    target: float,
    *,
    burst: float | None = None,
    max_group: int = DEFAULT_MAX_GROUP,
    depth: int = 1,
) -> list[GroupRecommendation]:
    """The groups that meet a loss target, least overhead first.

    One with more overhead is listed only if it is smaller, and so repairs sooner.
    """
    probability.check_probability("the target packet loss", target)
    odds = GroupOdds(loss, burst, depth, max_group)
    depth = int(depth)
    largest = min(int(max_group), MAX_BLOCK_DATAGRAMS // depth)
    ranking: list[GroupRecommendation] = []
    for data in range(1, largest + 1):
        parity = odds.least_parity(data, target, largest - data)
        if parity is not None and (not ranking or parity / data < ranking[-1].overhead):
            wait = (data * depth - 1) / 2
            entry = GroupRecommendation(
                data, parity, parity / data, odds.packet_loss(data, parity), wait
            )
            # Of those with the same parity, only the one with the most data is worth a row.
            ranking = [other for other in ranking if other.parity != parity] + [entry]
    return ranking[::-1]
