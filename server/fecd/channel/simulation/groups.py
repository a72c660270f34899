"""Monte Carlo packet loss for one group on the `loss` model."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fecd.channel.advice import GroupOdds
from fecd.channel.chain import Channel
from fecd.channel.link import Link
from fecd.channel.models import GilbertElliott, Loss
from fecd.channel.simulation.estimate import CLUSTER_MEMORIES, Tally
from fecd.channel.simulation.sweep import Run, channel_at
from fecd.coding import CodingError
from fecd.packets import Sender, parse_group

_STEP_DATAGRAMS = 1 << 19


@dataclass(frozen=True)
class GroupPoint:
    """One point of a sweep of packet groups."""

    group: str
    model: str
    value: float | None = None
    depth: int = 1
    target_errors: int = 100
    max_datagrams: int = 100_000_000

    def __post_init__(self) -> None:
        Sender(*parse_group(self.group), depth=self.depth)
        if self.max_datagrams < self.block:
            raise CodingError(
                f"max_datagrams is {self.max_datagrams}, less than one round of {self.block}"
            )
        self.loss()

    @property
    def block(self) -> int:
        """The datagrams of the groups that are interleaved together."""
        return sum(parse_group(self.group)) * self.depth

    def loss(self) -> Loss:
        """The model at this point. Raises CodingError unless it is `loss` alone."""
        channel = channel_at(self.model, self.value)
        channel.check_no_connections()
        models = [*channel.bit_models, *channel.frame_models]
        if len(models) != 1 or not isinstance(models[0], Loss):
            raise CodingError(
                "packet groups are simulated under one model alone: loss(p) or loss(p, "
                "burst=LENGTH)"
            )
        return models[0]


class GroupSimulation(Run):
    """Any `data` of a group's datagrams rebuild it, so only which are lost need be drawn."""

    def __init__(self, point: GroupPoint, seed: int, branch: int = 0) -> None:
        self._point = point
        (self._data, self._parity) = parse_group(point.group)
        loss = point.loss()
        after_delivery, after_loss = loss.chances
        losses = GilbertElliott(after_delivery, 1 - after_loss, 0, 1)  # a bit for each datagram
        self._link = Link(Channel((losses,), ()), seed, branch)
        self._loss = loss.p
        groups = (
            point.depth * math.ceil(CLUSTER_MEMORIES * losses.memory / point.block)
            if loss.burst
            else 1
        )
        self._packets = Tally(self._data, groups)
        self._groups = Tally(1, groups)
        odds = GroupOdds(loss.p, loss.burst, point.depth, self._data + self._parity)
        self._theory = (
            odds.packet_loss(self._data, self._parity),
            odds.group_loss(self._data, self._parity),
        )
        budget = point.max_datagrams - point.max_datagrams % point.block
        super().__init__(point.value, self._groups, point.target_errors, budget)

    def step(self) -> None:
        block = self._point.block
        depth = self._point.depth
        count = block * max(1, min(_STEP_DATAGRAMS, self._budget - self.spent) // block)
        drawn = np.unpackbits(self._link.damage(bytes(-(-count // 8))).data, count=count)
        lost = drawn.reshape(-1, block // depth, depth)
        failed = lost.sum(axis=1) > self._parity
        self._packets.add((lost[:, : self._data].sum(axis=1, dtype=np.int64) * failed).ravel())
        self._groups.add(failed.ravel())
        self.spent += count

    def report(self) -> dict[str, Any]:
        return {
            "group": f"{self._data}+{self._parity}",
            "packet_loss": self._packets.estimate(self._theory[0], self._loss),
            "group_loss": self._groups.estimate(self._theory[1]),
            **self._standing(),
        }
