"""What a gateway counts."""

import logging
import math
import time

from prometheus_client import CollectorRegistry, Counter, Gauge

from fecd.framing import MAX_ADDRESS
from fecd.metrics import CodingMetrics, LinkMetrics, MessageMetrics
from fecd.values import Message

_DROP_CAUSES = ("overloaded", "unplugged", "unreachable", "bad_input", "stopped")
_WARNING_SECONDS = 10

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
        drops = Counter(
            "fecd_serial_drops_total",
            "Messages, or reads of the port, that the gateway dropped.",
            ["cause"],
            registry=registry,
        )
        self._drops = {cause: drops.labels(cause) for cause in _DROP_CAUSES}
        self._warned_at = dict.fromkeys(_DROP_CAUSES, -math.inf)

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

    def dropped(self, cause: str, count: int = 1) -> None:
        """Counts what could not be passed on, and now and then says so."""
        self._drops[cause].inc(count)
        now = time.monotonic()
        if count and cause != "bad_input" and now > self._warned_at[cause] + _WARNING_SECONDS:
            self._warned_at[cause] = now
            _log.warning("dropping data", extra={"cause": cause})
