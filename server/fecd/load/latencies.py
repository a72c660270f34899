"""Times, kept to 1%, so that a long run needs no more memory than a short one."""

import math
from collections import Counter

import numpy as np

_PERCENTILES = {"p50": 0.5, "p90": 0.9, "p99": 0.99, "p99.9": 0.999, "max": 1.0}
_MOST_PENDING = 512
_BUCKET = math.log(1.01)


class Latencies:
    """A histogram of seconds."""

    def __init__(self) -> None:
        self._buckets: Counter[int] = Counter()
        self._slowest = 0.0
        self._pending: list[float] = []

    def __len__(self) -> int:
        return self._buckets.total() + len(self._pending)

    def add(self, seconds: float) -> None:
        """Counts one time."""
        self._pending.append(seconds)
        if len(self._pending) >= _MOST_PENDING:
            self._fill_buckets()

    def merge(self, other: "Latencies") -> None:
        """Adds all of another's."""
        self._pending += other._pending
        self._buckets += other._buckets
        self._slowest = max(self._slowest, other._slowest)

    def percentiles_ms(self) -> dict[str, float | None]:
        """From the median to the slowest. Each is None if there are no times."""
        self._fill_buckets()
        return {name: self._at_rank(share * len(self)) for name, share in _PERCENTILES.items()}

    def _fill_buckets(self) -> None:
        """Counts the pending times in one batch, which leaves the tester more time to send."""
        seconds = np.maximum(self._pending, 1e-9)
        self._pending = []
        self._slowest = float(seconds.max(initial=self._slowest))
        self._buckets.update(np.ceil(np.log(seconds) / _BUCKET).astype(int).tolist())

    def _at_rank(self, rank: float) -> float | None:
        for bucket, count in sorted(self._buckets.items()):
            rank = rank - count
            if rank <= 0:
                return 1000 * min(math.exp(bucket * _BUCKET), self._slowest)
        return None
