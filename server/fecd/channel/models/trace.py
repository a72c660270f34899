"""Replays what a real link did to its packets. It has no spec, since a spec never names a file."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fecd.channel.models.delay import MAX_DELAY_MS
from fecd.channel.models.signal import Fate, FrameModel
from fecd.channel.models.stage import Stage

SLOT_BYTES = 1500


@dataclass(frozen=True, eq=False)
class Trace(FrameModel):
    """A record of a real link, to replay. After the last packet, it starts again.

    `lost` and `delays` have an entry for each packet, in the order sent. `delays` is in seconds, or
    None if unknown. A link whose rate varies has `slots`: the times, in seconds, at each of which
    1500 bytes may cross. Packets wait for them.
    """

    lost: NDArray[np.bool_]
    delays: NDArray[np.float64] | None = None
    slots: NDArray[np.float64] | None = field(default=None, kw_only=True)

    def start(self, rng: np.random.Generator) -> Stage["Trace"]:
        return _Replay(self, rng) if self.slots is None else _SlottedLine(self, rng, self.slots)


class _Replay(Stage[Trace]):
    _place = 0

    def inherit(self, earlier: Self) -> None:
        self._place = earlier._place

    def __call__(self, fate: Fate) -> None:
        trace = self.model
        if trace.lost[self._place]:
            fate.lost = True
        elif trace.delays is not None:
            fate.due += min(float(trace.delays[self._place]), MAX_DELAY_MS / 1000)
            fate.may_overtake = True
        self._place = (self._place + 1) % len(trace.lost)


class _SlottedLine(Stage[Trace]):
    """A line that carries bytes only in its slots. They repeat, from the time of the first frame."""

    def __init__(self, model: Trace, rng: np.random.Generator, slots: NDArray[np.float64]) -> None:
        super().__init__(model, rng)
        self._slots = slots
        self._period = float(slots[-1])
        self._began: float | None = None
        self._bytes_gone = 0  # of all the slots so far, whether they were used or not

    def inherit(self, earlier: Self) -> None:
        self._began = earlier._began
        self._bytes_gone = earlier._bytes_gone

    def __call__(self, fate: Fate) -> None:
        if self._began is None:
            self._began = fate.due
        rounds, within = divmod(fate.due - self._began, self._period)
        slots_past = int(rounds) * len(self._slots) + int(np.searchsorted(self._slots, within))
        self._bytes_gone = max(self._bytes_gone, SLOT_BYTES * slots_past) + max(fate.size, 1)

        rounds, last_slot = divmod((self._bytes_gone - 1) // SLOT_BYTES, len(self._slots))
        fate.due = self._began + rounds * self._period + float(self._slots[last_slot])
