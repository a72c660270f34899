"""What was found on a serial line, counted by code and by link."""

from collections import defaultdict
from functools import partial

from prometheus_client import CollectorRegistry, Counter

from fecd.coding.frames import FrameResult, Totals
from fecd.framing import Attempt, WatchedDeframer
from fecd.health import DEFAULT_LINE
from fecd.metrics.coding import CodingMetrics
from fecd.metrics.links import LinkMetrics
from fecd.values import Columns, MessageCounts


class MessageMetrics:
    """The series of serial lines. A line is a link, and so is each of its addresses, as LINE/ADDRESS."""

    def __init__(
        self, registry: CollectorRegistry, coding: CodingMetrics, links: LinkMetrics
    ) -> None:
        def counter(name: str, text: str) -> Counter:
            return Counter(f"fecd_serial_{name}_total", text, registry=registry)

        self.coding = coding
        self.links = links
        self.bytes_received = counter("bytes_received", "Bytes that came from serial lines.")
        self.series = {
            "slips": counter("slips", "Dropped or inserted bytes that were repaired."),
            "bits_corrected": counter("bits_corrected", "Bits corrected in delivered messages."),
            "restarts": counter("restarts", "Times that a device's numbers started again."),
            "bytes_skipped": counter("bytes_skipped", "Bytes that were in no delivered message."),
        }


class LineCounter:
    """Adds what one line's deframer finds to the metrics."""

    def __init__(
        self, metrics: MessageMetrics, deframer: WatchedDeframer, code_name: str, line: str
    ) -> None:
        self._metrics = metrics
        self._deframer = deframer
        self._code_name = code_name
        self._line = line or DEFAULT_LINE
        self._published = MessageCounts()

    def publish(self, bytes_received: int) -> MessageCounts:
        """Counts what is new since the last call, and returns the deframer's totals."""
        metrics = self._metrics
        metrics.bytes_received.inc(bytes_received)
        attempts = self._deframer.take_attempts()
        results = list(map(_result_of, attempts))
        by_address: dict[int, list[FrameResult]] = defaultdict(list)
        for attempt in attempts:
            message, result = attempt.message, attempt.result
            if message:
                by_address[message.address].append(result)
            if message and message.lost_before:
                metrics.links.add_lost(f"{self._line}/{message.address}", message.lost_before)
        metrics.coding.decoded(self._code_name, Totals.of(Columns.of(results)), self._line)
        for address, of_one_device in by_address.items():
            metrics.links.add(f"{self._line}/{address}", Totals.of(Columns.of(of_one_device)))

        counts = self._deframer.counts
        for name, series in metrics.series.items():
            series.inc(getattr(counts, name) - getattr(self._published, name))
        self._published = counts
        return counts


class FrameCounter:
    """Adds a standard's frames to the metrics. They have no addresses, and are on no serial line."""

    def __init__(
        self, metrics: MessageMetrics, deframer: WatchedDeframer, format_name: str, link: str
    ) -> None:
        self._count = partial(metrics.coding.decoded, format_name)
        self._deframer = deframer
        self._link = link

    def publish(self, bytes_received: int) -> MessageCounts:
        """Counts what is new since the last call, and returns the deframer's totals."""
        results = list(map(_result_of, self._deframer.take_attempts()))
        self._count(Totals.of(Columns.of(results)), self._link)
        return self._deframer.counts


def _result_of(attempt: Attempt) -> FrameResult:
    """The result, with only the payload that was delivered."""
    return attempt.result._replace(payload=attempt.message.payload if attempt.message else b"")
