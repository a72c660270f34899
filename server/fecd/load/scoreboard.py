"""What a load test saw."""

import math
from collections import Counter
from typing import Any

from fecd.client import DecodeResult, FecError

OUTCOMES = ("clean", "corrected", "uncorrectable", "lost", "silently_wrong")
_FULLY_BUSY = 0.85
_PERCENTILES = {"p50": 0.5, "p90": 0.9, "p99": 0.99, "p99.9": 0.999, "max": 1.0}
# Latencies are kept to 1%, so that a long run needs no more memory than a short one.
_BUCKET = math.log(1.01)


class Scoreboard:
    """Every frame sent ends in one of `OUTCOMES`.

    `uncorrectable` includes those that only the CRC caught.
    """

    def __init__(self, scheduled: int | None, rate: float | None) -> None:
        self._scheduled = scheduled
        self._rate = rate
        self._outcomes: Counter[str] = Counter()
        self._latencies: Counter[int] = Counter()
        self._slowest = 0.0
        self._good_bytes = 0
        self._errors: Counter[str] = Counter()
        self.first_error: FecError | None = None
        self.sent = 0
        self.seconds = 0.0
        self.tester_busy = (
            0.0  # the share of the time that the tester's busiest process was working
        )

    def add(
        self, payload: bytes, result: DecodeResult | None, seconds: float, *, padded: bool
    ) -> None:
        """`result` is None for a frame that the channel lost."""
        if result is None:
            self._outcomes["lost"] += 1
            return
        if result.error:
            self.fail(result.error, 1)
            return
        if not result.ok:
            outcome = "uncorrectable"
        elif result.payload[: len(payload) if padded else None] == payload:
            outcome = result.outcome
            self._good_bytes += len(payload)
        else:
            outcome = "silently_wrong"
        self._outcomes[outcome] += 1
        self._latencies[math.ceil(math.log(max(seconds, 1e-9)) / _BUCKET)] += 1
        self._slowest = max(self._slowest, seconds)

    def fail(self, error: FecError, frames: int) -> None:
        """Counts an error, and the frames that were lost with it."""
        self.first_error = self.first_error or error
        self._errors[error.reason or type(error).__name__] += 1
        self._outcomes["lost"] += frames

    def merge(self, other: "Scoreboard") -> None:
        """Adds what another process of the same run saw. Percentiles are then those of all the frames."""
        self._outcomes += other._outcomes
        self._latencies += other._latencies
        self._errors += other._errors
        self._good_bytes += other._good_bytes
        self.sent += other.sent
        self._slowest = max(self._slowest, other._slowest)
        self.seconds = max(self.seconds, other.seconds)
        self.tester_busy = max(self.tester_busy, other.tester_busy)
        self.first_error = self.first_error or other.first_error

    def report(self) -> dict[str, Any]:
        """What `fecd load --json` prints."""
        answered = self._latencies.total()
        return {
            "seconds": self.seconds,
            "offered_rate": self._rate or self.sent / self.seconds,
            "achieved_rate": answered / self.seconds,
            "payload_bytes_per_second": self._good_bytes / self.seconds,
            "frames": {
                "sent": self.sent,
                "unsent": (self._scheduled or self.sent) - self.sent,
                **{outcome: self._outcomes[outcome] for outcome in OUTCOMES},
            },
            "latency_ms": {
                name: self._percentile(share * answered) for name, share in _PERCENTILES.items()
            },
            "errors": dict(self._errors),
            "tester_busy": self.tester_busy,
            "tester_was_the_limit": self.tester_busy >= _FULLY_BUSY,
        }

    def _percentile(self, rank: float) -> float | None:
        for bucket, count in sorted(self._latencies.items()):
            rank = rank - count
            if rank <= 0:
                return 1000 * min(math.exp(bucket * _BUCKET), self._slowest)
        return None
