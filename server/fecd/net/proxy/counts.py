"""What a proxy counts."""

from prometheus_client import CollectorRegistry, Counter, Gauge

from fecd.channel import count_faults
from fecd.metrics import ChannelMetrics, CodingMetrics, counted_tasks
from fecd.net.udp import DROP_CAUSES
from fecd.values import ProxyCounts

_DROP_CAUSES = (*DROP_CAUSES, "damaged", "closed")
_FAULTS = ("down", "stall", "blackhole", "reset", "cut", "slice", "slow_close")


class ProxyMetrics:
    """One proxy's series, in a registry of its own."""

    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        self.coding = CodingMetrics(registry)
        self.channel = ChannelMetrics(registry)
        self.tasks = counted_tasks(registry)

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"fecd_proxy_{name}_total", text, labels, registry=registry)

        self.connections = counter("connections", "TCP connections or UDP senders.")
        self.open = Gauge(
            "fecd_proxy_open_connections", "Those that are open or remembered.", registry=registry
        )
        self.evictions = counter("evictions", "UDP senders forgotten to make room.")
        delivered = counter("bytes", "Bytes delivered.", "direction")
        drops = counter(
            "drops",
            "Datagrams, or connections, that lost data against the model's orders.",
            "cause",
        )
        faults = counter(
            "faults", "Connections, or datagrams, that met a fault of connections.", "fault"
        )
        self.bytes = {
            direction: delivered.labels(direction) for direction in ("upstream", "downstream")
        }
        self.received = dict.fromkeys(self.bytes, 0)
        self._drops = {cause: drops.labels(cause) for cause in _DROP_CAUSES}
        self.faults = {fault: faults.labels(fault) for fault in _FAULTS}

    def dropped(self, cause: str, count: int = 1) -> None:
        """Counts losses that the model did not order."""
        self._drops[cause].inc(count)

    def counts(self) -> ProxyCounts:
        """The series, as totals."""
        samples = [sample for family in self.registry.collect() for sample in family.samples]

        def total(name: str, *labels: str) -> int:
            series = [each for each in samples if each.name == f"fecd_{name}"]
            return int(sum(each.value for each in series if {*labels} <= {*each.labels.values()}))

        # The field bits_flipped has the label bit_flipped, and so on.
        labels = {name: name.replace("s_", "_", 1) for name in count_faults([])}
        return ProxyCounts(
            connections=total("proxy_connections_total"),
            open_connections=total("proxy_open_connections"),
            bytes_upstream=total("proxy_bytes_total", "upstream"),
            bytes_downstream=total("proxy_bytes_total", "downstream"),
            **{name: total("channel_faults_total", label) for name, label in labels.items()},
            bits_corrected=total("bits_corrected_total"),
            faults={fault: total("proxy_faults_total", fault) for fault in _FAULTS},
            drops={cause: total("proxy_drops_total", cause) for cause in _DROP_CAUSES},
        )
