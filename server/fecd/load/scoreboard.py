"""What a load test saw."""

import math
from collections import Counter
from typing import Any, NamedTuple

from fecd.client import DecodeResult, FecError
from fecd.load.latencies import Latencies
from fecd.load.timeline import Timeline, disturbances

OUTCOMES = ("clean", "corrected", "uncorrectable", "lost", "silently_wrong")
_FULLY_BUSY = 0.85
# The tester is the limit if its own lateness is this much of the latency, and more than a timer's.
_LATE_SHARE = 0.5
_LATE_MS = 5


class PartKey(NamedTuple):
    """One code and size of a load test. `name` is that of its part in the plan, or else the code."""

    name: str
    code: str
    frame_size: int

    def __str__(self) -> str:
        return f"{self.name}, {self.frame_size} B"


class Scoreboard:
    """The counts and the latencies of a load test.

    Every frame sent ends in one of `OUTCOMES`. `uncorrectable` includes what only the CRC caught.
    The exception is one that is `abandoned`: still on its way when an interrupt ended the run.
    `parts` has a scoreboard for each code and size. The warm-up is only in the `timeline`.
    """

    def __init__(self, scheduled: int | None, rate: float | None) -> None:
        self._scheduled = scheduled
        self._rate = rate
        self._outcomes: Counter[str] = Counter()
        self._latencies = Latencies()
        self._service_times = Latencies()
        self._lateness = Latencies()
        self._good_bytes = 0
        self._errors: Counter[str] = Counter()
        self.first_error: FecError | None = None
        self.sent = 0
        self.unsent = 0
        self.abandoned = 0
        self.seconds = 0.0
        self.due_seconds = 0.0  # for which frames fell due, if the run had a pace
        self.parts: dict[PartKey, Scoreboard] = {}
        self.timeline = Timeline()
        self.wrong_in_warm_up = 0
        self.was_interrupted = False
        self.tester_busy = 0.0  # the share of the time that its busiest process was working

    @property
    def wrong_frames(self) -> int:
        """How many frames were silently wrong, in the warm-up or after it."""
        return self._outcomes["silently_wrong"] + self.wrong_in_warm_up

    def add(
        self,
        payload: bytes,
        result: DecodeResult | None,
        seconds: float,
        *,
        padded: bool,
        service_seconds: float | None = None,
    ) -> str:
        """Counts a frame, and returns its outcome. `result` is None for one that the channel lost.

        `seconds` run from when it was due, and `service_seconds` from when it was sent.
        """
        if result is None:
            self._outcomes["lost"] += 1
            return "lost"
        if result.error:
            self.fail(result.error, 1)
            return "lost"
        if not result.ok:
            outcome = "uncorrectable"
        elif result.payload[: len(payload) if padded else None] == payload:
            outcome = result.outcome
            self._good_bytes += len(payload)
        else:
            outcome = "silently_wrong"
        self._outcomes[outcome] += 1
        self._latencies.add(seconds)
        self._service_times.add(seconds if service_seconds is None else service_seconds)
        return outcome

    def add_lateness(self, seconds: float) -> None:
        """Counts how late the tester sent a frame that the server had not held back."""
        self._lateness.add(seconds)

    def fail(self, error: FecError, frames: int) -> None:
        """Counts an error, and the frames that were lost with it."""
        self.first_error = self.first_error or error
        self._errors[error.reason or type(error).__name__] += 1
        self._outcomes["lost"] += frames

    def merge(self, other: "Scoreboard") -> None:
        """Adds what another process of the same run saw. Percentiles are then those of all the frames."""
        self._outcomes += other._outcomes
        self._latencies.merge(other._latencies)
        self._service_times.merge(other._service_times)
        self._lateness.merge(other._lateness)
        self._errors += other._errors
        self._good_bytes += other._good_bytes
        self.sent += other.sent
        self.unsent += other.unsent
        self.abandoned += other.abandoned
        self.due_seconds = max(self.due_seconds, other.due_seconds)
        self.wrong_in_warm_up += other.wrong_in_warm_up
        self.was_interrupted |= other.was_interrupted
        self.timeline.merge(other.timeline)
        for key, part in other.parts.items():
            self.parts.setdefault(key, Scoreboard(None, None)).merge(part)
        self.seconds = max(self.seconds, other.seconds)
        self.tester_busy = max(self.tester_busy, other.tester_busy)
        self.first_error = self.first_error or other.first_error

    def report(self) -> dict[str, Any]:
        """The figures that `fecd load --json` prints."""
        rows = self.timeline.rows()
        parts = [key._asdict() | part.figures() for key, part in self.parts.items()]
        over_time = {"timeline": rows, "disturbances": disturbances(rows)}
        return self.figures() | {"parts": parts} | over_time

    def figures(self) -> dict[str, Any]:
        """Its own totals, without the parts and the timeline."""
        seconds = self.seconds or math.inf
        unsent = self._scheduled - self.sent if self._scheduled else self.unsent
        answered = len(self._latencies)
        latency = self._latencies.percentiles_ms()
        late_ms = self._lateness.percentiles_ms()["p99"] or 0
        was_late = late_ms > max(_LATE_MS, _LATE_SHARE * (latency["p99"] or 0))
        return {
            "seconds": self.seconds,
            "offered_rate": self._rate or (self.sent + unsent) / (self.due_seconds or seconds),
            "achieved_rate": answered / seconds,
            "payload_bytes_per_second": self._good_bytes / seconds,
            "frames": {
                "sent": self.sent,
                "unsent": unsent,
                **{outcome: self._outcomes[outcome] for outcome in OUTCOMES},
                **({"abandoned": self.abandoned} if self.was_interrupted else {}),
            },
            "latency_ms": latency,
            "service_ms": self._service_times.percentiles_ms(),
            "errors": dict(self._errors),
            "tester_busy": self.tester_busy,
            "tester_late_p99_ms": late_ms,
            "tester_was_the_limit": self.tester_busy >= _FULLY_BUSY or was_late,
        }
