"""Carries UDP across emulated links."""

import asyncio
import contextlib
import logging
from collections import OrderedDict
from collections.abc import Callable
from itertools import count
from typing import Any, cast

from prometheus_client import Counter

from fecd.net.route import MAX_CONNECTIONS, Leg, Route

_log = logging.getLogger("fecd.proxy")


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
        self._sessions: OrderedDict[Any, tuple[Leg, asyncio.Task[None]]] = OrderedDict()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.DatagramTransport, transport)

    def datagram_received(self, data: bytes, addr: Any) -> None:
        if addr not in self._sessions:
            self._route.metrics.connections.inc()
            if len(self._sessions) >= MAX_CONNECTIONS:
                self._sessions.popitem(last=False)[1][1].cancel()
            number = next(self._numbers)
            up, down = (Leg(self._route, number, direction) for direction in ("upstream", "downstream"))
            self._sessions[addr] = up, asyncio.create_task(self._session(addr, up, down))
        self._sessions.move_to_end(addr)
        self._offer(self._sessions[addr][0], data)

    def _offer(self, leg: Leg, data: bytes) -> None:
        if leg.line.full:
            self._route.metrics.drops["overloaded"].inc()
        else:
            leg.send([data])

    async def _session(self, sender: Any, up: Leg, down: Leg) -> None:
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

        async def give(leg: Leg, transport: asyncio.DatagramTransport, address: Any) -> None:
            async for payload in leg:
                if payload is not None:
                    transport.sendto(payload, address)

        with contextlib.closing(far):
            await asyncio.gather(give(up, far, None), give(down, self._transport, sender))
