"""The work of `fecd proxy`: carries TCP and UDP traffic across emulated links."""

import asyncio
import contextlib
import logging
import socket
import struct
import time
from collections import OrderedDict
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from itertools import count
from typing import Any, cast

import numpy as np
from prometheus_client import CollectorRegistry, Counter

from fecd.channel.chain import Channel
from fecd.channel.delay_line import DelayLine
from fecd.channel.link import Arrival, Link
from fecd.cli.files import cut
from fecd.coding import Codec
from fecd.coding.results import OUTCOME_NAMES
from fecd.server.metrics import ChannelMetrics, CodingMetrics

MAX_CONNECTIONS = 256
_READ_FRAMES = 64
_CONNECT_SECONDS = 10
_OUTCOMES = {name: number for number, name in OUTCOME_NAMES.items()}

_log = logging.getLogger("fecd.proxy")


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


class _Leg:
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
                self._metrics.channel.arrived(arrivals)
            for arrival in arrivals:
                if not arrival.fate.lost:
                    payload = self._decode(self._codec, arrival) if self._codec else arrival.data
                    self._delivered.inc(len(payload or b""))
                    yield payload

    def _decode(self, codec: Codec, arrival: Arrival) -> bytes | None:
        if arrival.llrs:
            result = codec.decode_soft(np.frombuffer(arrival.llrs, "<f4"), interleave=self._route.interleave)
        else:
            result = codec.decode(arrival.data, erasures=arrival.erasures, interleave=self._route.interleave)
        counts = result.blocks, result.detected, result.uncorrectable, result.bits_corrected
        self._metrics.coding.decoded(self._route.code_name, [(result.best_effort, _OUTCOMES[result.outcome], *counts)])
        if result.ok:
            return result.payload
        self._metrics.drops["damaged"].inc()
        return None


class TcpRelay:
    def __init__(self, route: Route) -> None:
        self._route, self._numbers, self._open = route, count(), 0

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        metrics, number, writers = self._route.metrics, next(self._numbers), [writer]
        metrics.connections.inc()
        self._open += 1
        finished = False
        try:
            if self._open > MAX_CONNECTIONS:
                metrics.drops["overloaded"].inc()
                return
            try:
                async with asyncio.timeout(_CONNECT_SECONDS):
                    far_reader, far_writer = await asyncio.open_connection(*self._route.upstream)
            except OSError as error:
                metrics.drops["unreachable"].inc()
                _log.warning("cannot reach the upstream", extra={"cause": str(error)})
                return
            writers.append(far_writer)
            with contextlib.suppress(ExceptionGroup, asyncio.CancelledError):
                async with asyncio.TaskGroup() as tasks:
                    for direction, source, sink in ("upstream", reader, far_writer), ("downstream", far_reader, writer):
                        leg = _Leg(self._route, number, direction)
                        tasks.create_task(self._take(source, leg))
                        tasks.create_task(self._give(leg, sink))
                finished = True
        finally:
            self._open -= 1
            for each in writers:
                each.close() if finished else _reset(each)

    async def _take(self, source: asyncio.StreamReader, leg: _Leg) -> None:
        while data := await source.read(_READ_FRAMES * self._route.frame_size):
            leg.send(list(cut([data], self._route.frame_size)))
            await leg.line.room()
            await asyncio.sleep(0)  # a read that never has to wait would starve the other connections
        leg.line.close()

    async def _give(self, leg: _Leg, sink: asyncio.StreamWriter) -> None:
        async for payload in leg:
            if payload is None:
                _log.warning("resetting a connection: a frame is beyond repair")
                raise ConnectionAbortedError
            sink.write(payload)
            await sink.drain()
        sink.write_eof()


def _reset(writer: asyncio.StreamWriter) -> None:
    """A plain close would look like the proper end of the data."""
    with contextlib.suppress(OSError):
        writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    writer.transport.abort()


class _Datagrams(asyncio.DatagramProtocol):
    def __init__(self, receive: Callable[[bytes], None], unreachable: Counter) -> None:
        self._receive, self._unreachable = receive, unreachable

    def datagram_received(self, data: bytes, addr: Any) -> None:
        self._receive(data)

    def error_received(self, exc: Exception) -> None:
        self._unreachable.inc()


class UdpRelay(asyncio.DatagramProtocol):
    """Each sender gets its own socket to the upstream. Past the limit, the one longest silent is forgotten."""

    def __init__(self, route: Route) -> None:
        self._route, self._numbers = route, count()
        self._sessions: OrderedDict[Any, tuple[_Leg, asyncio.Task[None]]] = OrderedDict()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.DatagramTransport, transport)

    def datagram_received(self, data: bytes, addr: Any) -> None:
        if addr not in self._sessions:
            self._route.metrics.connections.inc()
            if len(self._sessions) >= MAX_CONNECTIONS:
                self._sessions.popitem(last=False)[1][1].cancel()
            number = next(self._numbers)
            up, down = (_Leg(self._route, number, direction) for direction in ("upstream", "downstream"))
            self._sessions[addr] = up, asyncio.create_task(self._session(addr, up, down))
        self._sessions.move_to_end(addr)
        self._offer(self._sessions[addr][0], data)

    def _offer(self, leg: _Leg, data: bytes) -> None:
        if leg.line.full:
            self._route.metrics.drops["overloaded"].inc()
        else:
            leg.send([data])

    async def _session(self, sender: Any, up: _Leg, down: _Leg) -> None:
        unreachable = self._route.metrics.drops["unreachable"]
        try:
            far, _ = await asyncio.get_running_loop().create_datagram_endpoint(
                lambda: _Datagrams(lambda data: self._offer(down, data), unreachable), remote_addr=self._route.upstream
            )
        except OSError as error:
            unreachable.inc()
            _log.warning("cannot reach the upstream", extra={"cause": str(error)})
            del self._sessions[sender]
            return

        async def give(leg: _Leg, transport: asyncio.DatagramTransport, address: Any) -> None:
            async for payload in leg:
                if payload is not None:
                    transport.sendto(payload, address)

        with contextlib.closing(far):
            await asyncio.gather(give(up, far, None), give(down, self._transport, sender))
