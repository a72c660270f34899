"""Times, kept to 1%, so that a long run needs no more memory than a short one."""

import math
from collections import Counter

import numpy as np

_PERCENTILES = {"p50": 0.5, "p90": 0.9, "p99": 0.99, "p99.9": 0.999, "max": 1.0}
_SORTED_AT_ONCE = 512
_BUCKET = math.log(1.01)


class Latencies:
    """A histogram of seconds."""

    def __init__(self) -> None:
        self._buckets: Counter[int] = Counter()
        self._slowest = 0.0
        self._unsorted: list[float] = []

    def __len__(self) -> int:
        return self._buckets.total() + len(self._unsorted)

    def add(self, seconds: float) -> None:
        """Counts one time."""
        self._unsorted.append(seconds)
        if len(self._unsorted) >= _SORTED_AT_ONCE:
            self._sort()

    def merge(self, other: "Latencies") -> None:
        """Adds all of another's."""
        self._unsorted += other._unsorted
        self._buckets += other._buckets
        self._slowest = max(self._slowest, other._slowest)

    def percentiles_ms(self) -> dict[str, float | None]:
        """From the median to the slowest. Each is None if there are no times."""
        self._sort()
        return {name: self._at_rank(share * len(self)) for name, share in _PERCENTILES.items()}

    def _sort(self) -> None:
        """Many at once, since the tester's time for each frame limits the rate that it can offer."""
        seconds = np.maximum(self._unsorted, 1e-9)
        self._unsorted = []
        self._slowest = float(seconds.max(initial=self._slowest))
        self._buckets.update(np.ceil(np.log(seconds) / _BUCKET).astype(int).tolist())

    def _at_rank(self, rank: float) -> float | None:
        for bucket, count in sorted(self._buckets.items()):
            rank = rank - count
            if rank <= 0:
                return 1000 * min(math.exp(bucket * _BUCKET), self._slowest)
        return None
