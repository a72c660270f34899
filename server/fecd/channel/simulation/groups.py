"""Estimates by Monte Carlo how many packets stay lost after repair, under the `loss` model.

A group needs no coding to simulate: it is rebuilt if it loses no more datagrams than it has parity.
A sliding window or an RTP matrix has no such rule, so its packets go through the real sender and
receiver.
"""

import itertools
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fecd.channel.advice import GroupOdds
from fecd.channel.models import Delay, Loss
from fecd.channel.simulation.estimate import Tally
from fecd.channel.simulation.losses import DrawnLosses, Losses, ReplayedLosses, nearest_loss
from fecd.channel.simulation.schemes import SimulatedScheme, simulated_scheme
from fecd.channel.simulation.sweep import Run, channel_at
from fecd.coding import CodingError
from fecd.packets import Sender, parse_group

MOST_GROUP_DATAGRAMS = 100_000_000
_MOST_REAL_DATAGRAMS = 2_000_000  # for a window or a matrix, which is slower to simulate
_STEP_DATAGRAMS = 1 << 19
_STEP_PACKETS = 1 << 12


@dataclass(frozen=True)
class GroupPoint:
    """The settings for one point of a sweep: a scheme, a model of loss, and when to stop.

    `group` is a group such as 10+4, a sliding window such as 25%/64, or a matrix such as 5x5.
    A `trace` takes the place of the model, and is replayed once.
    """

    group: str
    model: str
    value: float | None = None
    depth: int = 1
    target_errors: int = 100
    max_datagrams: int | None = None
    trace: bytes = field(default=b"", repr=False)

    def __post_init__(self) -> None:
        if simulated_scheme(self.group) is None:
            Sender(*parse_group(self.group), depth=self.depth)  # which refuses a bad shape
        elif self.depth != 1:
            raise CodingError("a sliding window or a matrix has no depth")
        if self.trace and (self.model or self.value is not None):
            raise CodingError("give either a trace, or a model and its values")
        if 0 < len(self.trace) < self.block:
            raise CodingError(
                f"the trace has {len(self.trace)} datagrams, less than one round of {self.block}"
            )
        if self.budget < self.block:
            raise CodingError(
                f"max_datagrams is {self.budget}, less than one round of {self.block}"
            )
        self.loss()  # which refuses a bad model

    @cached_property
    def block(self) -> int:
        """How many datagrams make one round: `depth` interleaved groups, a window, or a matrix."""
        scheme = simulated_scheme(self.group)
        if scheme:
            return math.ceil(round(scheme.stretch * (1 + scheme.overhead), 6))
        return sum(parse_group(self.group)) * self.depth

    @property
    def budget(self) -> int:
        """The most datagrams to simulate."""
        if self.trace:
            return min(len(self.trace), self.max_datagrams or len(self.trace))
        is_group = simulated_scheme(self.group) is None
        return self.max_datagrams or (MOST_GROUP_DATAGRAMS if is_group else _MOST_REAL_DATAGRAMS)

    @property
    def target(self) -> float:
        """How many independent failures are enough to stop early. A trace is replayed to its end."""
        return math.inf if self.trace else self.target_errors

    def losses(self, seed: int, branch: int) -> Losses:
        """The source of one run's losses."""
        return ReplayedLosses(self.trace) if self.trace else DrawnLosses(self.loss(), seed, branch)

    def loss(self) -> Loss:
        """The model at this point. Raises CodingError unless it is `loss`, with at most a delay."""
        if self.trace:
            return nearest_loss(self.trace)
        channel = channel_at(self.model, self.value)
        channel.check_no_connections()
        # A fitted model has a delay, which changes none of these figures.
        faults = [
            model for model in channel.frame_models if not isinstance(model, Delay) or model.reorder
        ]
        models = [*channel.bit_models, *faults]
        if len(models) != 1 or not isinstance(models[0], Loss):
            raise CodingError(
                "packet groups are simulated under one model alone: loss(p) or loss(p, "
                "burst=LENGTH)"
            )
        return models[0]

    def start(self, seed: int, branch: int = 0) -> Run:
        """Starts simulating this point. Each `branch` of a seed has its own random numbers."""
        scheme = simulated_scheme(self.group)
        if scheme:
            return SchemeSimulation(self, scheme, seed, branch)
        return GroupSimulation(self, seed, branch)


