"""What was encoded, and what decoding found. docs/metrics.md says what each series means."""

import threading
from collections.abc import Iterable, Sequence

from prometheus_client import CollectorRegistry, Counter

from fecd.coding import BUILT_IN_NAMES, BlockCode, Codec, DecodeResult
from fecd.coding.codes import built_in_name
from fecd.coding.frames import OUTCOME_NAMES, Row, as_row

MAX_CODE_LABELS = 600  # beside the built-in names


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
        self._own_labels, self._lock = 0, threading.Lock()

    def expect(self, *names: str) -> None:
        """Starts their series at zero before they are used, so that a scrape sees even a first frame as an increase."""
        for name in names:
            self._for(name)

    def _for(self, name: str) -> tuple[list[Counter], dict[int, Counter], list[Counter]]:
        if series := self._series.get(label := name or "_spec"):
            return series
        with self._lock:
            own = label not in (*self._series, *BUILT_IN_NAMES, "_other")
            if own and self._own_labels >= MAX_CODE_LABELS:
                label, own = "_other", False
            self._own_labels += own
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

    def add_result(self, name: str, result: DecodeResult) -> None:
        self.decoded(name, [as_row(result)])


class CountedCodec:
    """A `Codec` for checked frames that adds its own counts, under `name`."""

    def __init__(self, code: str | BlockCode, name: str, metrics: CodingMetrics) -> None:
        self.codec, self._metrics = Codec(code), metrics
        self._name, self.frame_size = name or built_in_name(self.codec.code) or "", self.codec.frame_size
        metrics.expect(self._name)
        self.codec.decode(self.codec.encode(b""))  # builds the tables before traffic needs them

    def encode(self, payload: bytes) -> bytes:
        self._metrics.encoded(self._name, 1, len(payload))
        return self.codec.encode(payload)

    def decode(self, frame: bytes) -> DecodeResult:
        self._metrics.add_result(self._name, result := self.codec.decode(frame))
        return result


def _add(counters: Iterable[Counter], amounts: Iterable[int]) -> None:
    for counter, amount in zip(counters, amounts, strict=True):
        if amount:
            counter.inc(amount)
