"""Drops or inserts whole bytes, as a UART does after a false start bit or an overrun."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fecd.channel.models.events import independent
from fecd.channel.models.signal import ByteModel, Fate
from fecd.coding.algebra import check_probability


@dataclass(frozen=True)
class Slip(ByteModel):
    """With chance p, a byte is dropped or has a random one put before it, each half of the time."""

    p: float

    def __post_init__(self) -> None:
        check_probability("slip's p", self.p)

    def start(self, rng: np.random.Generator) -> Callable[[Fate], None]:
        place_rng, value_rng = rng.spawn(2)
        slips = independent(place_rng, self.p)

        def apply(fate: Fate) -> None:
            places = slips.take(len(fate.data))
            if not len(places):
                return
            # One draw for each slip, so that the cutting of the stream changes nothing.
            draws = (512 * value_rng.random(len(places))).astype(np.int64)
            is_insert = draws < 256
            data = np.frombuffer(fate.data, np.uint8)
            copies = np.ones(len(data), np.int64)
            copies[places] = np.where(is_insert, 2, 0)
            slipped = np.repeat(data, copies)
            slipped[np.cumsum(copies)[places[is_insert]] - 2] = draws[is_insert]
            fate.data = slipped.tobytes()
            fate.bytes_slipped += len(places)

        return apply
