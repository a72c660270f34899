"""Who uses the server, and which earlier versions of its codes are still in use."""

from typing import NamedTuple

from prometheus_client import CollectorRegistry, Counter

from fecd.server.service.entries import Entry

_MOST_VERSIONS = 2000
_OTHER = "_other"


class CallerSeries(NamedTuple):
    """The series of one named token."""

    calls: Counter
    bytes_received: Counter
    bytes_sent: Counter


class CallerMetrics:
    """Calls and bytes, by the name of the token. Only the operator makes names, so they need no limit."""

    def __init__(self, registry: CollectorRegistry) -> None:
        self._calls = Counter(
            "fecd_caller_calls_total", "Calls with a named token.", ["caller"], registry=registry
        )
        self._bytes = Counter(
            "fecd_caller_bytes_total",
            "Bytes of a named token's requests and responses.",
            ["caller", "direction"],
            registry=registry,
        )
        self._series: dict[str, CallerSeries] = {}

    def begin_call(self, name: str) -> CallerSeries | None:
        """Counts a call, and gives the series for its bytes. None for a caller with no name."""
        if not name:
            return None
        if name not in self._series:
            self._series[name] = CallerSeries(
                calls=self._calls.labels(name),
                bytes_received=self._bytes.labels(name, "received"),
                bytes_sent=self._bytes.labels(name, "sent"),
            )
        self._series[name].calls.inc()
        return self._series[name]


class VersionMetrics:
    """The frames that used a version of a code which has been replaced."""

    def __init__(self, registry: CollectorRegistry) -> None:
        self._frames = Counter(
            "fecd_earlier_version_frames_total",
            "Frames that were encoded or decoded with an earlier version of a code.",
            ["code", "fingerprint"],
            registry=registry,
        )
        self._labels: set[tuple[str, str]] = set()

    def used(self, version: Entry, frames: int) -> None:
        """Counts frames, if this version is an earlier one. With 0, it starts the series."""
        if not version.is_earlier:
            return
        labels = version.name, version.code.fingerprint
        if labels not in self._labels and len(self._labels) >= _MOST_VERSIONS:
            labels = _OTHER, _OTHER
        self._labels.add(labels)
        self._frames.labels(*labels).inc(frames)
