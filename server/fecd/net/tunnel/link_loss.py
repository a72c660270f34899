"""What the other end's reports say about the link's loss, and the parity that it calls for."""

import math
from functools import lru_cache
from typing import NamedTuple

from fecd.channel import GroupOdds
from fecd.packets import LossReport

_MEMORY_PACKETS = 2000  # the packets over which old reports fade
_ENOUGH_PACKETS = 100  # before parity may fall
_ENOUGH_LOSSES = 4  # before it may rise
_OUTAGE_RUN = 100  # runs this long on average are outages, which no parity could bridge
_WORST_LOSS = 0.9


class Losses(NamedTuple):
    """How many packets were sent, how many did not arrive, and in how many runs."""

    sent: float = 0
    absent: float = 0
    runs: float = 0

    @property
    def loss(self) -> float:
        """The share that did not arrive."""
        return self.absent / max(self.sent, 1)

    def plus(self, other: "Losses", kept: float = 1.0) -> "Losses":
        """The sum of the two, with these counts first multiplied by `kept`."""
        return Losses(*(kept * old + new for old, new in zip(self, other, strict=True)))


class ReportReader:
    """Turns reports, which give totals, into the losses since the report before."""

    def __init__(self) -> None:
        self._last = LossReport(b"", 0, 0, 0)

    def read(self, report: LossReport) -> Losses | None:
        """What is new since the last report.

        None if the totals went back, as when the other end restarts. The new ones are then the base.
        """
        last = self._last
        if last.session != report.session:
            last = LossReport(report.session, 0, 0, 0)
        self._last = report
        sent = report.expected - last.expected
        arrived = report.arrived - last.arrived
        runs = report.runs - last.runs
        if min(sent, arrived, runs) < 0:
            return None
        losses = Losses(sent, max(sent - arrived, 0), runs)
        # After a restart, an earlier release counts all that was sent before as one run.
        is_outage = losses.absent > _OUTAGE_RUN * max(runs, 1)
        return Losses() if is_outage else losses


class LossEstimate:
    """The link's recent loss, with a margin for how little has been seen."""

    def __init__(self) -> None:
        self.seen = Losses()

    def add(self, losses: Losses) -> None:
        """Adds recent losses. Older ones fade."""
        self.seen = self.seen.plus(losses, kept=math.exp(-losses.sent / _MEMORY_PACKETS))

    @property
    def is_enough(self) -> bool:
        """Whether enough has been seen to act on."""
        return self.seen.sent >= _ENOUGH_PACKETS or self.seen.runs >= _ENOUGH_LOSSES

    def least_parity(self, data: int, depth: int, most: int, target: float) -> int | None:
        """The parity with which a group of `data` packets meets the target, or None if `most` is
        too little.
        """
        sent, absent, runs = self.seen
        # A few losses say little, so allow for a standard deviation more than was seen.
        loss = _rounded(min((absent + math.sqrt(absent) + 1) / sent, _WORST_LOSS))
        run = _rounded(absent / (runs + math.sqrt(runs) + 1))
        burst = run if run > 1 / (1 - loss) else None  # independent losses make runs of that length
        return _least_parity(loss, burst, data, depth, most, target)


def _rounded(value: float) -> float:
    """To two digits, so that a steady link asks the same question again."""
    return float(f"{value:.2g}")


@lru_cache(1024)
def _least_parity(
    loss: float, burst: float | None, data: int, depth: int, most: int, target: float
) -> int | None:
    return GroupOdds(loss, burst, depth, data + most).least_parity(data, target, most)
