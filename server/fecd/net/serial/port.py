"""A serial port that comes back after it was unplugged."""

import contextlib
import errno
import logging
import math
import select
import threading
import time

import serial
from prometheus_client import Gauge
from serial.rs485 import RS485Settings

from fecd.hosting import StartupError, system
from fecd.net.serial.line_settings import PARITIES, LineSettings
from fecd.values import mask_secrets

_READ_BYTES = 4096
_POLL_SECONDS = 0.02
# Windows cannot select on a port, and under Wine a read that times out fails.
_COM_POLL_SECONDS = 0.002
_REOPEN_SECONDS = 0.2
_WRITE_SECONDS = 5.0
_KEEPALIVE_IDLE_SECONDS = 5
_KEEPALIVE_PROBES = 10
_FAILURES = (OSError, ValueError, *system.TERMINAL_ERRORS)  # pyserial's own is an OSError
_NO_SUCH_PORT = (
    "there is no such port. Is the adapter plugged in? "
    "`python -m serial.tools.list_ports` lists those that are"
)
_IN_USE = "another program has it open. Close that one, such as a serial monitor or ModemManager"
_ADVICE = {
    errno.ENOENT: _NO_SUCH_PORT,
    errno.EACCES: "permission was refused. Join the group that owns it, "
    "often with `sudo usermod -aG dialout $USER`, and log in again",
    errno.EBUSY: _IN_USE,
    errno.EAGAIN: _IN_USE,  # its lock is taken
}
# On Windows, pyserial gives the cause only in its text.
_ADVICE_BY_TEXT = {"FileNotFoundError(": _NO_SUCH_PORT, "PermissionError(": _IN_USE}
_NO_RS485 = (
    "its driver has no RS-485 mode. Most USB adapters turn the line around by themselves, "
    "and need no --rs485"
)

_log = logging.getLogger("fecd.serial")


class SerialPort:
    """A device, or one of pyserial's URLs. One thread may read while another writes."""

    def __init__(self, name: str, settings: LineSettings, is_up: Gauge) -> None:
        settings.check_possible_on(name)
        self._name = name
        self._shown_name = mask_secrets(name)
        self._settings = settings
        self._is_up = is_up
        self._serial: serial.Serial | None = None
        self._settled_at = math.inf
        self._writing = threading.Lock()
        self._is_emulated = name.lower().startswith(("rfc2217://", "loop://"))
        self._has_descriptor = False

    @property
    def is_open(self) -> bool:
        """Whether it is plugged in."""
        return self._serial is not None

    @property
    def is_settling(self) -> bool:
        """Whether it has only just opened, and its device is still given time to start."""
        return self.is_open and time.monotonic() < self._settled_at

    @property
    def is_ready(self) -> bool:
        """Whether it is open, its device has had time to start, and flow control holds nothing back."""
        port = self._serial
        if port is None or time.monotonic() < self._settled_at:
            return False
        with contextlib.suppress(*_FAILURES):
            held_back: int = getattr(port, "out_waiting", 0) if self._settings.rtscts else 0
            return not held_back
        return False

    def open(self) -> None:
        """Opens the port. Raises StartupError, with what to do about it."""
        try:
            with contextlib.ExitStack() as on_failure:
                port = self._configured()
                port.open()
                on_failure.callback(port.close)
                self._finish_opening(port)
                on_failure.pop_all()
        except _FAILURES as error:
            message = f"cannot open {self._name}: {_advice(error)}"
            raise StartupError(mask_secrets(message)) from None
        self._settled_at = time.monotonic() + self._settings.settle
        self._serial = port
        self._is_up.set(1)

    def read(self) -> bytes:
        """What has come, after a short wait at most. This also reopens a port that has come back."""
        port = self._serial
        if port is None:
            self._try_to_reopen()
            return b""
        try:
            if self._is_emulated:
                return bytes(port.read(max(port.in_waiting, 1)))
            if self._has_descriptor:
                select.select([port], [], [], _POLL_SECONDS)
            elif not port.in_waiting:
                time.sleep(_COM_POLL_SECONDS)
            return bytes(port.read(_READ_BYTES))
        except _FAILURES as error:
            _log.warning(
                "the port is gone; waiting for it",
                extra={"port": self._shown_name, "cause": str(error)},
            )
            self.close()
            return b""

    def write(self, data: bytes) -> bool:
        """Whether the port took it all."""
        with self._writing, contextlib.suppress(*_FAILURES):
            return self._serial is not None and self._serial.write(data) == len(data)
        return False

    def cancel_write(self) -> None:
        """Ends a write that flow control holds up."""
        port = self._serial
        if port is not None and self._settings.rtscts and hasattr(port, "cancel_write"):
            with contextlib.suppress(*_FAILURES):
                port.cancel_write()

    def close(self) -> None:
        """Closes the port, once any write has ended."""
        self.cancel_write()
        with self._writing:
            port = self._serial
            self._serial = None
        self._is_up.set(0)
        if port is not None:
            self._set_exclusive(port, False)  # a virtual port would stay so
            with contextlib.suppress(*_FAILURES):
                port.close()

    def _configured(self) -> serial.Serial:
        """The port, not yet open."""
        settings = self._settings
        port = serial.serial_for_url(
            self._name,
            settings.baud,
            parity=PARITIES[settings.parity],
            stopbits=settings.stop_bits,
            rtscts=settings.rtscts,
            exclusive=True,
            do_not_open=True,
        )
        port.dtr = settings.dtr
        is_com_port = system.IS_WINDOWS and isinstance(port, serial.Serial)
        self._has_descriptor = not (self._is_emulated or is_com_port)
        port.timeout = _POLL_SECONDS if self._is_emulated else 0
        if not (self._is_emulated or settings.rtscts):  # a radio may hold CTS for any time
            port.write_timeout = _WRITE_SECONDS
        return port

    def _finish_opening(self, port: serial.Serial) -> None:
        if self._settings.rs485:
            # Linux turns the receiver off while it sends, unless it is asked for the echo.
            wants_loopback = self._settings.echo and not system.IS_WINDOWS
            try:
                port.rs485_mode = RS485Settings(loopback=wants_loopback)
            except (NotImplementedError, *_FAILURES):
                raise ValueError(_NO_RS485) from None
        # pyserial has no option for this, and no public way to an rfc2217:// port's socket.
        if connection := getattr(port, "_socket", None):
            system.keep_alive(connection, _KEEPALIVE_IDLE_SECONDS, _KEEPALIVE_PROBES)
        self._set_exclusive(port, True)

    def _set_exclusive(self, port: serial.Serial, is_exclusive: bool) -> None:
        """pyserial's `exclusive` is only a lock, which most programs never ask for."""
        if self._has_descriptor and isinstance(port, serial.Serial):
            system.set_exclusive(port.fileno(), is_exclusive)

    def _try_to_reopen(self) -> None:
        time.sleep(_REOPEN_SECONDS)
        with contextlib.suppress(StartupError):
            self.open()
            _log.info("the port is back", extra={"port": self._shown_name})


def _advice(error: Exception) -> str:
    for text, advice in _ADVICE_BY_TEXT.items():
        if text in str(error):
            return advice
    return _ADVICE.get(getattr(error, "errno", None) or 0, str(error))
