"""Two virtual serial ports, with an emulated line between them."""

import asyncio
import logging
import time

from fecd.coding.algebra import cut
from fecd.hosting import StartupError
from fecd.net.pacing import Pace
from fecd.net.proxy.leg import Leg
from fecd.net.proxy.route import Route, directions_in
from fecd.net.virtual_port import VirtualPort

_PIECE_SECONDS = 0.005  # of the line's time, in each piece that moves
_IDLE_SECONDS = 0.002  # a pause that ends a transmission

_log = logging.getLogger("fecd.proxy")


class SerialRelay:
    """Carries bytes between two ports; upstream is from the first. `down` unplugs both."""

    def __init__(self, route: Route, paths: tuple[str, str], baud: int) -> None:
        self._route = route
        self._paths = paths
        self._baud = baud
        self._legs = [Leg(route, 0, direction) for direction in directions_in("both")]
        self._ports: list[VirtualPort] = []
        self._tasks: list[asyncio.Task[None]] = []
        self._plug_or_unplug()

    def follow_model(self) -> None:
        """Takes up the route's new model."""
        for leg in self._legs:
            leg.follow_model()
        try:
            self._plug_or_unplug()
        except StartupError as error:
            _log.error("cannot plug the ports in again", extra={"cause": str(error)})

    def close(self) -> None:
        """Removes the ports, and counts what was on its way."""
        self._route.metrics.dropped("stopped", sum(leg.waiting for leg in self._legs))
        self._unplug()

    def _plug_or_unplug(self) -> None:
        is_down = any(leg.treatment.down for leg in self._legs)
        if is_down and self._ports:
            self._route.metrics.faults["down"].inc()
            self._unplug()
        elif not is_down and not self._ports:
            self._plug()

    def _plug(self) -> None:
        metrics = self._route.metrics
        try:
            for path in self._paths:
                self._ports.append(VirtualPort(path))
        except StartupError:
            self._unplug()
            raise
        metrics.connections.inc()
        metrics.open.set(1)
        for leg, source, sink in zip(self._legs, self._ports, self._ports[::-1], strict=True):
            for work in (self._read_into_leg(source, leg), self._write_from_leg(leg, sink)):
                self._tasks.append(metrics.tasks.start("serial relay", work, self._unplug))

    def _unplug(self) -> None:
        for task in self._tasks:
            task.cancel()
        for port in self._ports:
            asyncio.get_running_loop().remove_reader(port.fileno())
            port.close()
        for leg in self._legs:
            leg.close()
        self._tasks = []
        self._ports = []
        self._route.metrics.open.set(0)

    async def _read_into_leg(self, port: VirtualPort, leg: Leg) -> None:
        """Reads no faster than the line sends, so that a program's writes block as on a real one."""
        pace = Pace(self._baud)
        while True:
            await leg.room()
            idle_since = time.monotonic()
            data = port.read(pace.bytes_in(_PIECE_SECONDS))
            continues = bool(data)
            while not data:
                await _readable(port)
                data = port.read(pace.bytes_in(_PIECE_SECONDS))
                continues = time.monotonic() - idle_since < _IDLE_SECONDS
            leg.count_received(len(data))
            if leg.treatment.swallowed:
                self._route.metrics.faults["blackhole"].inc()
            else:
                leg.send([data], continues=continues)
            await asyncio.sleep(pace.book(len(data)))

    async def _write_from_leg(self, leg: Leg, port: VirtualPort) -> None:
        pace = Pace(self._baud)
        async for data in leg:
            while leg.treatment.stalled:
                await leg.change()
            for piece in cut([data or b""], pace.bytes_in(_PIECE_SECONDS)):
                await asyncio.sleep(pace.book(len(piece)))
                written = port.write(piece)
                leg.delivered.inc(written)
                if written < len(piece):  # an overrun, as nobody reads the port
                    self._route.metrics.dropped("overloaded")


async def _readable(port: VirtualPort) -> None:
    """Waits for data. Whoever cancels this must remove the port's reader from the loop."""
    loop = asyncio.get_running_loop()
    ready = asyncio.Event()
    loop.add_reader(port.fileno(), ready.set)
    await ready.wait()
    loop.remove_reader(port.fileno())
