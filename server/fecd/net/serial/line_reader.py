"""Reads a port, and tells a receiver what came and when the line went quiet."""

import math
import threading
import time

from fecd.framing import CarrierSense
from fecd.net.serial.banner import BannerFilter
from fecd.net.serial.diagnosis import Diagnosis
from fecd.net.serial.echoes import EchoRemover
from fecd.net.serial.port import SerialPort
from fecd.net.serial.receivers import LocalReceiver, RemoteReceiver
from fecd.values import Flush

_GIVE_UP_SECONDS = 30.0  # of silence, on a message that has not ended


class LineReader:
    """The reading half of a port. The line is quiet after `quiet_seconds` with no byte.

    There is an `echo_remover` if the line echoes, and a `carrier` if it is half-duplex.
    """

    def __init__(
        self,
        port: SerialPort,
        receiver: LocalReceiver | RemoteReceiver,
        *,
        quiet_seconds: float,
        diagnosis: Diagnosis,
        echo_remover: EchoRemover | None,
        carrier: CarrierSense | None,
    ) -> None:
        self._port = port
        self._receiver = receiver
        self._quiet_seconds = quiet_seconds
        self._diagnosis = diagnosis
        self._echo_remover = echo_remover
        self._carrier = carrier
        self._banner = BannerFilter()

    def read_until(self, stopping: threading.Event) -> None:
        """Reads until `stopping` is set and no echo is due, since half of one would count as damage."""
        quiet_at = give_up_at = math.inf
        while self._awaits_echo() or not stopping.is_set():
            data = self._port.read()
            now = time.monotonic()
            if self._carrier:
                self._carrier.hear(data, now)
            if data:
                quiet_at = now + self._quiet_seconds
                give_up_at = max(now + _GIVE_UP_SECONDS, quiet_at)
            is_quiet = now >= quiet_at
            passed = self._pass_on(data, now, is_quiet)

            was_cut_off = give_up_at < math.inf and not self._port.is_open
            released_held_bytes = passed and not data
            if now >= give_up_at or was_cut_off:
                self._receiver.take(Flush())
                quiet_at = give_up_at = math.inf
            elif is_quiet or released_held_bytes:
                self._receiver.take(Flush(keep_unfinished=True))
                quiet_at = math.inf
            self._diagnosis.note(self._receiver.counts, now)

    def _awaits_echo(self) -> bool:
        return self._echo_remover is not None and self._echo_remover.is_expecting

    def _pass_on(self, data: bytes, now: float, is_quiet: bool) -> int:
        """Gives the receiver the line's bytes, less any banner and echo, and returns their number."""
        data = self._banner.remove(data, is_settling=self._port.is_settling)
        if self._echo_remover:
            data = self._echo_remover.remove(data, now, is_quiet=is_quiet)
        if data:
            self._receiver.take(data)
        return len(data)
