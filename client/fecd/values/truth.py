"""What a channel really did to a frame."""

import array
import sys
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Truth:
    """What a channel really did to one frame, to check a decoder's claims against.

    `flipped` and `erased` are masks as long as the frame that was sent. `slips` has `(place, -1)`
    for each byte of that frame that was dropped, and `(place, +1)` for each byte that was inserted
    before that place. `snr_db` has the Es/N0, with its fading, of each symbol that starts in the
    frame. It is None if there is no such symbol, as on a channel with no radio model.
    """

    flipped: bytes = field(repr=False)
    erased: bytes = field(repr=False)
    slips: list[tuple[int, int]] = field(hash=False)
    snr_db: "array.array[float] | None" = field(repr=False, hash=False)


def floats_in(data: bytes) -> "array.array[float] | None":
    """The little-endian float32 values in `data`, or None if there are none."""
    values = array.array("f", data)
    if sys.byteorder == "big":
        values.byteswap()
    return values or None
