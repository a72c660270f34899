"""What one end of a tunnel counts. `fecd rtp` has the same series."""

import math
from collections import deque

from prometheus_client import CollectorRegistry, Counter, Gauge

from fecd.metrics import CodingMetrics, PacketMetrics, ScrapeHook, counted_tasks
from fecd.net.udp import DROP_CAUSES
from fecd.packets import RtpReceiver, TimedReceiver

_MEMORY_SECONDS = 10.0


class RecentRatio:
    """A gauge of how much one total has grown beside another, over about the last ten seconds.

    It is NaN while the other has not grown, since the ratio is then not known.
    """

    def __init__(self, gauge: Gauge) -> None:
        self._gauge = gauge
        gauge.set(math.nan)
        self._samples: deque[tuple[float, int, int]] = deque([(-math.inf, 0, 0)])

    def update(self, part: int, whole: int, now: float) -> None:
        """Takes the two totals as they are now."""
        self._samples.append((now, part, whole))
        while self._samples[1][0] < now - _MEMORY_SECONDS:
            self._samples.popleft()
        _, old_part, old_whole = self._samples[0]
        self._gauge.set((part - old_part) / (whole - old_whole) if whole > old_whole else math.nan)


class TunnelMetrics:
    """One end's series, in a registry of its own."""

    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        self.before_scrape = ScrapeHook(registry).updates
        self.before_scrape.append(self._publish_sent)
        self.coding = CodingMetrics(registry)
        self.packets = PacketMetrics(registry)
        self.tasks = counted_tasks(registry)

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"fecd_tunnel_{name}_total", text, labels, registry=registry)

        def gauge(name: str, text: str, *labels: str) -> Gauge:
            return Gauge(f"fecd_tunnel_{name}", text, labels, registry=registry)

        self.senders = gauge("senders", "Senders that are remembered.")
        self.answers = counter("answers", "Reports from the other end that packets have arrived.")
        self.repairs = counter("repairs", "Parity datagrams that were sent on request.")
        self.repairs_on_request = gauge(
            "repairs_on_request", "0 while --deadline-ms is of no use; otherwise 1."
        )
        self.repairs_on_request.set(1)
        self.heartbeats = counter("heartbeats", "Heartbeats, by outcome.", "outcome")
        self.heartbeat_seconds = gauge(
            "heartbeat_seconds", "How often the other end should be heard; 0 if it need not be."
        )
        self.service_up = gauge("service_up", "0 if the service behind `out` refuses deliveries.")
        self.service_up.set(math.nan)
        self.refusals = 0
        self.evictions = counter("evictions", "Senders forgotten to make room.")
        self.group = gauge("group", "The group that this end last chose.", "part")
        self._hold = gauge("hold_seconds", "The longest that packets now wait behind a gap.")
        self._held = gauge("held_packets", "Packets that are waiting behind a gap.")
        self._gaps_skipped = counter("gaps_skipped", "Times that the hold ran out on a gap.")
        self.backoffs = counter("backoffs", "Times that auto cut its parity, as the link was full.")
        self._link_loss = RecentRatio(
            gauge(
                "link_loss_ratio", "The share of packets that the link lately lost, before repair."
            )
        )
        self._overhead = RecentRatio(
            gauge("overhead_ratio", "The parity datagrams lately sent for each packet.")
        )
        self._gaps_published = 0
        self.packets_sent = 0
        self.parity_sent = 0
        self._published = 0, 0
        parity = counter("parity", "Parity datagrams, by outcome.", "outcome")
        self._parity_sent_series = parity.labels("sent")
        self.parity_shed = parity.labels("shed")
        drops = counter("drops", "Datagrams dropped at this end.", "cause")
        self._drops = {
            cause: drops.labels(cause) for cause in (*DROP_CAUSES, "over_rate", "incomplete")
        }

    def dropped(self, cause: str, count: int = 1) -> None:
        """Counts datagrams that this end could not pass on."""
        self._drops[cause].inc(count)
        if cause == "unreachable":
            self.refusals += count

    def follow(self, receiver: TimedReceiver | RtpReceiver) -> None:
        """Has each scrape show this receiver's counts."""
        self.before_scrape.append(self.packets.follow(receiver))
        self._hold.set(receiver.hold_seconds)

    def update_receiving(self, receiver: TimedReceiver | RtpReceiver, now: float) -> None:
        """Brings the hold and the link's recent loss up to date."""
        self._hold.set(receiver.hold_seconds)
        self._held.set(receiver.held_packets)
        self._gaps_skipped.inc(receiver.gaps_skipped - self._gaps_published)
        self._gaps_published = receiver.gaps_skipped
        counts = receiver.counts
        self._link_loss.update(counts.recovered + counts.lost, counts.delivered + counts.lost, now)

    def update_overhead(self, now: float) -> None:
        """Brings the gauge of recent overhead up to date."""
        self._overhead.update(self.parity_sent, self.packets_sent, now)

    def _publish_sent(self) -> None:
        packets_before, parity_before = self._published
        self._published = self.packets_sent, self.parity_sent
        packets, parity = self._published
        self.packets.protected.inc(packets - packets_before)
        self._parity_sent_series.inc(parity - parity_before)