class GroupSimulation(Run):
    """Simulates groups by counting their losses, since any `data` datagrams rebuild a group."""

    def __init__(self, point: GroupPoint, seed: int, branch: int = 0) -> None:
        self._point = point
        self._data, self._parity = parse_group(point.group)
        self._loss = point.loss()
        self._losses = point.losses(seed, branch)
        # A burst can hit several groups, so the error bars count those near each other as one sample.
        cluster = point.depth * math.ceil(self._losses.independent_after / point.block) or 1
        self._packets = Tally(self._data, cluster)
        self._groups = Tally(1, cluster)
        self._odds = GroupOdds(
            self._loss.p, self._loss.burst, point.depth, self._data + self._parity
        )
        self._rebuilt = 0
        self._waited = 0
        budget = point.budget - point.budget % point.block
        super().__init__(point.value, self._groups, point.target, budget)

    def step(self) -> None:
        block = self._point.block
        depth = self._point.depth
        count = block * max(1, min(_STEP_DATAGRAMS, self._budget - self.spent) // block)
        # [round, place in group, group]
        lost = self._losses.draw(count).reshape(-1, block // depth, depth)
        failed = lost.sum(axis=1) > self._parity
        lost_packets = lost[:, : self._data]
        self._packets.add((lost_packets.sum(axis=1, dtype=np.int64) * failed).ravel())
        self._groups.add(failed.ravel())
        # Parity follows a round's last packet, so a rebuilt packet waits for all that come after it.
        rebuilt_by_place = (lost_packets * ~failed[:, None]).sum(axis=0, dtype=np.int64).ravel()
        self._rebuilt += int(rebuilt_by_place.sum())
        self._waited += int(rebuilt_by_place @ np.arange(len(rebuilt_by_place))[::-1])
        self.spent += count

    def report(self) -> dict[str, Any]:
        shape = self._data, self._parity
        has_theory = not self._point.trace
        packet_theory = self._odds.packet_loss(*shape) if has_theory else None
        group_theory = self._odds.group_loss(*shape) if has_theory else None
        return {
            "group": f"{self._data}+{self._parity}",
            "packet_loss": self._packets.estimate(packet_theory, self._loss.p),
            "group_loss": self._groups.estimate(group_theory),
            "mean_wait": self._waited / self._rebuilt if self._rebuilt else None,
            **self._progress_fields(),
        }


class SchemeSimulation(Run):
    """Simulates a sliding window or a matrix, by sending numbered packets through its real code.

    A packet that is missing at the end of a step may still be rebuilt by later parity. So each
    step's packets are counted only after the next step has been sent.
    """

    def __init__(
        self, point: GroupPoint, scheme: SimulatedScheme, seed: int, branch: int = 0
    ) -> None:
        self._scheme = scheme
        self._window = scheme.stretch
        self._loss = point.loss()
        self._losses = point.losses(seed, branch)
        # One failure can spoil the next windows too, so the error bars count at least four as one sample.
        cluster = max(4, math.ceil(self._losses.independent_after / point.block))
        self._packets = Tally(self._window, cluster)
        self._stretches = Tally(1, cluster)
        step_datagrams = min(_STEP_PACKETS * (1 + scheme.overhead), point.budget)
        budget = point.budget
        if point.trace:
            # A trace repeats past its end. Equal steps that just fill it count each loss once.
            step_datagrams = budget / math.ceil(budget / step_datagrams)
            budget -= int(step_datagrams / 2)  # so that rounding cannot add a step
        self._step_packets = self._window * max(1, int(step_datagrams // point.block))
        self._sent = 0
        self._uncounted = np.zeros(0, bool)  # for the last step's packets, whether each is missing
        self._rebuilt = 0
        self._waited = 0
        super().__init__(point.value, self._stretches, point.target, budget)
        self._send_step()

    def step(self) -> None:
        self.spent += self._send_step()
        missing, self._uncounted = np.split(self._uncounted, [self._step_packets])
        by_stretch = missing.reshape(-1, self._window).sum(axis=1)
        self._packets.add(by_stretch)
        self._stretches.add(by_stretch > 0)

    def report(self) -> dict[str, Any]:
        return {
            "group": self._scheme.name,
            "packet_loss": self._packets.estimate(None, self._loss.p),
            "group_loss": self._stretches.estimate(),
            "mean_wait": self._waited / self._rebuilt if self._rebuilt else None,
            **self._progress_fields(),
        }

    def _send_step(self) -> int:
        """Sends a step's packets, and returns how many datagrams that took."""
        oldest = self._sent - len(self._uncounted)
        numbers = range(self._sent, self._sent + self._step_packets)
        self._sent = numbers.stop
        self._uncounted = np.append(self._uncounted, np.ones(len(numbers), bool))
        sent = [(number, datagram) for number in numbers for datagram in self._scheme.send(number)]
        arrived = itertools.compress(sent, (self._losses.draw(len(sent)) == 0).tolist())
        for newest, datagram in arrived:
            for packet in self._scheme.receive(datagram):
                number = int.from_bytes(packet[-8:])
                self._waited += newest - number
                if number >= oldest:
                    self._uncounted[number - oldest] = False
        self._rebuilt = self._scheme.recovered
        return len(sent)
