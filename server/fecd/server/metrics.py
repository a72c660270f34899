"""The Prometheus series. docs/metrics.md says what each means."""

from collections.abc import Iterable, Sequence

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

from fecd.channel.link import Arrival, count_faults
from fecd.coding.cache import CacheObserver
from fecd.coding.results import OUTCOME_NAMES, Row

MAX_CODE_LABELS = 600
_SECONDS = (5e-5, 1e-4, 2.5e-4, 5e-4, 1e-3, 2.5e-3, 5e-3, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 5.0, 30.0)
_RPC_LABELS = ("grpc_type", "grpc_service", "grpc_method")


class CodingMetrics:
    """Counts, labelled by code. Specs share one label, and so do names past the limit."""

    def __init__(self, registry: CollectorRegistry) -> None:
        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"fecd_{name}_total", text, ("code", *labels), registry=registry)

        self._decoded = [
            counter("blocks_decoded", "Blocks decoded."),
            counter("blocks_detected", "Blocks with a nonzero syndrome or an erasure."),
            counter("blocks_corrected", "Blocks changed into a codeword."),
            counter("blocks_uncorrectable", "Blocks given up on."),
            counter("bits_corrected", "Bits flipped in corrected blocks."),
            counter("bytes_decoded", "Payload bytes given back, whatever the outcome."),
        ]
        self._outcomes = counter("frames_decoded", "Frames decoded, by outcome.", "outcome")
        self._encoded = [
            counter("frames_encoded", "Frames encoded."),
            counter("bytes_encoded", "Payload bytes encoded."),
        ]
        self._series: dict[str, tuple[list[Counter], dict[int, Counter], list[Counter]]] = {}

    def _for(self, name: str) -> tuple[list[Counter], dict[int, Counter], list[Counter]]:
        label = name or "_spec"
        if label not in self._series and len(self._series) >= MAX_CODE_LABELS:
            label = "_other"
        if label not in self._series:
            # All of a code's series start at zero together, so that rate() sees the first failure.
            self._series[label] = (
                [counter.labels(label) for counter in self._decoded],
                {outcome: self._outcomes.labels(label, text) for outcome, text in OUTCOME_NAMES.items()},
                [counter.labels(label) for counter in self._encoded],
            )
        return self._series[label]

    def encoded(self, name: str, frames: int, payload_bytes: int) -> None:
        _add(self._for(name)[2], (frames, payload_bytes))

    def decoded(self, name: str, rows: Sequence[Row]) -> None:
        if not rows:
            return
        totals, by_outcome, _ = self._for(name)
        payloads, outcomes, *columns = zip(*rows, strict=True)
        blocks, detected, failed, bits = map(sum, columns)
        _add(totals, (blocks, detected, detected - failed, failed, bits, sum(map(len, payloads))))
        for outcome in set(outcomes):
            by_outcome[outcome].inc(outcomes.count(outcome))


def _add(counters: Iterable[Counter], amounts: Iterable[int]) -> None:
    for counter, amount in zip(counters, amounts, strict=True):
        if amount:
            counter.inc(amount)


class ChannelMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        self._frames = Counter("fecd_channel_frames_total", "Frames sent into a channel.", registry=registry)
        self._bits = Counter("fecd_channel_bits_total", "Bits sent into a channel.", registry=registry)
        faults = Counter("fecd_channel_faults_total", "Faults injected, by kind.", ["fault"], registry=registry)
        kinds = "bit_flipped", "bit_erased", "frame_lost", "frame_duplicated", "frame_reordered", "frame_delayed"
        self._faults = [faults.labels(kind) for kind in kinds]

    def arrived(self, arrivals: Sequence[Arrival]) -> None:
        sizes = [arrival.fate.size for arrival in arrivals if not arrival.duplicate]
        _add(self._faults, count_faults(arrivals).values())
        _add((self._frames, self._bits), (len(sizes), 8 * sum(sizes)))


class CacheMetrics(CacheObserver):
    def __init__(self, registry: CollectorRegistry) -> None:
        self._hits, self._misses, self._evictions = (
            Counter(f"fecd_table_cache_{event}_total", f"Table cache {event}.", registry=registry)
            for event in ("hits", "misses", "evictions")
        )
        self._size = Gauge(
            "fecd_table_cache_bytes", "Bytes of cached tables.", registry=registry, multiprocess_mode="livesum"
        )
        self._builds = Histogram(
            "fecd_table_build_seconds", "Time to build a table.", registry=registry, buckets=_SECONDS
        )

    def hit(self) -> None:
        self._hits.inc()

    def missed(self) -> None:
        self._misses.inc()

    def built(self, seconds: float, evictions: int, size: int) -> None:
        self._builds.observe(seconds)
        self._evictions.inc(evictions)
        self._size.set(size)


class RpcMetrics:
    """The series that gRPC dashboards expect."""

    def __init__(self, registry: CollectorRegistry) -> None:
        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"grpc_server_{name}_total", text, (*_RPC_LABELS, *labels), registry=registry)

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


class Metrics:
    """Everything that one worker reports."""

    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        self.coding = CodingMetrics(registry)
        self.channel = ChannelMetrics(registry)
        self.cache = CacheMetrics(registry)
        self.rpc = RpcMetrics(registry)
        self.store_up = Gauge(
            "fecd_store_up", "1 while the code store answers.", registry=registry, multiprocess_mode="livemin"
        )
        seconds = Histogram(
            "fecd_message_seconds",
            "Time to answer one message of frames.",
            ["operation"],
            registry=registry,
            buckets=_SECONDS,
        )
        self.encode_seconds, self.decode_seconds = seconds.labels("encode"), seconds.labels("decode")
