"""Chooses the parity that the other end's loss reports call for."""

import math

from fecd.channel import GroupOdds
from fecd.packets import MAX_BLOCK_DATAGRAMS, LossReport

DATA = 10
FIRST_PARITY = 4
MAX_PARITY = 40
_MEMORY = 2000  # the packets over which old reports fade
_ENOUGH = 100  # packets, before parity may fall


class AutoGroup:
    def __init__(self, target: float, depth: int) -> None:
        self._target = target
        self._depth = depth
        self._most = min(MAX_PARITY, MAX_BLOCK_DATAGRAMS // depth - DATA)
        self._last = LossReport(b"", 0, 0, 0)
        self._sent = 0.0
        self._absent = 0.0
        self._runs = 0.0
        self.parity = FIRST_PARITY
        self.meets_target = True

    @property
    def loss(self) -> float:
        return self._absent / max(self._sent, 1)

    def update(self, report: LossReport) -> None:
        """Reports are totals, so one that is lost, repeated or replayed does no harm."""
        last = (
            self._last
            if self._last.session == report.session
            else LossReport(report.session, 0, 0, 0)
        )
        sent = report.expected - last.expected
        if sent <= 0:
            return
        self._last = report
        kept = math.exp(-sent / _MEMORY)
        self._sent = kept * self._sent + sent
        self._absent = max(0.0, kept * self._absent + sent - (report.arrived - last.arrived))
        self._runs = kept * self._runs + max(0, report.runs - last.runs)
        # A few losses say little, so plan for a standard deviation more than was seen.
        loss = min((self._absent + math.sqrt(self._absent) + 1) / self._sent, 0.9)
        run = self._absent / (self._runs + math.sqrt(self._runs) + 1)
        burst = run if run > 1 / (1 - loss) else None  # independent losses make runs of that length
        needed = GroupOdds(loss, burst, self._depth, DATA + self._most).least_parity(
            DATA, self._target, self._most
        )
        if self._sent >= _ENOUGH or self._absent >= FIRST_PARITY:
            self.parity = self._most if needed is None else max(needed, 1)
            self.meets_target = needed is not None
