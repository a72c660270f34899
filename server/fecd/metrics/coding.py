"""What was encoded, and what decoding found. docs/metrics.md says what each series means."""

import threading
from typing import NamedTuple

from prometheus_client import CollectorRegistry, Counter

from fecd.coding import BUILT_IN_NAMES
from fecd.coding.frames import OUTCOME_NAMES, FrameResult, Totals
from fecd.metrics.links import LinkMetrics
from fecd.values import DecodeResult

MAX_CODE_LABELS = 600  # beside the built-in names
_SPEC_LABEL = "_spec"
_OTHER_LABEL = "_other"

_COUNTERS = {
    "blocks_decoded": "Blocks decoded.",
    "blocks_detected": "Blocks with a nonzero syndrome or an erasure.",
    "blocks_corrected": "Blocks changed into a codeword.",
    "blocks_uncorrectable": "Blocks given up on.",
    "bits_corrected": "Bits flipped in corrected blocks.",
    "bytes_decoded": "Payload bytes given back, whatever the outcome.",
    "frames_encoded": "Frames encoded.",
    "bytes_encoded": "Payload bytes encoded.",
}


class _CodeSeries(NamedTuple):
    """The series that have one code's label."""

    by_name: dict[str, Counter]
    by_outcome: dict[int, Counter]


class CodingMetrics:
    """Counts, labelled by code. Specs share one label, and so do names past the limit."""

    def __init__(self, registry: CollectorRegistry, links: LinkMetrics | None = None) -> None:
        self._links = links
        self._counters = {
            name: Counter(f"fecd_{name}_total", text, ["code"], registry=registry)
            for name, text in _COUNTERS.items()
        }
        self._outcomes = Counter(
            "fecd_frames_decoded_total",
            "Frames decoded, by outcome.",
            ["code", "outcome"],
            registry=registry,
        )
        self._series: dict[str, _CodeSeries] = {}
        self._user_labels = 0
        self._lock = threading.Lock()

    def expect(self, *names: str) -> None:
        """Starts these codes' series at zero, so that a scrape sees a first frame as an increase."""
        for name in names:
            self._series_of(name)

    def encoded(self, name: str, frames: int, payload_bytes: int) -> None:
        """Counts frames that were encoded. `name` is empty for a spec."""
        counters = self._series_of(name).by_name
        counters["frames_encoded"].inc(frames)
        counters["bytes_encoded"].inc(payload_bytes)

    def decoded(self, name: str, totals: Totals, link: str = "") -> None:
        """Counts frames that were decoded. `name` is empty for a spec."""
        if not totals.outcomes:
            return
        series = self._series_of(name)
        counters = series.by_name
        counters["blocks_decoded"].inc(totals.blocks)
        counters["bytes_decoded"].inc(totals.payload_bytes)
        if totals.detected:
            counters["blocks_detected"].inc(totals.detected)
            counters["blocks_corrected"].inc(totals.detected - totals.uncorrectable)
            counters["bits_corrected"].inc(totals.bits_corrected)
        if totals.uncorrectable:
            counters["blocks_uncorrectable"].inc(totals.uncorrectable)
        for outcome, frames in totals.outcomes.items():
            series.by_outcome[outcome].inc(frames)
        if link and self._links:
            self._links.add(link, totals)

    def add_result(self, name: str, result: DecodeResult, link: str = "") -> None:
        """Counts one frame that a `Codec` decoded."""
        self.decoded(name, Totals.of_one(FrameResult.of(result)), link)

    def _series_of(self, name: str) -> _CodeSeries:
        label = name or _SPEC_LABEL
        if label in self._series:
            return self._series[label]
        with self._lock:
            label = self._admit(label)
            self._series[label] = _CodeSeries(
                {each: counter.labels(label) for each, counter in self._counters.items()},
                {
                    number: self._outcomes.labels(label, text)
                    for number, text in OUTCOME_NAMES.items()
                },
            )
        return self._series[label]

    def _admit(self, label: str) -> str:
        """The label, or the shared one if users have made too many."""
        if label in self._series or label in BUILT_IN_NAMES or label == _OTHER_LABEL:
            return label
        if self._user_labels >= MAX_CODE_LABELS:
            return _OTHER_LABEL
        self._user_labels += 1
        return label
