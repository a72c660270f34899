"""What a load test must meet to pass."""

from dataclasses import dataclass

from fecd.load.scoreboard import Scoreboard


@dataclass(frozen=True)
class Thresholds:
    """The fields are the flags of `fecd load`. None is no limit."""

    min_rate: float | None = None
    max_p99_ms: float | None = None
    max_uncorrectable: float | None = None
    max_lost: float | None = None

    def missed(self, board: Scoreboard) -> list[str]:
        """A sentence for each threshold that the run missed.

        A silently wrong frame always fails it, and so does a failed call without `max_lost`.
        """
        report = board.report()
        frames = report["frames"]
        rate = report["achieved_rate"]
        p99 = report["latency_ms"]["p99"]
        lost = (frames["lost"] + frames["unsent"]) / max(1, frames["sent"] + frames["unsent"])
        damaged = frames["uncorrectable"] / max(1, frames["sent"])

        missed = []
        if frames["silently_wrong"]:
            missed.append(f"{frames['silently_wrong']} frames were silently wrong")
        if board.first_error and self.max_lost is None:
            missed.append(f"a call failed: {board.first_error}")
        if self.min_rate and rate < self.min_rate:
            missed.append(f"the rate {rate:.0f} is below {self.min_rate}")
        if self.max_p99_ms and (p99 is None or p99 > self.max_p99_ms):
            shown = "unknown" if p99 is None else f"{p99:.4g}"
            missed.append(f"p99 of {shown} ms is above {self.max_p99_ms}")
        if self.max_lost is not None and lost > self.max_lost:
            missed.append(f"the share lost, {lost:.3g}, is above {self.max_lost}")
        if self.max_uncorrectable is not None and damaged > self.max_uncorrectable:
            missed.append(
                f"the share uncorrectable, {damaged:.3g}, is above {self.max_uncorrectable}"
            )
        return missed
