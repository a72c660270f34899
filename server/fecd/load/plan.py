"""What a load test is to do."""

import math
from dataclasses import dataclass

from fecd.channel import Channel, Link, adapted, parse_channel, parse_schedule
from fecd.coding import CodingError


@dataclass(frozen=True)
class LoadPlan:
    """The fields are the flags of `fecd load`. A plan needs a `duration` or a `count`.

    `schedule` is the text of a schedule, which each connection plays for itself.
    """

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
    schedule: str | None = None
    loop: bool = False

    def __post_init__(self) -> None:
        if not (self.duration or self.count):
            raise CodingError("a load test needs a duration or a count, or it would never end")
        # A bad model is refused before any server is started.
        if len({channel.soft for channel in self.link(0, 1).channels}) > 1:
            raise CodingError(
                "a load test decodes either bits or ratios: give every model soft=true, or none"
            )

    def link(self, number: int, code_rate: float) -> Link:
        """The link of one connection, for a code of this rate."""
        channel = self.channel.carrying(code_rate)
        if self.schedule is None:
            return Link(channel, self.seed, number, loop=self.loop)
        steps = adapted(parse_schedule(self.schedule), lambda each: each.carrying(code_rate))
        after = channel if self.model else None
        # The later steps of branch 0 would draw as the first steps of the other branches do.
        return Link(after, self.seed, number + 1, schedule=steps, loop=self.loop)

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
