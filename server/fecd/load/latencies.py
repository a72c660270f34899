"""Times, kept to 1%, so that a long run needs no more memory than a short one."""

import math

import numpy as np
from numpy.typing import NDArray

_PERCENTILES = {"p50": 0.5, "p90": 0.9, "p99": 0.99, "p99.9": 0.999, "max": 1.0}
_MOST_PENDING = 512
_BUCKET = math.log(1.01)


class Latencies:
    """A histogram of seconds. It is small enough to keep one for each second of a long run."""

    def __init__(self) -> None:
        self._buckets: NDArray[np.int16] = np.empty(0, np.int16)  # those in use, in order
        self._counts: NDArray[np.int64] = np.empty(0, np.int64)
        self._slowest = 0.0
        self._pending: list[float] = []

    def __len__(self) -> int:
        return int(self._counts.sum()) + len(self._pending)

    def add(self, seconds: float) -> None:
        """Counts one time."""
        self._pending.append(seconds)
        if len(self._pending) >= _MOST_PENDING:
            self.fill_buckets()

    def merge(self, other: "Latencies") -> None:
        """Adds all of another's."""
        self._pending += other._pending
        self._add_counts(other._buckets, other._counts)
        self._slowest = max(self._slowest, other._slowest)

    def percentiles_ms(self) -> dict[str, float | None]:
        """From the median to the slowest. Each is None if there are no times."""
        self.fill_buckets()
        if not len(self._buckets):
            return dict.fromkeys(_PERCENTILES)
        ranks = np.cumsum(self._counts)
        places = np.searchsorted(ranks, [share * ranks[-1] for share in _PERCENTILES.values()])
        seconds = np.minimum(np.exp(self._buckets[places] * _BUCKET), self._slowest)
        return dict(zip(_PERCENTILES, (1000 * seconds).tolist(), strict=True))

    def fill_buckets(self) -> None:
        """Counts the pending times in one batch, which leaves the tester more time to send."""
        if not self._pending:
            return
        seconds = np.maximum(self._pending, 1e-9)
        self._pending = []
        self._slowest = float(seconds.max(initial=self._slowest))
        buckets = np.ceil(np.log(seconds) / _BUCKET).astype(np.int16)
        self._add_counts(buckets, np.ones(len(buckets), np.int64))

    def _add_counts(self, buckets: NDArray[np.int16], counts: NDArray[np.int64]) -> None:
        self._buckets, places = np.unique(np.append(self._buckets, buckets), return_inverse=True)
        self._counts = np.bincount(places, np.append(self._counts, counts)).astype(np.int64)
