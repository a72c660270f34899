"""Replays what a real link did to its packets. It has no spec, since a spec never names a file."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fecd.channel.models.delay import MAX_DELAY_MS
from fecd.channel.models.signal import Fate, FrameModel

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

    def start(self, rng: np.random.Generator) -> Callable[[Fate], None]:
        if self.slots is not None:
            return _SlottedLine(self.slots).carry
        place = 0

        def apply(fate: Fate) -> None:
            nonlocal place
            if self.lost[place]:
                fate.lost = True
            elif self.delays is not None:
                fate.due += min(float(self.delays[place]), MAX_DELAY_MS / 1000)
                fate.may_overtake = True
            place = (place + 1) % len(self.lost)

        return apply


class _SlottedLine:
    """A line that carries bytes only in its slots. They repeat, from the time of the first frame."""

    def __init__(self, slots: NDArray[np.float64]) -> None:
        self._slots = slots
        self._period = float(slots[-1])
        self._began: float | None = None
        self._bytes_gone = 0  # of all the slots so far, whether they were used or not

    def carry(self, fate: Fate) -> None:
        if self._began is None:
            self._began = fate.due
        rounds, within = divmod(fate.due - self._began, self._period)
        slots_past = int(rounds) * len(self._slots) + int(np.searchsorted(self._slots, within))
        self._bytes_gone = max(self._bytes_gone, SLOT_BYTES * slots_past) + max(fate.size, 1)

        rounds, last_slot = divmod((self._bytes_gone - 1) // SLOT_BYTES, len(self._slots))
        fate.due = self._began + rounds * self._period + float(self._slots[last_slot])
