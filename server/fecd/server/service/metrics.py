"""The series of one worker. docs/metrics.md says what each means."""

import asyncio
import time
from collections.abc import Callable

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

from fecd.coding.kernels import CacheObserver
from fecd.metrics import (
    ChannelMetrics,
    CodingMetrics,
    LinkMetrics,
    MessageMetrics,
    PacketMetrics,
    counted_tasks,
)
from fecd.server.service.usage_metrics import CallerMetrics, VersionMetrics

_SECONDS = (5e-5, 1e-4, 2.5e-4, 5e-4, 1e-3, 2.5e-3, 5e-3, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30)
_SAMPLE_SECONDS = 0.1
_SAMPLES_IN_THE_MEAN = 50
_BUSY_QUEUE_SECONDS = 0.003
_RPC_LABELS = ("grpc_type", "grpc_service", "grpc_method")


class CacheMetrics(CacheObserver):
    """Counts what the table cache does, and calls each of `on_change` before and after a build."""

    def __init__(self, registry: CollectorRegistry) -> None:
        self.on_change: list[Callable[[], object]] = []

        def counter(event: str) -> Counter:
            return Counter(
                f"fecd_table_cache_{event}_total", f"Table cache {event}.", registry=registry
            )

        self._hits = counter("hits")
        self._misses = counter("misses")
        self._evictions = counter("evictions")
        self._size = Gauge(
            "fecd_table_cache_bytes",
            "Bytes of cached tables.",
            registry=registry,
            multiprocess_mode="livesum",
        )
        self._builds = Histogram(
            "fecd_table_build_seconds",
            "Time to build a table.",
            registry=registry,
            buckets=_SECONDS,
        )

    def hit(self) -> None:
        self._hits.inc()

    def missed(self) -> None:
        self._misses.inc()
        self._tell()

    def built(self, seconds: float, evictions: int, size: int) -> None:
        self._builds.observe(seconds)
        self._evictions.inc(evictions)
        self._size.set(size)
        self._tell()

    def _tell(self) -> None:
        for notify in self.on_change:
            notify()


class RpcMetrics:
    """The series that gRPC dashboards expect."""

    def __init__(self, registry: CollectorRegistry) -> None:
        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(
                f"grpc_server_{name}_total", text, (*_RPC_LABELS, *labels), registry=registry
            )

        self.started = counter("started", "RPCs started.")
        self.handled = counter("handled", "RPCs finished, by status.", "grpc_code")
        self.received = counter("msg_received", "Messages received.")
        self.sent = counter("msg_sent", "Messages sent.")
        self.seconds = Histogram(
            "grpc_server_handling_seconds",
            "Time from an RPC's start to its end.",
            _RPC_LABELS,
            registry=registry,
            buckets=_SECONDS,
        )

    def of(
        self, service: str, method: str, streams_requests: bool, streams_responses: bool
    ) -> "MethodCounts":
        """The series of one method."""
        if streams_requests:
            kind = "bidi_stream"
        else:
            kind = "server_stream" if streams_responses else "unary"
        return _ExportedCounts(self, (kind, service, method))


class MethodCounts:
    """The counts of one method's calls and messages. This base class keeps none."""

    def begin(self) -> None:
        """Counts a call that has started."""

    def received(self) -> None:
        """Counts a request that was read."""

    def sent(self) -> None:
        """Counts a response that was written."""

    def end(self, status: str, seconds: float) -> None:
        """Counts a call that ended with this status."""


class _ExportedCounts(MethodCounts):
    def __init__(self, metrics: RpcMetrics, labels: tuple[str, str, str]) -> None:
        self._labels = labels
        self._handled = metrics.handled
        self._started = metrics.started.labels(*labels)
        self._received = metrics.received.labels(*labels)
        self._sent = metrics.sent.labels(*labels)
        self._succeeded = metrics.handled.labels(*labels, "OK")
        self._seconds = metrics.seconds.labels(*labels)

    def begin(self) -> None:
        self._started.inc()

    def received(self) -> None:
        self._received.inc()

    def sent(self) -> None:
        self._sent.inc()

    def end(self, status: str, seconds: float) -> None:
        handled = self._succeeded if status == "OK" else self._handled.labels(*self._labels, status)
        handled.inc()
        self._seconds.observe(seconds)


class Metrics:
    """Everything that one worker reports."""

    def __init__(self, max_links: int = 0) -> None:
        self.registry = registry = CollectorRegistry()
        self.links = links = LinkMetrics(registry, max_links)
        self.coding = CodingMetrics(registry, links)
        self.messages = MessageMetrics(registry, self.coding, links)
        self.channel = ChannelMetrics(registry)
        self.packets = PacketMetrics(registry)
        self.cache = CacheMetrics(registry)
        self.callers = CallerMetrics(registry)
        self.versions = VersionMetrics(registry)
        self.rpc = RpcMetrics(registry)
        self.tasks = counted_tasks(registry)
        self.store_up = Gauge(
            "fecd_store_up",
            "1 while the code store answers.",
            registry=registry,
            multiprocess_mode="livemin",
        )
        self.build_info = Gauge(
            "fecd_build_info",
            "1, with the server's version and kernel.",
            ["version", "kernel"],
            registry=registry,
            multiprocess_mode="livemax",
        )
        self.certificate_expiry = Gauge(
            "fecd_certificate_expiry_timestamp_seconds",
            "When a TLS certificate ends, as a Unix time.",
            ["certificate"],
            registry=registry,
            multiprocess_mode="livemin",
        )
        self._queue_seconds = Gauge(
            "fecd_queue_seconds",
            "How long new work has lately waited for the busiest worker.",
            registry=registry,
            multiprocess_mode="livemax",
        )
        self._queue_load = Gauge(
            "fecd_queue_load",
            "fecd_queue_seconds over 3 ms. Above 1, it is time to add workers.",
            registry=registry,
            multiprocess_mode="livemax",
        )
        seconds = Histogram(
            "fecd_message_seconds",
            "Time to answer one message of frames.",
            ["operation"],
            registry=registry,
            buckets=_SECONDS,
        )
        self.encode_seconds = seconds.labels("encode")
        self.decode_seconds = seconds.labels("decode")

    async def watch_queue(self) -> None:
        """Times how long a task that is ready waits for its turn. It runs until it is cancelled."""
        mean = 0.0
        while True:
            due = time.monotonic() + _SAMPLE_SECONDS
            await asyncio.sleep(_SAMPLE_SECONDS)
            mean += (time.monotonic() - due - mean) / _SAMPLES_IN_THE_MEAN
            self._queue_seconds.set(mean)
            self._queue_load.set(mean / _BUSY_QUEUE_SECONDS)
