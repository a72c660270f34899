"""Drops or inserts whole bytes, as a UART does after a false start bit or an overrun."""

from dataclasses import dataclass

import numpy as np

from fecd.channel.models.events import Independent
from fecd.channel.models.signal import INSERTED, ByteModel, Fate
from fecd.channel.models.stage import Stage
from fecd.coding.algebra import check_probability


@dataclass(frozen=True)
class Slip(ByteModel):
    """With chance p, a byte is dropped or has a random one put before it, each half of the time."""

    p: float

    def __post_init__(self) -> None:
        check_probability("slip's p", self.p)

    def start(self, rng: np.random.Generator) -> Stage["Slip"]:
        return _Slips(self, rng)


class _Slips(Stage[Slip]):
    def __init__(self, model: Slip, rng: np.random.Generator) -> None:
        place_rng, value_rng = rng.spawn(2)
        super().__init__(model, value_rng)
        self._places = Independent(place_rng, model.p)

    def retune(self, model: Slip) -> None:
        super().retune(model)
        self._places = self._places.with_chance(model.p)

    def __call__(self, fate: Fate) -> None:
        places = self._places.take(len(fate.data))
        if not len(places):
            return
        # One draw for each slip, so that the cutting of the stream changes nothing.
        draws = (512 * self._rng.random(len(places))).astype(np.int64)
        is_insert = draws < 256
        data = np.frombuffer(fate.data, np.uint8)
        copies = np.ones(len(data), np.int64)
        copies[places] = np.where(is_insert, 2, 0)
        inserted = np.cumsum(copies)[places[is_insert]] - 2
        slipped = np.repeat(data, copies)
        slipped[inserted] = draws[is_insert]
        fate.data = slipped.tobytes()
        fate.bytes_slipped += len(places)
        if fate.origins is not None:
            fate.origins = np.repeat(fate.origins, copies)
            fate.origins[inserted] = INSERTED
