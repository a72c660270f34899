"""What the proxy does to traffic, whichever protocol carries it."""

import time
from collections.abc import AsyncIterator
from dataclasses import dataclass, field

from prometheus_client import CollectorRegistry, Counter

from fecd.channel import Arrival, Channel, DelayLine, Link, count_traffic
from fecd.coding import Codec
from fecd.metrics import ChannelMetrics, CodingMetrics

MAX_CONNECTIONS = 256


class ProxyMetrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        self.coding, self.channel = CodingMetrics(registry), ChannelMetrics(registry)
        self.connections = Counter("fecd_proxy_connections_total", "TCP connections or UDP senders.", registry=registry)
        self.bytes = Counter("fecd_proxy_bytes_total", "Bytes delivered.", ["direction"], registry=registry)
        drops = Counter(
            "fecd_proxy_drops_total", "Datagrams dropped or connections reset.", ["cause"], registry=registry
        )
        self.drops = {cause: drops.labels(cause) for cause in ("damaged", "overloaded", "unreachable")}


@dataclass(frozen=True)
class Route:
    """`direction` is the way that the channel and the code apply: both, upstream or downstream."""

    upstream: tuple[str, int]
    channel: Channel
    direction: str
    seed: int
    codec: Codec | None
    code_name: str
    interleave: int
    frame_size: int
    metrics: ProxyMetrics = field(default_factory=ProxyMetrics)


class Leg:
    """One direction of one connection."""

    def __init__(self, route: Route, connection: int, direction: str) -> None:
        self._route, self._metrics = route, route.metrics
        self._affected = route.direction in ("both", direction)
        channel = route.channel if self._affected else Channel((), ())
        self._link = Link(channel, route.seed, 2 * connection + (direction == "downstream"))
        self._codec = route.codec if self._affected else None
        self._delivered = route.metrics.bytes.labels(direction)
        self.line = DelayLine()

    def send(self, payloads: list[bytes]) -> None:
        if self._codec:
            self._metrics.coding.encoded(self._route.code_name, len(payloads), sum(map(len, payloads)))
            payloads = [self._codec.encode(payload, interleave=self._route.interleave) for payload in payloads]
        self.line.put(self._link.send(payloads, time.monotonic()))

    async def __aiter__(self) -> AsyncIterator[bytes | None]:
        """What arrives, with None for a frame beyond repair."""
        async for arrivals in self.line:
            if self._affected:
                self._metrics.channel.add(count_traffic(arrivals))
            for arrival in arrivals:
                if not arrival.fate.lost:
                    payload = self._decode(self._codec, arrival) if self._codec else arrival.data
                    self._delivered.inc(len(payload or b""))
                    yield payload

    def _decode(self, codec: Codec, arrival: Arrival) -> bytes | None:
        if arrival.llrs:
            result = codec.decode_soft(arrival.llrs, interleave=self._route.interleave)
        else:
            result = codec.decode(arrival.data, erasures=arrival.erasures, interleave=self._route.interleave)
        self._metrics.coding.add_result(self._route.code_name, result)
        if result.ok:
            return result.payload
        self._metrics.drops["damaged"].inc()
        return None
