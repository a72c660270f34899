"""What the proxy does to traffic just now, whichever protocol carries it."""

import random
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from fecd.channel import (
    Channel,
    LinkRecord,
    SharedStages,
    Step,
    Timeline,
    parse_channel,
    parse_ramp,
)
from fecd.coding import Codec, CodingError
from fecd.coding.checks import quoted
from fecd.net.proxy.counts import ProxyMetrics

DIRECTIONS = ("both", "upstream", "downstream")


def directions_in(direction: str) -> tuple[str, ...]:
    """The one or two directions that this name stands for."""
    if direction not in DIRECTIONS:
        raise CodingError(f"direction {quoted(direction)} is not one of {', '.join(DIRECTIONS)}")
    return DIRECTIONS[1:] if direction == "both" else (direction,)


class PartialModel(NamedTuple):
    """Models for a `share` of the connections. `name` seeds the choice of which."""

    name: str
    share: float
    channel: Channel


@dataclass
class Usage:
    """What the proxies of one process take together."""

    max_connections: int = 256
    connections: int = 0
    held: int = 0  # bytes of memory, for data on its way


@dataclass(frozen=True, eq=False)
class DirectionModel:
    """The model of one direction. With no `spec`, traffic is neither coded nor counted."""

    spec: str = ""
    channel: Channel = field(default_factory=lambda: Channel((), ()))
    generation: int = 0
    shared: SharedStages = field(default_factory=dict)
    # If there are any, `channel` has only those that reach every connection.
    parts: tuple[PartialModel, ...] = ()

    def channel_for(self, seed: int, connection: int) -> Channel:
        """The channel of one connection, with those partial models that reach it."""
        if not self.parts:
            return self.channel
        channel = Channel.of()
        for part in self.parts:
            if random.Random(f"{seed} {connection} {part.name}").random() < part.share:
                channel += part.channel
        return channel


@dataclass
class Route:
    """One proxy's settings, its models and its counts."""

    upstream: str
    udp: bool
    seed: int
    codec: Codec | None
    code_name: str
    interleave: int
    frame_size: int
    metrics: ProxyMetrics = field(default_factory=ProxyMetrics)
    settings: dict[str, DirectionModel] = field(
        default_factory=lambda: dict.fromkeys(directions_in("both"), DirectionModel())
    )
    usage: Usage = field(default_factory=Usage)
    traces: dict[str, LinkRecord] = field(default_factory=dict)  # by direction; they outlast models
    is_serial: bool = False
    resets_if_unreachable: bool = True  # Toxiproxy closes the connection in good order
    follows_schedule: bool = False
    step_counts_connections: bool = False  # each of which then keeps the step's model
    waits_for_a_connection: bool = False
    on_connection: Callable[[], object] = field(default_factory=lambda: lambda: None)
    # Only for a schedule with ramps or with steps in frames, which each frame must consult.
    timeline: Timeline | None = None
    stepped: tuple[str, ...] = ()  # the directions that have the present step's model
    on_frame: Callable[[], object] = field(default_factory=lambda: lambda: None)
    _generations: int = 0

    @property
    def refuses_all(self) -> bool:
        """Whether its port should be closed. One that has to see connections resets them instead."""
        if self.step_counts_connections or self.waits_for_a_connection:
            return False
        return any(setting.channel.refuses_all for setting in self.settings.values())

    def read(self, spec: str) -> Channel:
        """The channel of a spec. Raises CodingError if this route cannot carry it out."""
        if not isinstance(spec, str):
            raise CodingError(f"a model is text such as 'bsc(0.001)', not {type(spec).__name__}")
        return self._fitted(parse_channel(spec))

    def check_step(self, step: Step) -> None:
        """Raises CodingError if this route cannot carry out a step of a schedule."""
        if step.frames and self.is_serial:
            raise CodingError("a serial line has only bytes, so a step lasts a time and not frames")
        self._fitted(step.ramp.start)

    def ramped(self, direction: str, now: float) -> Channel | None:
        """The channel for the next frame in this direction, if a ramp is moving it."""
        if not (self.timeline and (step := self.timeline.step) and step.ramp.moves):
            return None
        channel = self._fitted(step.ramp.at(self.timeline.progress(now)))
        return self._replayed(direction) + channel

    def _replayed(self, direction: str) -> Channel:
        return Channel.of(self.traces[direction]) if direction in self.traces else Channel.of()

    def _fitted(self, channel: Channel) -> Channel:
        if self.is_serial:
            channel.check_fits_a_serial_line()
        else:
            channel.check_fits(udp=self.udp)
        return channel.carrying(self.codec.code.k / self.codec.code.n) if self.codec else channel

    def change(self, spec: str, direction: str, *, is_step: bool = False) -> None:
        """Gives a direction, or both, a new model. Only a step's may have a ramp."""
        channel = self._fitted(parse_ramp(spec).start) if is_step else self.read(spec)
        for name in directions_in(direction):
            self.settings[name] = DirectionModel(
                spec.strip(), self._replayed(name) + channel, self._generations
            )
        self._generations += 1

    def change_to_parts(self, parts: list[PartialModel], direction: str) -> None:
        """Gives one direction these parts in place of a model. With none, it is left alone."""
        for_all = sum((part.channel for part in parts if part.share == 1), Channel.of())
        names = " + ".join(part.name for part in parts)
        self.settings[direction] = DirectionModel(
            names, for_all, self._generations, parts=tuple(parts)
        )
        self._generations += 1
