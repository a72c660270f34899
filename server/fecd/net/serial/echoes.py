"""What a gateway does about a line that gives back what it sends."""

import logging
import threading
from collections import deque

from fecd.framing import BodyCoder, EchoFilter
from fecd.net.serial.counts import GatewayMetrics
from fecd.values import Message

ECHO_SECONDS = 2.0  # how late an echo may be, as through a server of ports
_REMEMBERED_MESSAGES = 64

_log = logging.getLogger("fecd.serial")


class EchoRemover:
    """An `EchoFilter` between a sending and a reading thread, with its counts in the metrics."""

    def __init__(self, coder: BodyCoder, metrics: GatewayMetrics) -> None:
        self._filter = EchoFilter(coder)
        self._metrics = metrics
        self._lock = threading.Lock()

    @property
    def is_expecting(self) -> bool:
        """Whether an echo is still due."""
        return self._filter.is_expecting

    def expect(self, wire: bytes, sent_by: float) -> None:
        """Takes a message that is about to be written, and the time when it will have gone."""
        with self._lock:
            self._filter.expect(wire, sent_by + ECHO_SECONDS)

    def remove(self, data: bytes, now: float, *, is_quiet: bool) -> bytes:
        """Takes a read of the line, and returns the bytes that are not ours."""
        with self._lock:
            removed, missing = self._filter.removed, self._filter.missing
            passed = self._filter.receive(data, now, is_quiet=is_quiet)
            self._metrics.echoed(self._filter.removed - removed, self._filter.missing - missing)
        return passed


class EchoWarning:
    """Warns, once, when a message that was just sent arrives."""

    def __init__(self) -> None:
        self._sent: deque[tuple[int, bytes, float]] = deque(maxlen=_REMEMBERED_MESSAGES)
        self._has_warned = False

    def note_sent(self, message: Message, sent_by: float) -> None:
        """Takes a message that is about to be written, and the time when it will have gone."""
        self._sent.append((message.address, message.payload, sent_by + ECHO_SECONDS))

    def note_received(self, message: Message, now: float) -> None:
        """Takes a message that has arrived."""
        if self._has_warned:
            return
        for address, payload, deadline in self._sent.copy():  # another thread adds to it
            if (address, payload) == (message.address, message.payload) and now < deadline:
                self._has_warned = True
                _log.warning(
                    "a message that was just sent has come back. If the line echoes, as two-wire "
                    "RS-485 does, give --echo, or it passes for the device's"
                )
                return
