"""What a load test is to do."""

import math
from dataclasses import dataclass

from fecd.channel import Channel, parse_channel
from fecd.coding import CodingError


@dataclass(frozen=True)
class LoadPlan:
    """The fields are the flags of `fecd load`. A plan needs a `duration` or a `count`."""

    codes: tuple[str, ...] = ("golay-24-12",)
    frame_sizes: tuple[int, ...] = (1024,)
    model: str | None = None
    seed: int = 0
    unary: bool = False
    concurrency: int = 2
    in_flight: int = 256
    rate: float | None = None
    duration: float | None = None
    count: int | None = None
    timeout: float = 10.0
    raw: bool = False
    interleave: int = 1

    def __post_init__(self) -> None:
        if not (self.duration or self.count):
            raise CodingError("a load test needs a duration or a count, or it would never end")
        _ = self.channel  # a bad model is refused before any server is started

    @property
    def channel(self) -> Channel:
        """The damage between encoding and decoding."""
        return parse_channel(self.model) if self.model else Channel((), ())

    @property
    def scheduled(self) -> int | None:
        """How many frames are due in all, where that does not depend on the server's speed."""
        if self.rate and self.duration:
            return min(math.ceil(self.rate * self.duration), self.count or 2**63)
        return None if self.duration else self.count
