"""What the proxy does to traffic just now, whichever protocol carries it."""

from dataclasses import dataclass, field

from fecd.channel import Channel, SharedStages, parse_channel
from fecd.coding import Codec, CodingError
from fecd.coding.checks import quoted
from fecd.net.proxy.counts import ProxyMetrics

DIRECTIONS = ("both", "upstream", "downstream")


def each_of(direction: str) -> tuple[str, ...]:
    """The one or two directions that this name stands for."""
    if direction not in DIRECTIONS:
        raise CodingError(f"direction {quoted(direction)} is not one of {', '.join(DIRECTIONS)}")
    return DIRECTIONS[1:] if direction == "both" else (direction,)


@dataclass(frozen=True, eq=False)
class Setting:
    """The model of one direction.

    One that never had a model has no spec, and is neither coded nor counted.
    """

    spec: str = ""
    channel: Channel = field(default_factory=lambda: Channel((), ()))
    generation: int = 0
    shared: SharedStages = field(default_factory=dict)


@dataclass
class Route:
    """`held` is the memory that data on its way takes, in all connections."""

    upstream: str
    udp: bool
    seed: int
    codec: Codec | None
    code_name: str
    interleave: int
    frame_size: int
    metrics: ProxyMetrics = field(default_factory=ProxyMetrics)
    settings: dict[str, Setting] = field(
        default_factory=lambda: dict.fromkeys(each_of("both"), Setting())
    )
    held: int = 0
    _generations: int = 0

    def read(self, spec: str) -> Channel:
        """The channel of a spec. Raises CodingError if this route cannot carry it out."""
        if not isinstance(spec, str):
            raise CodingError(f"a model is text such as 'bsc(0.001)', not {type(spec).__name__}")
        channel = parse_channel(spec)
        channel.check_fits(udp=self.udp)
        return channel.carrying(self.codec.code.k / self.codec.code.n) if self.codec else channel

    def change(self, spec: str, direction: str) -> None:
        """Gives a direction, or both, a new model."""
        channel = self.read(spec)
        for way in each_of(direction):
            self.settings[way] = Setting(spec.strip(), channel, self._generations)
        self._generations += 1
