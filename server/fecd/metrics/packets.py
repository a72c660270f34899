"""What became of packets, and of the datagrams that brought none."""

from collections.abc import Callable

from prometheus_client import CollectorRegistry, Counter

from fecd.packets import Receiver, RtpReceiver


class PacketMetrics:
    """The series that the server and the tunnel share."""

    def __init__(self, registry: CollectorRegistry) -> None:
        self.protected = Counter(
            "fecd_packets_protected_total", "Packets sent with parity.", registry=registry
        )
        packets = Counter(
            "fecd_packets_total", "Packets received, by outcome.", ["outcome"], registry=registry
        )
        discarded = Counter(
            "fecd_datagrams_discarded_total",
            "Datagrams of no use, by cause.",
            ["cause"],
            registry=registry,
        )
        self.damaged = discarded.labels("damaged")
        self._series = [
            *map(packets.labels, ("clean", "recovered", "lost")),
            *map(discarded.labels, ("duplicate", "damaged", "late")),
        ]

    def follow(self, receiver: Receiver | RtpReceiver) -> Callable[[], None]:
        """A function that adds what the receiver has counted since its last call."""
        published = [0] * len(self._series)

        def publish() -> None:
            counts = receiver.counts
            clean = counts.delivered - counts.recovered
            totals = (
                clean,
                counts.recovered,
                counts.lost,
                counts.duplicates,
                counts.damaged,
                counts.late,
            )
            for index, total in enumerate(totals):
                if total > published[index]:
                    self._series[index].inc(total - published[index])
                    published[index] = total

        return publish
