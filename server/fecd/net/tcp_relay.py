"""Carries TCP across emulated links."""

import asyncio
import contextlib
import logging
import socket
import struct
from itertools import count

from fecd.coding.algebra import cut
from fecd.net.route import MAX_CONNECTIONS, Leg, Route

_READ_FRAMES = 64
_CONNECT_SECONDS = 10

_log = logging.getLogger("fecd.proxy")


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
                        leg = Leg(self._route, number, direction)
                        tasks.create_task(self._take(source, leg))
                        tasks.create_task(self._give(leg, sink))
                finished = True
        finally:
            self._open -= 1
            for each in writers:
                each.close() if finished else _reset(each)

    async def _take(self, source: asyncio.StreamReader, leg: Leg) -> None:
        while data := await source.read(_READ_FRAMES * self._route.frame_size):
            leg.send(list(cut([data], self._route.frame_size)))
            await leg.line.room()
            await asyncio.sleep(0)  # a read that never has to wait would starve the other connections
        leg.line.close()

    async def _give(self, leg: Leg, sink: asyncio.StreamWriter) -> None:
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
