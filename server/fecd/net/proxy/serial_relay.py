"""Two virtual serial ports, with an emulated line between them."""

import asyncio
import logging
import math
import time
from dataclasses import dataclass

from fecd.coding.algebra import cut
from fecd.coding.checks import check_count
from fecd.hosting import StartupError
from fecd.net.pacing import MAX_BAUD, Pace, RadioBuffer, check_radio
from fecd.net.proxy.leg import Leg
from fecd.net.proxy.route import Route, directions_in
from fecd.net.virtual_port import VirtualPort

_PIECE_SECONDS = 0.005  # of the line's time, in each piece that moves
_IDLE_SECONDS = 0.002  # a pause that ends a transmission
_AIR_BITS_FOR_A_BYTE = 8
_USUAL_AIR_BUFFER = 512

_log = logging.getLogger("fecd.proxy")


@dataclass(frozen=True)
class SerialHardware:
    """What an emulated line is made of: its ports, perhaps a radio behind each, and perhaps an echo."""

    baud: int
    air_rate: float | None
    air_buffer: int | None
    echo: bool

    def __post_init__(self) -> None:
        check_count("the baud rate", self.baud, 1, MAX_BAUD)
        check_radio(self.air_rate, self.air_buffer)
        self.new_radio()  # which checks its numbers

    def new_radio(self) -> RadioBuffer | None:
        """An empty buffer, if there are radios."""
        if self.air_rate is None:
            return None
        size = _USUAL_AIR_BUFFER if self.air_buffer is None else self.air_buffer
        return RadioBuffer(self.air_rate, size, _AIR_BITS_FOR_A_BYTE)

    def new_delivery_pace(self) -> Pace:
        """The pace of the port or of the air, whichever is slower."""
        paces = [Pace(self.baud)]
        if self.air_rate is not None:
            paces.append(Pace(math.ceil(self.air_rate), _AIR_BITS_FOR_A_BYTE))
        return max(paces, key=lambda pace: pace.byte_seconds)


class SerialRelay:
    """Carries bytes between two ports; upstream is from the first. `down` unplugs both."""

    def __init__(self, route: Route, paths: tuple[str, str], hardware: SerialHardware) -> None:
        self._route = route
        self._paths = paths
        self._hardware = hardware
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
            for work in (self._read_into_leg(source, leg), self._write_from_leg(leg, source, sink)):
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
        pace = Pace(self._hardware.baud)
        radio = self._hardware.new_radio()
        piece_bytes = pace.bytes_in(_PIECE_SECONDS)
        while True:
            await leg.room()
            idle_since = time.monotonic()
            data = await _read_if_clear(port, piece_bytes, radio)
            continues = bool(data)
            while not data:
                await _readable(port)
                data = await _read_if_clear(port, piece_bytes, radio)
                continues = time.monotonic() - idle_since < _IDLE_SECONDS
            leg.count_received(len(data))
            if leg.treatment.swallowed:
                self._route.metrics.faults["blackhole"].inc()
            elif kept := self._fill(radio, data):
                leg.send([kept], continues=continues)
            await asyncio.sleep(pace.book(len(data)))

    def _fill(self, radio: RadioBuffer | None, data: bytes) -> bytes:
        """The bytes that fit in the radio's buffer. The rest are an overrun."""
        if radio is None:
            return data
        now = time.monotonic()
        kept = data[: radio.room(now)]
        radio.add(len(kept), now)
        if len(kept) < len(data):
            self._route.metrics.dropped("overloaded")
        return kept

    async def _write_from_leg(self, leg: Leg, source: VirtualPort, sink: VirtualPort) -> None:
        pace = self._hardware.new_delivery_pace()
        async for data in leg:
            while leg.treatment.stalled:
                await leg.change()
            for piece in cut([data or b""], pace.bytes_in(_PIECE_SECONDS)):
                await asyncio.sleep(pace.book(len(piece)))
                if self._hardware.echo:
                    source.write(piece)
                written = sink.write(piece)
                leg.delivered.inc(written)
                if written < len(piece):  # an overrun, as nobody reads the port
                    self._route.metrics.dropped("overloaded")


async def _read_if_clear(port: VirtualPort, size: int, radio: RadioBuffer | None) -> bytes:
    """Up to `size` bytes. If the program obeys CTS, this first waits until the radio has room."""
    if radio and port.uses_rtscts:
        size = min(size, radio.size)
        while radio.room(now := time.monotonic()) < size:  # noqa: ASYNC110 (a timer may be early)
            await asyncio.sleep(radio.seconds_until_room(size, now))
    return port.read(size)


async def _readable(port: VirtualPort) -> None:
    """Waits for data. Whoever cancels this must remove the port's reader from the loop."""
    loop = asyncio.get_running_loop()
    ready = asyncio.Event()
    loop.add_reader(port.fileno(), ready.set)
    await ready.wait()
    loop.remove_reader(port.fileno())
