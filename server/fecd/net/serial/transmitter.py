"""Writes messages no sooner and no faster than the line, and a radio behind it, can take them."""

import threading
import time
from collections.abc import Callable

from fecd.coding.algebra import cut
from fecd.framing import BITS_FOR_A_BYTE, CarrierSense
from fecd.net.pacing import Pace, RadioBuffer
from fecd.net.serial.port import SerialPort

_LEAD_SECONDS = 0.01  # how far writes run ahead of the line, so that it never idles
_POLL_SECONDS = 0.005
_SMALL_AIR_BUFFER = 64


def assumed_radio(air_rate: float, air_buffer: int | None) -> RadioBuffer:
    """A sender's idea of its radio. Ten bits for a byte leave a fifth for the radio's own headers."""
    size = _SMALL_AIR_BUFFER if air_buffer is None else air_buffer
    return RadioBuffer(air_rate, size, BITS_FOR_A_BYTE)


class Transmitter:
    """The sending half of a port. Each wait ends early once `stopping` is set.

    There is a `radio` if one is slower than the port, and a `carrier` if the line is half-duplex.
    """

    def __init__(
        self,
        port: SerialPort,
        pace: Pace,
        radio: RadioBuffer | None,
        carrier: CarrierSense | None,
        stopping: threading.Event,
    ) -> None:
        self._port = port
        self._pace = pace
        self._radio = radio
        self._carrier = carrier
        self._stopping = stopping

    @property
    def byte_seconds(self) -> float:
        """The time that a byte takes on the line, or on the air if that is slower."""
        return max(self._pace.byte_seconds, self._radio.byte_seconds if self._radio else 0)

    def wait_for_port(self) -> bool:
        """Waits until the port can be written to. False if the gateway stops first."""
        return self._wait_until(lambda: self._port.is_ready)

    def send(self, wire: bytes, on_start: Callable[[float], object]) -> bool:
        """Waits for our turn, writes a message, and says whether all of it went.

        Just before the first byte, `on_start` is given the time by which the last will have gone.
        """
        # Half a radio's buffer at a time, so that it has the other half to send meanwhile.
        pieces = list(cut([wire], max(self._radio.size // 2, 1))) if self._radio else [wire]
        self._wait_for_radio(pieces[0])
        if not self._wait_until(self._is_our_turn):
            return False
        on_start(time.monotonic() + len(wire) * self.byte_seconds)
        return all(self._write(piece) for piece in pieces)

    def wait_for_line(self) -> None:
        """Waits until what was written has all but gone."""
        self._stopping.wait(max(self._pace.book(0) - _LEAD_SECONDS, 0))

    def _is_our_turn(self) -> bool:
        is_busy = self._carrier and self._carrier.is_busy(time.monotonic())
        return self._port.is_ready and not is_busy

    def _write(self, piece: bytes) -> bool:
        self._wait_for_radio(piece)
        if self._stopping.is_set() or not self._port.write(piece):
            return False
        self._pace.book(len(piece))
        if self._radio:
            self._radio.add(len(piece), time.monotonic())
        return True

    def _wait_for_radio(self, piece: bytes) -> None:
        if self._radio:
            self._stopping.wait(self._radio.seconds_until_room(len(piece), time.monotonic()))

    def _wait_until(self, condition: Callable[[], bool]) -> bool:
        while not (self._stopping.is_set() or condition()):
            self._stopping.wait(_POLL_SECONDS)
        return not self._stopping.is_set()
