"""What a gateway counts."""

import collections
import logging
import math
import threading
import time

from prometheus_client import CollectorRegistry, Counter, Gauge

from fecd.framing import MAX_ADDRESS
from fecd.metrics import CodingMetrics, LinkMetrics, MessageMetrics
from fecd.values import Message

_DROP_CAUSES = ("overloaded", "unplugged", "unreachable", "bad_input", "stopped")
_WARNING_SECONDS = 10

# What a drop is of, as the log says it.
TO_SEND = "messages to send"
RECEIVED = "messages received"
READS = "reads of the port"

_log = logging.getLogger("fecd.serial")


class GatewayMetrics:
    """One gateway's series, in a registry of its own."""

    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        links = LinkMetrics(registry, limit=MAX_ADDRESS + 2)  # each address, and the line
        self.coding = CodingMetrics(registry, links)
        self.messages = MessageMetrics(registry, self.coding, links)
        self.bytes_sent = Counter(
            "fecd_serial_bytes_sent_total", "Bytes written to the port.", registry=registry
        )
        self.port_up = Gauge("fecd_serial_port_up", "1 while the port is open.", registry=registry)
        self.server_up = Gauge(
            "fecd_serial_server_up", "0 while its server does not answer.", registry=registry
        )
        self.server_up.set(1)
        self._relayed = Counter(
            "fecd_serial_relayed_total",
            "Messages that a gateway's server found or missed, by link and outcome.",
            ["link", "outcome"],
            registry=registry,
        )
        echoes = Counter(
            "fecd_serial_echoes_total",
            "Messages sent on a line that echoes, by whether the echo was removed or missing.",
            ["outcome"],
            registry=registry,
        )
        self._echoes_removed = echoes.labels("removed")
        self._echoes_missing = echoes.labels("missing")
        drops = Counter(
            "fecd_serial_drops_total",
            "Messages, or reads of the port, that the gateway dropped.",
            ["cause"],
            registry=registry,
        )
        self._drops = {cause: drops.labels(cause) for cause in _DROP_CAUSES}
        self._warned_at: dict[str, float] = {}
        self._unlogged: collections.Counter[tuple[str, str]] = collections.Counter()
        self._logging = threading.Lock()

    @property
    def drops(self) -> dict[str, int]:
        """The totals, by cause."""
        total = self.registry.get_sample_value
        return {
            cause: int(total("fecd_serial_drops_total", {"cause": cause}) or 0)
            for cause in _DROP_CAUSES
        }

    def relayed(self, line: str, message: Message) -> None:
        """Counts a message that the server found, for the line and for its device."""
        device = f"{line}/{message.address}"
        self._relayed.labels(line, "delivered").inc()
        self._relayed.labels(device, "delivered").inc()
        self._relayed.labels(device, "lost").inc(message.lost_before)

    def dropped(self, cause: str, what: str, count: int = 1) -> None:
        """Counts what could not be passed on, and now and then says so."""
        self._drops[cause].inc(count)
        if not count or cause == "bad_input":
            return
        with self._logging:
            self._unlogged[cause, what] += count
        if cause != "stopped" and self._may_warn(cause):  # a stop logs its total, at its end
            self.log_drops()

    def log_drops(self) -> None:
        """Logs the number of drops that the log has not had yet."""
        with self._logging:
            for (cause, what), count in self._unlogged.items():
                _log.warning("dropping data", extra={"cause": cause, "count": count, "of": what})
            self._unlogged.clear()

    def echoed(self, removed: int, missing: int) -> None:
        """Counts the echoes that came and those that did not, and now and then warns of those."""
        self._echoes_removed.inc(removed)
        self._echoes_missing.inc(missing)
        if missing and self._may_warn("echo"):
            _log.warning(
                "a message's echo did not come back. Either it collided with another, "
                "or this line needs no --echo"
            )

    def _may_warn(self, subject: str) -> bool:
        now = time.monotonic()
        if now <= self._warned_at.get(subject, -math.inf) + _WARNING_SECONDS:
            return False
        self._warned_at[subject] = now
        return True
