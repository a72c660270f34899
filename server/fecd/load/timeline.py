"""A load test second by second, and the times at which the service was disturbed."""

import itertools
from collections import Counter, defaultdict
from typing import Any

from fecd.load.latencies import Latencies

COUNTS = ("sent", "answered", "uncorrectable", "lost", "failed", "retried")
# A second is disturbed if its p99 is this many times the run's usual one, and this much above it.
_TIMES_USUAL = 5
_LEAST_RISE_MS = 50
_CALM_SHARE = 0.1  # the usual p99 is that of the calmest seconds, since most of a run may be slow


class Second:
    """One second's `counts`, and the `latencies` of the frames that were due in it."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.latencies = Latencies()
        self.longest_failed_wait = 0.0

    def fail(self, waited: float) -> None:
        """Counts a frame whose call failed, so many seconds after it was due."""
        self.counts["failed"] += 1
        self.longest_failed_wait = max(self.longest_failed_wait, waited)

    def merge(self, other: "Second") -> None:
        """Adds what another process saw in the same second."""
        self.counts += other.counts
        self.latencies.merge(other.latencies)
        self.longest_failed_wait = max(self.longest_failed_wait, other.longest_failed_wait)


class Timeline:
    """The `seconds` of a run, by their number from 0."""

    def __init__(self) -> None:
        self.seconds: dict[int, Second] = defaultdict(Second)

    def merge(self, other: "Timeline") -> None:
        """Adds what another process of the same run saw."""
        for number, second in other.seconds.items():
            self.seconds[number].merge(second)

    def rows(self) -> list[dict[str, Any]]:
        """Every second, with zeros for one in which nothing happened."""
        last = max(self.seconds, default=-1)
        return [self._row(number) for number in range(last + 1)]

    def _row(self, number: int) -> dict[str, Any]:
        second = self.seconds.get(number) or Second()
        counts = {name: second.counts[name] for name in COUNTS}
        latency = second.latencies.percentiles_ms()
        longest_wait = max(latency["max"] or 0, 1000 * second.longest_failed_wait)
        return {"second": number, **counts, "latency_ms": latency, "longest_wait_ms": longest_wait}


def disturbances(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each run of seconds with failed or retried calls, or with a leap in latency."""
    p99s = sorted(filter(None, (row["latency_ms"]["p99"] for row in rows))) or [0]
    usual = p99s[int(_CALM_SHARE * len(p99s))]
    slow_ms = max(_TIMES_USUAL * usual, usual + _LEAST_RISE_MS)

    def is_disturbed(was_disturbed: bool, row: dict[str, Any]) -> bool:
        p99 = row["latency_ms"]["p99"]
        is_slow = was_disturbed if p99 is None else p99 > slow_ms  # only an answer shows recovery
        return bool(row["failed"] or row["retried"] or is_slow)

    _, *marks = itertools.accumulate(rows, is_disturbed, initial=False)
    found = []
    for disturbed, group in itertools.groupby(rows, lambda row: marks[row["second"]]):
        seconds = list(group)
        if disturbed:
            has_recovered = seconds[-1] is not rows[-1]
            found.append(
                {
                    "second": seconds[0]["second"],
                    "recovered_after_seconds": len(seconds) if has_recovered else None,
                    "longest_wait_ms": max(row["longest_wait_ms"] for row in seconds),
                    "failed": sum(row["failed"] for row in seconds),
                    "retried": sum(row["retried"] for row in seconds),
                }
            )
    return found


def describe_disturbance(found: dict[str, Any]) -> str:
    """One of `disturbances`, as a sentence."""
    after = found["recovered_after_seconds"]
    end = "it had not recovered by the end" if after is None else f"it recovered within {after} s"
    return (
        f"at {found['second']} s: {found['retried']} calls were tried again, {found['failed']} frames "
        f"failed, and the longest wait was {found['longest_wait_ms']:.0f} ms; {end}"
    )
