"""What decoding found on each link that callers have named."""

from collections.abc import Iterable
from typing import NamedTuple

from prometheus_client import CollectorRegistry, Counter

from fecd.coding.frames import OUTCOME_NAMES, Totals

OTHER_LINKS = "_other"
_BLOCK_OUTCOMES = ("clean", "corrected", "uncorrectable")


class _LinkSeries(NamedTuple):
    """The series that have one link's label."""

    frames: dict[int, Counter]
    blocks: list[Counter]
    bits_corrected: Counter


class LinkMetrics:
    """Counts, labelled by link. Names past the first `limit` share one label."""

    def __init__(self, registry: CollectorRegistry, limit: int) -> None:
        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"fecd_link_{name}_total", text, ["link", *labels], registry=registry)

        self._frames = counter("frames", "Frames decoded on a link, by outcome.", "outcome")
        self._blocks = counter("blocks", "Blocks decoded on a link, by outcome.", "outcome")
        self._bits = counter("bits_corrected", "Bits flipped in a link's corrected blocks.")
        self._limit = limit
        self._series: dict[str, _LinkSeries] = {}

    def reserve(self, links: Iterable[str]) -> None:
        """Gives these links series of their own, whatever the limit."""
        for link in links:
            self._limit += 1
            self._series_of(link)

    def add(self, link: str, totals: Totals) -> None:
        """Counts frames that were decoded for this link."""
        series = self._series_of(link)
        for outcome, frames in totals.outcomes.items():
            series.frames[outcome].inc(frames)

        clean = totals.blocks - totals.detected
        counts = (clean, totals.corrected, totals.uncorrectable)
        for blocks, count in zip(series.blocks, counts, strict=True):
            if count:
                blocks.inc(count)
        if totals.bits_corrected:
            series.bits_corrected.inc(totals.bits_corrected)

    def add_lost(self, link: str, frames: int) -> None:
        """Counts frames that never came, as the gaps in their numbers show."""
        self._series_of(link)
        self._frames.labels(link if link in self._series else OTHER_LINKS, "lost").inc(frames)

    def _series_of(self, link: str) -> _LinkSeries:
        if link not in self._series and len(self._series) >= self._limit:
            link = OTHER_LINKS
        if link not in self._series:
            self._series[link] = _LinkSeries(
                {number: self._frames.labels(link, name) for number, name in OUTCOME_NAMES.items()},
                [self._blocks.labels(link, outcome) for outcome in _BLOCK_OUTCOMES],
                self._bits.labels(link),
            )
        return self._series[link]
