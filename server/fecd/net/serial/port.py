"""A serial port that comes back after it was unplugged."""

import contextlib
import errno
import logging
import select
import termios
import threading
import time
from typing import Any

import serial
from prometheus_client import Gauge

from fecd.hosting import StartupError
from fecd.values import mask_secrets

_READ_BYTES = 4096
_POLL_SECONDS = 0.02
_REOPEN_SECONDS = 0.2
_WRITE_SECONDS = 5.0
_FAILURES = (OSError, ValueError, termios.error)  # pyserial's own is an OSError
_ADVICE = {
    errno.ENOENT: "there is no such port. Is the adapter plugged in? "
    "`python -m serial.tools.list_ports` lists those that are",
    errno.EACCES: "permission was refused. Join the group that owns it, "
    "often with `sudo usermod -aG dialout $USER`, and log in again",
    errno.EBUSY: "another program has it open. Close that one, such as a serial monitor or ModemManager",
}
_ADVICE[errno.EAGAIN] = _ADVICE[errno.EBUSY]  # its lock is taken

_log = logging.getLogger("fecd.serial")


class SerialPort:
    """A device, or one of pyserial's URLs. One thread may read while another writes."""

    def __init__(self, name: str, baud: int, is_up: Gauge) -> None:
        self._name = name
        self._shown_name = mask_secrets(name)
        self._baud = baud
        self._is_up = is_up
        self._serial: serial.Serial | None = None
        self._writing = threading.Lock()
        self._has_descriptor = not name.lower().startswith(("rfc2217://", "loop://"))

    @property
    def is_open(self) -> bool:
        """Whether it is plugged in."""
        return self._serial is not None

    def open(self) -> None:
        """Opens the port. Raises StartupError, with what to do about it."""
        waits: dict[str, Any] = (
            {"timeout": 0, "write_timeout": _WRITE_SECONDS}
            if self._has_descriptor
            else {"timeout": _POLL_SECONDS}
        )
        try:
            self._serial = serial.serial_for_url(self._name, self._baud, exclusive=True, **waits)
        except _FAILURES as error:
            advice = _ADVICE.get(getattr(error, "errno", None) or 0, str(error))
            raise StartupError(mask_secrets(f"cannot open {self._name}: {advice}")) from None
        self._is_up.set(1)

    def read(self) -> bytes:
        """What has come, after a short wait at most. This also reopens a port that has come back."""
        port = self._serial
        if port is None:
            self._try_to_reopen()
            return b""
        try:
            if not self._has_descriptor:
                return bytes(port.read(max(port.in_waiting, 1)))
            is_ready, _, _ = select.select([port], [], [], _POLL_SECONDS)
            return bytes(port.read(_READ_BYTES)) if is_ready else b""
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

    def close(self) -> None:
        """Closes the port, once any write has ended."""
        with self._writing:
            port = self._serial
            self._serial = None
        self._is_up.set(0)
        if port is not None:
            with contextlib.suppress(*_FAILURES):
                port.close()

    def _try_to_reopen(self) -> None:
        time.sleep(_REOPEN_SECONDS)
        with contextlib.suppress(StartupError):
            self.open()
            _log.info("the port is back", extra={"port": self._shown_name})
