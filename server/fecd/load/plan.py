"""What a load test is to do."""

import math
from collections import Counter
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

from fecd.channel import Channel, Link, adapted, parse_channel, parse_schedule
from fecd.coding import CodingError
from fecd.coding.checks import MAX_FRAME_BYTES, check_count, check_range
from fecd.load.stages import Pace, Stage, SteadyPace
from fecd.load.thresholds import Thresholds

_MOST_CONNECTIONS = 1024
_SEED_STEP = 1_000_003  # between parts, so that no two have the same damage
_SEEDS = 1 << 64


@dataclass(frozen=True)
class Part:
    """One kind of traffic in a mix. Its share of the frames is its `weight` over that of all parts.

    `thresholds` must hold for each of its sizes. The other fields mean what they do in a `LoadPlan`.
    """

    code: str = "golay-24-12"
    frame_sizes: tuple[int, ...] = (1024,)
    weight: float = 1
    name: str = ""
    model: str | None = None
    schedule: str | None = None
    loop: bool = False
    unary: bool = False
    raw: bool = False
    interleave: int = 1
    thresholds: Thresholds = field(default_factory=Thresholds)

    def __post_init__(self) -> None:
        check_range("a part's weight", self.weight, 1e-9, 1e9)


# What a plan with parts leaves to them.
TRAFFIC_FIELDS = ("frame_sizes", "model", "schedule", "loop", "unary", "raw", "interleave")
LEFT_TO_PARTS = ("codes", *TRAFFIC_FIELDS)


@dataclass(frozen=True)
class LoadPlan:
    """The fields are the flags of `fecd load`. A plan needs a `duration`, a `count` or `stages`.

    `schedule` is the text of a schedule, which each connection plays for itself. `parts` take the
    place of `codes` and the fields that describe the frames. Each part has `concurrency` connections.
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
    stages: tuple[Stage, ...] = ()
    warm_up: float = 0
    parts: tuple[Part, ...] = ()
    practice: bool = False

    def __post_init__(self) -> None:
        self._check_pace()
        check_count("concurrency", self.concurrency, 1, _MOST_CONNECTIONS)
        check_count("in_flight", self.in_flight, 1, 1 << 30)
        if not (self.codes and self.frame_sizes):
            raise CodingError("a load test needs a code and a frame size")
        for size in self.frame_sizes:
            check_count("a frame's size", size, 0, MAX_FRAME_BYTES)
        if self.parts:
            self._check_parts()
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
    def doubts(self) -> list[str]:
        """What its channels warn of."""
        channels = [channel for _, plan in self.shares for channel in plan.link(0, 1).channels]
        return sorted({doubt for channel in channels for doubt in channel.doubts})

    @property
    def scheduled(self) -> int | None:
        """How many frames are due in all, where that does not depend on the server's speed."""
        if self.pace and self.seconds:
            return min(self.pace.frames_before(self.seconds), self.count or 2**63)
        return None if self.seconds else self.count

    @property
    def seconds(self) -> float | None:
        """How long it sends for, unless it only has a count."""
        return sum(stage.seconds for stage in self.stages) or self.duration

    @property
    def due_seconds(self) -> float | None:
        """For how long frames fall due, whatever the server does. None where there is no pace."""
        if not self.pace:
            return None
        count_ends_it = self.count and not (
            self.seconds and self.pace.frames_before(self.seconds) <= self.count
        )
        return self.pace.due(self.count) if self.count and count_ends_it else self.seconds

    @cached_property
    def pace(self) -> Pace | SteadyPace | None:
        """When each frame is due. None where frames go as fast as answers come."""
        if self.stages:
            return Pace(self.stages)
        return SteadyPace(self.rate) if self.rate else None

    @property
    def shares(self) -> list[tuple[Part | None, "LoadPlan"]]:
        """Each part, with the plain plan for its share of the frames. With no parts, itself."""
        if not self.parts:
            return [(None, self)]
        total = sum(part.weight for part in self.parts)
        plans: list[tuple[Part | None, LoadPlan]] = []
        weight_before = 0.0
        for place, part in enumerate(self.parts):
            share = part.weight / total
            # Rounded as running totals, so that the parts' counts add up.
            first = round((self.count or 0) * weight_before / total)
            weight_before += part.weight
            count = round((self.count or 0) * weight_before / total) - first
            if self.count and not count:
                raise CodingError(
                    f"a count of {self.count} leaves no frame for {part.name or part.code}"
                )
            plan = replace(
                self,
                parts=(),
                codes=(part.code,),
                seed=(self.seed + place * _SEED_STEP) % _SEEDS,
                rate=self.rate and share * self.rate,
                stages=tuple(stage.scaled(share) for stage in self.stages),
                count=count or None,
                **{name: getattr(part, name) for name in TRAFFIC_FIELDS},
            )
            plans.append((part, plan))
        return plans

    def _check_pace(self) -> None:
        if self.stages and (self.rate or self.duration):
            raise CodingError("stages give the rate and the duration, so give neither beside them")
        if not (self.seconds or self.count):
            raise CodingError("a load test needs a duration or a count, or it would never end")
        if self.stages and not any(each.start_rate or each.end_rate for each in self.stages):
            raise CodingError("the stages send no frame: give one a rate above 0")
        if not 0 <= self.warm_up < (self.seconds or math.inf):
            raise CodingError(
                "the warm-up is the first part of the run, so it must be shorter than that"
            )

    def _check_parts(self) -> None:
        defaults = {each.name: each.default for each in fields(self)}
        for name in LEFT_TO_PARTS:
            if getattr(self, name) != defaults[name]:
                raise CodingError(f"a plan with parts takes no {name}: each part has its own")
        if len({part.weight for part in self.parts}) > 1 and not (self.pace or self.count):
            raise CodingError("weights share out a rate, stages or a count, and this plan has none")
        names = Counter(
            (part.name or part.code, size) for part in self.parts for size in set(part.frame_sizes)
        )
        for (name, size), times in names.items():
            if times > 1:
                raise CodingError(f"two parts are both {name} at {size} bytes: give each a name")
        _ = self.shares  # which checks each part
