"""A TCP or UDP service behind a channel model."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import AsyncIterator

from fecd.channel import choose_seed, parse_channel
from fecd.coding import BlockCode, Codec, CodingError
from fecd.coding.checks import check_range, quoted
from fecd.coding.codes import built_in_name
from fecd.hosting import StartupError, is_loopback, split_address
from fecd.net.listener import Listener
from fecd.net.route import Route
from fecd.net.tcp_relay import TcpRelay
from fecd.net.udp_relay import UdpRelay

DIRECTIONS = ("both", "upstream", "downstream")
_LARGEST_DATAGRAM = 65535

_log = logging.getLogger("fecd.proxy")


class Proxy(Listener):
    """The keywords are the flags of `fecd proxy`. `code_name` labels the metrics of a `code` that is not built in."""

    def __init__(
        self,
        model: str,
        *,
        upstream: str,
        listen: str = "127.0.0.1:0",
        udp: bool = False,
        direction: str = "both",
        code: str | BlockCode | None = None,
        code_name: str = "",
        interleave: int = 1,
        frame_size: int = 1024,
        seed: int | None = None,
        metrics: str = "off",
    ) -> None:
        channel, codec = parse_channel(model), Codec(code) if code else None
        for fault in channel.frame_models:
            if not (udp or fault.keeps_byte_streams_whole):
                raise CodingError(
                    f"{type(fault).__name__.lower()} makes no sense on TCP, which has no frames; give --udp"
                )
        if direction not in DIRECTIONS:
            raise CodingError(f"direction {quoted(direction)} is not one of {', '.join(DIRECTIONS)}")
        check_range("frame_size", frame_size, 1, 1 << 16)
        if codec:
            channel = channel.carrying(codec.code.k / codec.code.n)
            code_name = code_name or built_in_name(codec.code) or ""
            # Builds the tables, and meets any limit, before traffic does.
            largest = bytes(_LARGEST_DATAGRAM if udp else frame_size)
            codec.decode(codec.encode(largest, interleave=interleave), interleave=interleave)
        elif interleave > 1:
            raise CodingError("interleave needs a code")
        self.seed = choose_seed(seed)
        self._route = Route(
            split_address(upstream), channel, direction, self.seed, codec, code_name, interleave, frame_size
        )
        if codec:
            self._route.metrics.coding.expect(code_name)
        super().__init__(
            listen, socket.SOCK_DGRAM if udp else socket.SOCK_STREAM, self._route.metrics.registry, metrics
        )

    @contextlib.asynccontextmanager
    async def _serving(self, bound: socket.socket) -> AsyncIterator[None]:
        if split_address(self.address) == self._route.upstream:
            raise StartupError(f"the proxy would forward to itself, at {self.address}")
        if not is_loopback(self.address):
            _log.warning("listening beyond loopback: anyone can reach the upstream through this proxy")
        listener: asyncio.Server | asyncio.BaseTransport
        if bound.type == socket.SOCK_DGRAM:
            loop = asyncio.get_running_loop()
            listener, _ = await loop.create_datagram_endpoint(lambda: UdpRelay(self._route), sock=bound)
        else:
            listener = await asyncio.start_server(TcpRelay(self._route).serve, sock=bound)
        with contextlib.closing(listener):
            yield
